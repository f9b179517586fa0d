"""Users' values as JSON, whether they come from Python, NumPy, pandas, PyTorch or JAX."""

import base64
import json
import math
import os
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from firstmover_client.errors import BadInput


def plain(value: Any) -> Any:
    """The same data in dicts, lists and Python's own scalars."""
    if value is None or type(value) in (float, int, str, bool):
        return value
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if hasattr(value, "to_numpy"):
        return plain(value.to_numpy())
    if hasattr(value, "tolist"):
        listed = value.tolist()
        # NumPy's long double is the one type that `tolist` leaves as it is.
        return float(listed) if type(listed) is type(value) else plain(listed)
    return float(value) if isinstance(value, Decimal | Fraction) else value


def encode(document: Any) -> bytes:
    """NaN and infinities are sent as they are, because the server's refusal names the field."""
    try:
        return json.dumps(plain(document), separators=(",", ":")).encode()
    except TypeError as error:
        raise BadInput(f"{error}; use numbers, text, lists, dicts or arrays") from None


def plain_spec(spec: Mapping[str, Any]) -> dict[str, Any]:
    """An infinite bound, as SciPy's users write it, becomes no bound. A picture's file is read."""
    if isinstance(spec, str | os.PathLike):
        raise BadInput("spec: must be a dict; read a file with json.load or tomllib.load first")
    if not isinstance(spec, Mapping):
        raise BadInput(f"spec: must be a dict, not a {type(spec).__name__}")
    document: dict[str, Any] = plain(spec)
    sides = [document.get("leader"), document.get("follower"), document.get("context")]
    for variable in (v for side in sides if isinstance(side, list) for v in side):
        for bound, none in (("lower", -math.inf), ("upper", math.inf)):
            if isinstance(variable, dict) and variable.get(bound) == none:
                variable[bound] = None
    study = document.get("study")
    if isinstance(study, dict) and isinstance(study.get("images"), dict):
        study["images"] = {name: _data_url(image) for name, image in study["images"].items()}
    return document


def _data_url(image: Any) -> Any:
    """The server tells a picture's type from its content."""
    content = Path(image).read_bytes() if isinstance(image, os.PathLike) else image
    if not isinstance(content, bytes):
        return image
    return "data:application/octet-stream;base64," + base64.b64encode(content).decode()
