"""Slopes and kinks."""
