"""Finding a curve that divides the spectrum, and judging it before the iteration runs."""
