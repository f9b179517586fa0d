"""Shares of a market."""
