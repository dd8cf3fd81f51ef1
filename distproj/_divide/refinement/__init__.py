"""Making a pair of deflating subspaces more accurate."""
