"""A study's uploaded pictures. Each is served at its digest, which only the study's page tells."""

import hashlib

from fastapi import APIRouter, Request, Response

from firstmover.api.context import service_of
from firstmover.game.study import Study
from firstmover.game.study.images import Image, read_image
from firstmover.sessions.errors import NotFound
from firstmover.sessions.loaded import reading
from firstmover.store.store import Store
from firstmover.web import pages

HEADERS = {
    "Cache-Control": "private, max-age=31536000, immutable",
    # An SVG that is opened on its own could otherwise run a script as this site.
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; sandbox",
    "X-Content-Type-Options": "nosniff",
}

router = APIRouter(include_in_schema=False)


def _digest(data_url: str) -> str:
    return hashlib.sha256(data_url.encode(errors="replace")).hexdigest()[:32]


def addresses(request: Request, session_id: str, study: Study) -> dict[str, str]:
    """Where a browser finds each picture, by its name."""
    folder = pages.url(request, f"/join/{session_id}/images")
    return {name: f"{folder}/{_digest(url)}" for name, url in study.images.items()}


def _find(store: Store, session_id: str, digest: str) -> Image:
    with reading(store, session_id) as session:
        urls = session.spec.study.images.values()
    for url in urls:
        if _digest(url) == digest:
            return read_image(url)
    raise NotFound("the study has no such picture")


@router.get("/join/{session_id}/images/{digest}")
async def show_image(request: Request, session_id: str, digest: str) -> Response:
    image = await service_of(request).run(_find, session_id, digest)
    return Response(image.content, headers=HEADERS, media_type=image.media_type)
