"""People who answer several times, and differ."""
