"""The follower's page."""

from firstmover.web.follower.page import preview

__all__ = ["preview"]
