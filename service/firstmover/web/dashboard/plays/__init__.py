"""The pages of a leader who plays: today's x and its result, and corrections."""
