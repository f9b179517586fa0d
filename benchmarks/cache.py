"""Peers' seeded results, kept on disk so that a rerun costs only firstmover's part."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def default_folder() -> Path:
    root = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(root) / "firstmover-benchmarks"


def fingerprint(text: str, *numbers: ArrayLike) -> str:
    """Names a game by what it does, so that changing it sets its old results aside."""
    rounded = [f"{value:.6g}" for part in numbers for value in np.ravel(part)]
    return hashlib.sha256(" ".join([text, *rounded]).encode()).hexdigest()[:12]


class Cache:
    """A file of JSON lines that only grows, so an interrupted run loses nothing."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._values: dict[str, Any] = {}
        for line in path.read_text().splitlines() if path.exists() else []:
            try:
                key, value = json.loads(line)
            except ValueError:
                continue  # It was cut short, so its run is made again.
            self._values[key] = value

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __setitem__(self, key: str, value: Any) -> None:
        self._values[key] = value
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("a") as file:
            # The line break comes first, to end any line that was cut short.
            file.write("\n" + json.dumps([key, value]))
