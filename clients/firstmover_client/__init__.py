"""The Python SDK of firstmover."""
