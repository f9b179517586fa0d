"""Putting the API and the pages together, and running them."""
