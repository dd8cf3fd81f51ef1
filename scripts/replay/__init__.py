"""Timing a job as if each of its ranks had a core: run it oversubscribed, record it, and replay the record."""
