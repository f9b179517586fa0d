"""The follower's page."""

from firstmover.web.follower.page import preview, router

__all__ = ["preview", "router"]
