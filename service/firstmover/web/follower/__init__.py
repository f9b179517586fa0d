"""The follower's page."""

from firstmover.web.follower.page import preview, rehearsal, router

__all__ = ["preview", "rehearsal", "router"]
