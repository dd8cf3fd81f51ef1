"""Ordering the eigenvalues, keeping the first few, and normalising their vectors."""
