"""The contenders of scripts/benchmark.py, and the pencils of scripts/accuracy.py."""
