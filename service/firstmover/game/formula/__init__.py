"""The formula language: text is parsed here, and never reaches Python's own parser or `eval`."""
