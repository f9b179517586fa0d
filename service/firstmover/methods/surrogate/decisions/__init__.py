"""What to do with plausible followers: recommend, plan the next probes, or stop."""
