"""Who answers: joining, tokens, and what the leader may do about a follower."""
