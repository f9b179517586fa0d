"""The part of a spec that is about people: what they read, and how many take part."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from firstmover.game.errors import InputError
from firstmover.game.fields import Count, Flag, Input, Line, Prose, suggestion
from firstmover.game.formula.tokens import canonical
from firstmover.game.words import WORDS

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]*)\}")
# Of BCP 47, what any browser can format numbers for: language, script, region, variant and digits.
_LANGUAGE_TAG = re.compile(
    r"[a-z]{2,3}(-[a-z]{4})?(-[a-z]{2}|-\d{3})?(-[a-z\d]{5,8}|-\d[a-z\d]{3})?(-u-nu-[a-z]{4,8})?",
    re.ASCII | re.IGNORECASE,
)


class Placeholder(NamedTuple):
    name: str


def split_template(template: str) -> Iterator[str | Placeholder]:
    """The text, and each `{name}` in it. A doubled brace stands for a single one."""
    end = 0
    for match in _PLACEHOLDER.finditer(template):
        yield template[end : match.start()]
        yield match[0][0] if match[1] is None else Placeholder(canonical(match[1].strip()))
        end = match.end()
    yield template[end:]


def _check_placeholders(field: str, template: str, known: Collection[str]) -> None:
    for part in split_template(template):
        if isinstance(part, Placeholder) and part.name not in known:
            shown = ", ".join(f"{{{name}}}" for name in [*known][:10])
            hint = suggestion(part.name, known) or (
                f"; use {shown}, or double a brace to show it" if known else "; remove it"
            )
            raise InputError(field, f"nothing fills {{{part.name[:200]}}} here{hint}")


class Study(Input):
    """What followers are shown, and the limits on who takes part."""

    title: Line | None = None
    """The heading of the follower's page. The session's name is never shown there."""
    instructions: Prose | None = None
    """Markdown, shown before the first question."""
    consent: Prose | None = None
    """Markdown that a person must agree to before being enrolled."""
    question: Prose | None = None
    """The leader's action in plain text, with `{name}` for a leader variable's value."""
    cant_say: Flag = False
    """Offer a button for giving no answer to a question. It uses up one response."""
    language: Line = "en"
    """The page's language tag, such as `de` or `pt-BR`. It sets how numbers and lines run."""
    words: dict[Line, Prose] = Field(default_factory=dict)
    """Replacements for the page's fixed words."""
    answers_per_follower: Count | None = None
    """A follower is done after this many answers."""
    max_followers: Count | None = None
    """No more than this many followers may join."""
    completion_code: Line | None = None
    """Revealed to a follower who is done."""
    completion_url: Prose | None = None
    """An http or https address, revealed to a follower who is done."""

    @field_validator("language")
    @classmethod
    def _is_language_tag(cls, language: str) -> str:
        tag = language.strip().replace("_", "-")
        if not _LANGUAGE_TAG.fullmatch(tag):
            raise ValueError("must be a language tag, such as 'en', 'de' or 'pt-BR'")
        return tag

    @field_validator("words")
    @classmethod
    def _are_the_pages_words(cls, words: dict[str, str]) -> dict[str, str]:
        for key, text in words.items():
            if key not in WORDS:
                hint = suggestion(key, WORDS) or f"; they are {', '.join(WORDS)}"
                raise ValueError(f"{key!r} is not one of the page's words{hint}")
            if not text.strip():
                raise InputError(key, "is empty; give some text, or leave it out")
            parts = split_template(WORDS[key])
            _check_placeholders(key, text, [p.name for p in parts if isinstance(p, Placeholder)])
        return words

    @field_validator("completion_url")
    @classmethod
    def _is_web_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        url = url.strip()
        if not re.fullmatch(r"https?://\S+", url, re.IGNORECASE) or not urlsplit(url).hostname:
            raise ValueError("must be an address that starts with https:// or http://")
        return url

    def check_question(self, leader_names: Sequence[str]) -> None:
        names = dict.fromkeys(map(canonical, leader_names))
        _check_placeholders("study.question", self.question or "", names)
