"""What leaders and followers are shown. Nothing here writes."""
