"""What the leader is told, and how sure it is."""
