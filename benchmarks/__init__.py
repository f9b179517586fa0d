"""Measurements of the optimisers and of the service."""
