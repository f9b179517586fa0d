"""The leader's key, when the environment gives none."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from firstmover.game.errors import InputError
from firstmover.sessions.tokens import new_secret


def read_or_make(path: Path) -> str:
    """The key in this file, which the first start creates for its owner's eyes only."""
    if not path.exists():
        # Linking a finished file means that servers which start together all read one whole key.
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft, suppress(FileExistsError):
            draft.write(new_secret("leader") + "\n")
            draft.flush()
            os.link(draft.name, path)
    key = path.read_text(encoding="utf-8-sig").strip()
    if not key:
        raise InputError(str(path), "is empty; delete it, and the next start makes a new key")
    return key
