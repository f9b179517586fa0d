"""Live games, in which the leader plays one x a day and every day's payoff counts."""
