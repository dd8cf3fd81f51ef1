"""Balancing a pencil, and choosing between the solves under different scalings."""
