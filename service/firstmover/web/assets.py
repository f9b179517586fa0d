"""Stylesheets and scripts, from the `static` folders of this package.

`static/base.css` is named `base.css`, and `dashboard/static/live.js` is `dashboard/live.js`.
"""

import hashlib
from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response

ROOT = Path(__file__).parent
# The system's own table varies, and a browser refuses a module of the wrong type.
MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

router = APIRouter(include_in_schema=False)


@cache
def _files() -> dict[str, bytes]:
    return {
        (path.parent.parent / path.name).relative_to(ROOT).as_posix(): path.read_bytes()
        for path in sorted(ROOT.glob("**/static/*"))
        if path.suffix in MEDIA_TYPES
    }


@cache
def _edition() -> str:
    return hashlib.sha256(b"".join(_files().values())).hexdigest()[:12]


def path_of(name: str) -> str:
    """The edition is a folder, so that a module's relative imports are of the same edition."""
    if name not in _files():
        raise LookupError(f"no static file is named {name}")
    return f"/static/{_edition()}/{name}"


def text_of(name: str) -> str:
    """For a page that carries its stylesheet within itself."""
    return _files()[name].decode()


# Not a mounted StaticFiles, which finds nothing once a proxy has stripped the path prefix.
@router.get("/static/{edition}/{name:path}")
async def static_file(edition: str, name: str) -> Response:
    if name not in _files():
        raise HTTPException(404, "there is no such file")
    headers = {
        "Cache-Control": "max-age=31536000, immutable" if edition == _edition() else "no-store",
        "X-Content-Type-Options": "nosniff",
    }
    return Response(_files()[name], headers=headers, media_type=MEDIA_TYPES[Path(name).suffix])
