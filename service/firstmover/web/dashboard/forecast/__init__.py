"""The page that says how many answers a study needs."""
