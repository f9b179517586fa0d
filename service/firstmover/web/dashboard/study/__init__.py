"""Running a study with people: trying it, copying its pilot, and paying."""
