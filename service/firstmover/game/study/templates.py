"""Text with `{placeholders}` in it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from firstmover.game.formula.tokens import canonical

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]*)\}")


class Placeholder(NamedTuple):
    name: str
    """What stands between the braces: a name, or a formula."""


def split_template(template: str) -> Iterator[str | Placeholder]:
    """The text, and each `{name}` in it. A doubled brace stands for a single one."""
    end = 0
    for match in _PLACEHOLDER.finditer(template):
        yield template[end : match.start()]
        yield match[0][0] if match[1] is None else Placeholder(canonical(match[1].strip()))
        end = match.end()
    yield template[end:]


def placeholders(template: str) -> list[str]:
    """What stands between each pair of braces."""
    return [part.name for part in split_template(template) if isinstance(part, Placeholder)]
