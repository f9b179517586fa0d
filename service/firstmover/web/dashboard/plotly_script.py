"""Plotly's script, served from its wheel."""

import gzip
import re
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from fastapi import APIRouter, Request, Response

_PLOTLY = distribution("plotly")
PATH = f"/dashboard/plotly-{_PLOTLY.version}.js"

router = APIRouter(include_in_schema=False)


def _read() -> bytes:
    return Path(str(_PLOTLY.locate_file("plotly/package_data/plotly.min.js"))).read_bytes()


@cache
def _compressed() -> bytes:
    return gzip.compress(_read(), 6, mtime=0)


@cache
def inline_style_ids() -> list[str]:
    """The script adds inline styles for maps, which the policy forbids, unless these ids exist."""
    return [found.decode() for found in re.findall(rb'ById\("([0-9a-f]{64})"\)', _read())]


# A plain function gets a thread, which the first request needs for compressing.
@router.get(PATH)
def plotly_script(request: Request) -> Response:
    headers = {
        "Cache-Control": "max-age=31536000, immutable",
        "Vary": "Accept-Encoding",
        "X-Content-Type-Options": "nosniff",
    }
    if "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(_read(), 200, headers, "text/javascript")
    return Response(_compressed(), 200, headers | {"Content-Encoding": "gzip"}, "text/javascript")
