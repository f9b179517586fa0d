"""A leader who plays: asks, tells, advice, and mending what was said."""
