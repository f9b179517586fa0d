"""Rendering a page: templates, security headers, and addresses under a path prefix."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from firstmover.web import assets

POLICY = {
    "default-src": "'none'",
    "script-src": "'self'",
    "style-src": "'self'",
    "img-src": "'self' data:",
    "connect-src": "'self'",
    "form-action": "'self'",
    "base-uri": "'none'",
    "frame-ancestors": "'none'",
}

templates = Environment(
    loader=FileSystemLoader(assets.ROOT),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
"""A template is named by its path in this package, such as `templates/base.html`."""


def url(request: Request, path: str) -> str:
    """Where a browser finds one of the server's paths.

    Routes match with or without the prefix, so it is all one whether a proxy strips it.
    """
    prefix: str = request.scope.get("root_path", "")
    return prefix.rstrip("/") + path


def security_headers(policy: Mapping[str, str] | None = None) -> dict[str, str]:
    """`policy` adds to the content security policy, or replaces its directives."""
    directives = {**POLICY, **(policy or {})}
    return {
        "Content-Security-Policy": "; ".join(map(" ".join, directives.items())),
        "Referrer-Policy": "no-referrer",
        "Cache-Control": "no-store",
        "X-Content-Type-Options": "nosniff",
    }


def render(
    request: Request,
    template: str,
    context: Mapping[str, Any] | None = None,
    *,
    status: int = 200,
    policy: Mapping[str, str] | None = None,
) -> HTMLResponse:
    """Templates may also call `url(path)` and `static(name)`."""
    html = templates.get_template(template).render(
        context or {},
        url=partial(url, request),
        static=lambda name: url(request, assets.path_of(name)),
    )
    return HTMLResponse(html, status, security_headers(policy))
