"""The speed of the service, as ratios from one run. All load goes to loopback."""
