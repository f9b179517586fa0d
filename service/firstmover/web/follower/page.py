"""The follower's page, rendered from a brief."""

from collections.abc import Sequence

from fastapi import Request
from fastapi.responses import HTMLResponse

from firstmover.sessions.views import Brief
from firstmover.web import pages


def preview(request: Request, brief: Brief, x: Sequence[float]) -> HTMLResponse:
    """The page at this x, for a frame of the same origin. It enrols nobody and sends nothing."""
    context = {"brief": brief, "x": x}
    policy = {"frame-ancestors": "'self'"}
    return pages.render(request, "follower/templates/page.html", context, policy=policy)
