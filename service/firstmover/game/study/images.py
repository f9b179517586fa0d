"""Pictures that travel within a spec, as `data:` addresses."""

import base64
import binascii
import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from typing import NamedTuple

MAX_IMAGE_BYTES = 4 * 2**20
"""For all of a study's images together."""

_DATA_URL = re.compile(r"data:[^,]{0,100};base64,", re.IGNORECASE)
_SIGNATURES = {
    "image/png": rb"\x89PNG\r\n",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/gif": rb"GIF8[79]a",
    "image/webp": rb"RIFF.{4}WEBP",
    "image/svg+xml": rb"(\xef\xbb\xbf)?\s*(<[?!].{0,4000})?<svg[\s>]",
}


class Image(NamedTuple):
    media_type: str
    content: bytes


def read_image(url: str) -> Image:
    """The content tells the type, whatever the address says. Raises `ValueError`."""
    if not (start := _DATA_URL.match(url)):
        raise ValueError("must be the file's content, as in 'data:image/png;base64,…'")
    try:
        content = base64.b64decode("".join(url[start.end() :].split()), validate=True)
    except (binascii.Error, ValueError):
        raise ValueError("is not valid base64; encode the file again") from None
    opening = content[:8_000]
    if opening.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        opening = opening.decode("utf-16", "replace").encode()
    for media_type, signature in _SIGNATURES.items():
        if re.match(signature, opening, re.DOTALL):
            return Image(media_type, content)
    raise ValueError("is not a PNG, JPEG, GIF, WebP or SVG picture; save it as one")
