"""Spec files, in JSON or TOML, as editors save them."""

import json
import math
import re
import tomllib
from pathlib import PurePath
from typing import Any

from firstmover.game.errors import InputError
from firstmover.tables.formats.text import decode, looks_binary, position

MAX_SPEC_BYTES = 16 * 2**20

_JSON_TOKEN = re.compile(r'("(?:[^"\\]|\\.)*+")(\s*:)?|[{}]|NaN|Infinity')
_TOML_PLACE = re.compile(r"(.*) \(at (line (\d+), column (\d+)|end of document)\)", re.DOTALL)
_MENDS = {
    "\xa0": "a no-break space stands here; type a plain space",
    "“": 'a curly quotation mark stands here; type a plain "',
    "”": 'a curly quotation mark stands here; type a plain "',
    "`": "a code fence stands here; delete the line",
}
_JSON_MENDS = _MENDS | {
    "/": "JSON has no comments; delete it, or use TOML",
    "#": "JSON has no comments; delete it, or use TOML",
    "'": "JSON needs double quotation marks",
}


def read_spec_file(data: bytes, name: str) -> dict[str, Any]:
    """The document in a spec file, not yet checked as a spec. `name` is the file's, for errors.

    The extension gives the format. Without a known one, the content does.
    """
    try:
        text = _text(data)
        extension = PurePath(name).suffix.lower()
        is_json = extension == ".json" or (extension != ".toml" and text.lstrip()[0] == "{")
        if extension in (".yaml", ".yml") and not is_json:
            raise InputError("", "is YAML; write the spec in JSON or TOML")
        document = _json(text) if is_json else _toml(text)
        if not isinstance(document, dict):
            raise InputError("", "must hold one object, with fields such as leader and follower")
        _check_values(document, "")
    except InputError as error:
        raise InputError(", ".join(filter(None, (name, error.field))), error.problem) from None
    except RecursionError:
        raise InputError(name, "nests too deeply to be a spec") from None
    except ValueError:
        raise InputError(name, "holds a number with too many digits; shorten it") from None
    return document


def _text(data: bytes) -> str:
    if len(data) > MAX_SPEC_BYTES:
        raise InputError("", f"is over the limit of {MAX_SPEC_BYTES // 2**20} MiB for a spec")
    text, _, sure = decode(data)
    if looks_binary(text):
        raise InputError("", "is not a text file; save the spec as JSON or TOML")
    if not sure:
        lenient = data.decode(errors="replace")
        problem = "is not UTF-8, and its code page cannot be told; save the file as UTF-8"
        raise InputError(position(lenient, lenient.index("\ufffd")), problem)
    if not text.strip():
        raise InputError("", "is empty; write the spec in it")
    return re.sub(r"\r\n?", "\n", text)


def _json(text: str) -> Any:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        here = text[error.pos : error.pos + 1]
        cause = _JSON_MENDS.get(here, error.msg.lower().removesuffix(" at"))
        if here in ("}", "]") and text[: error.pos].rstrip().endswith(","):
            cause = "a comma follows the last item; delete it"
        raise InputError(position(text, error.pos), f"is not valid JSON: {cause}") from None
    _check_tokens(text)
    return document


def _check_tokens(text: str) -> None:
    """Python's parser takes NaN, and lets the last of two equal keys win without a word."""
    objects: list[set[str]] = []
    for token in _JSON_TOKEN.finditer(text):
        if token[0] == "{":
            objects.append(set())
        elif token[0] == "}":
            objects.pop()
        elif token[2]:
            key = json.loads(token[1])
            if key in objects[-1]:
                problem = f"{key[:200]!r} is given twice; keep one"
                raise InputError(position(text, token.start()), problem)
            objects[-1].add(key)
        elif not token[1]:
            problem = f"{token[0]} is not a finite number; for no limit, leave the field out"
            raise InputError(position(text, token.start()), problem)


def _toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = _TOML_PLACE.fullmatch(str(error))
        cause, place = found[1] if found else str(error), position(text, len(text))
        if found and found[3]:
            place, line = found[2], text.split("\n")[int(found[3]) - 1]
            cause = _MENDS.get(line[int(found[4]) - 1 :][:1], cause)
        if cause.startswith("Cannot overwrite"):
            cause = "this key is given twice; keep one"
        raise InputError(place, f"is not valid TOML: {cause[0].lower()}{cause[1:]}") from None


def _check_values(value: Any, field: str) -> None:
    """Refuse what could not be sent on as JSON."""
    if isinstance(value, dict):
        for key, item in value.items():
            _check_values(item, f"{field}.{key}" if field else key)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            _check_values(item, f"{field}[{index}]")
    elif isinstance(value, float) and not math.isfinite(value):
        raise InputError(field, "is not a finite number; for no limit, leave the field out")
    elif not isinstance(value, str | int | float | None):
        raise InputError(field, "is a date or a time; put it in quotation marks")
