"""The leader's key."""

import json
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from firstmover.game.errors import InputError
from firstmover.sessions.people.tokens import new_secret


def checked(key: str, source: str) -> str:
    key = key.strip()
    if not (key and key.isascii() and key.isprintable()):
        raise InputError(source, "must be one line of ASCII text, since it travels in a header")
    return key


def read_or_make(path: Path) -> str:
    """The key in this file, which the first start creates for its owner's eyes only."""
    try:
        if not path.exists():
            _make(path)
        stored = path.read_bytes()
    except OSError as error:
        mend = "set FIRSTMOVER_API_KEY, or name another file with --key-file"
        raise InputError(str(path), f"cannot hold the key ({error.strerror}); {mend}") from None
    # A redirection in PowerShell saves UTF-16.
    key = stored.decode(json.detect_encoding(stored), errors="replace")
    if not key.strip():
        raise InputError(str(path), "is empty; delete it, and the next start makes a new key")
    return checked(key, str(path))


def _make(path: Path) -> None:
    key = new_secret("leader")
    with tempfile.TemporaryDirectory(dir=path.parent) as folder, suppress(FileExistsError):
        draft = Path(folder, "key")
        _write_new(draft, key)
        try:
            # Linking a finished file means that servers which start together read one whole key.
            os.link(draft, path)
        except OSError:
            # FAT, exFAT and many shared folders have no links.
            _write_new(path, key)


def _write_new(path: Path, key: str) -> None:
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(f"{key}\n".encode())
        file.flush()
        os.fsync(file.fileno())
