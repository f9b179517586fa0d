"""The game: its spec, the cost with its derivatives, and the feasible set."""
