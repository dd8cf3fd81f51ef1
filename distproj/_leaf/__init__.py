"""Solving a block without splitting it, and the work on diagonal windows that reordering shares."""
