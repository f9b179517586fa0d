"""What the mean response may look like."""
