"""The part of a spec that is about people: what they read, are asked and earn."""

import re
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from firstmover.game.errors import InputError
from firstmover.game.fields import (
    MAX_COUNT,
    WHOLE,
    Count,
    Flag,
    Input,
    Line,
    Matrix,
    Number,
    Prose,
    Vector,
    suggestion,
)
from firstmover.game.study.bonus import Bonus
from firstmover.game.study.images import MAX_IMAGE_BYTES, read_image
from firstmover.game.study.items import AttentionCheck, Item, QuizItem
from firstmover.game.study.templates import placeholders
from firstmover.game.study.words import WORDS

MAX_ITEMS = 100

# Of BCP 47, what any browser can format numbers for: language, script, region, variant and digits.
_LANGUAGE_TAG = re.compile(
    r"[a-z]{2,3}(-[a-z]{4})?(-[a-z]{2}|-\d{3})?(-[a-z\d]{5,8}|-\d[a-z\d]{3})?(-u-nu-[a-z]{4,8})?",
    re.ASCII | re.IGNORECASE,
)
_ORIGIN = re.compile(r"https?://(\*\.)?[a-z\d-]+(\.[a-z\d-]+)*(:\d{1,5})?", re.ASCII)
_SESSION_ID = re.compile(r"[0-9a-f]{20}")


class Study(Input):
    """What followers are shown, and the limits on who takes part."""

    title: Line | None = None
    """The heading of the follower's page. The session's name is never shown there."""
    instructions: Prose | None = None
    """Markdown, shown before the first question."""
    consent: Prose | None = None
    """Markdown that a person must agree to before being enrolled."""
    question: Prose | None = None
    """The leader's action in plain text, with `{name}` or `{formula}` for a value."""
    result: Prose | None = None
    """Likewise, shown after each answer."""
    images: dict[Line, str] = Field(default_factory=dict, max_length=MAX_ITEMS, repr=False)
    """Pictures as `data:` addresses, by the names that the Markdown gives them."""
    payoff: Prose | dict[Line, Prose] | None = None
    """The follower's own payoff as a formula, or one for each role. No method sees it."""
    payoff_unit: Line | None = None
    constants: dict[Line, Number | Vector | Matrix] = Field(default_factory=dict)
    """Named numbers, vectors and matrices for the study's formulas."""
    bonus: Bonus | None = None
    survey_before: list[Item] = Field(default_factory=list, max_length=MAX_ITEMS)
    quiz: list[QuizItem] = Field(default_factory=list, max_length=MAX_ITEMS)
    """Comprehension questions. All must be right before the first question."""
    quiz_tries: Annotated[Count, Field(le=100)] = 2
    """A person who is still wrong after this many is screened out."""
    practice: list[dict[Line, Number]] = Field(default_factory=list, max_length=MAX_ITEMS)
    """The x of each question that does not count. A variable that is left out is at its start."""
    attention_checks: list[AttentionCheck] = Field(default_factory=list, max_length=MAX_ITEMS)
    max_failed_checks: Annotated[int, Field(strict=True, ge=0, le=MAX_COUNT), WHOLE] | None = None
    """A person who fails more is screened out. By default they are only flagged."""
    survey_after: list[Item] = Field(default_factory=list, max_length=MAX_ITEMS)
    min_seconds: Annotated[Number, Field(ge=0)] = 1.0
    """A person who takes less for an answer, on average, is flagged."""
    cant_say: Flag = False
    """Offer a button for giving no answer to a question. It uses up one response."""
    language: Line = "en"
    """The page's language tag, such as `de` or `pt-BR`. It sets how numbers and lines run."""
    words: dict[Line, Prose] = Field(default_factory=dict)
    """Replacements for the page's fixed words."""
    answers_per_follower: Count | None = None
    """A follower is done after this many answers."""
    max_followers: Count | None = None
    """No more than this many followers may hold a place."""
    keep_out: list[Line] = Field(default_factory=list, max_length=MAX_ITEMS)
    """The ids of sessions whose participants may not join this one."""
    id_parameter: Line | None = None
    """The link's parameter that holds the recruiter's id for a person, such as `workerId`."""
    frame_origins: list[Line] = Field(default_factory=list, max_length=20)
    """Sites that may show the page in a frame, such as `https://*.qualtrics.com`."""
    completion_code: Line | None = None
    """Revealed to a follower who is done."""
    completion_url: Prose | None = None
    """An http or https address, revealed to a follower who is done."""
    screened_out_code: Line | None = None
    """In place of the completion code, for one who failed the quiz or the attention checks."""
    screened_out_url: Prose | None = None
    too_late_code: Line | None = None
    """For one who finds the study full or ended."""
    too_late_url: Prose | None = None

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
            known = placeholders(WORDS[key])
            for name in placeholders(text):
                if name not in known:
                    shown = ", ".join(f"{{{each}}}" for each in known)
                    hint = suggestion(name, known) or (
                        f"; use {shown}, or double a brace to show it" if known else "; remove it"
                    )
                    raise InputError(key, f"nothing fills {{{name[:200]}}} here{hint}")
        return words

    @field_validator("completion_url", "screened_out_url", "too_late_url")
    @classmethod
    def _is_web_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        url = url.strip()
        if not re.fullmatch(r"https?://\S+", url, re.IGNORECASE) or not urlsplit(url).hostname:
            raise ValueError("must be an address that starts with https:// or http://")
        return url

    @field_validator("images")
    @classmethod
    def _are_pictures(cls, images: dict[str, str]) -> dict[str, str]:
        size = 0
        for name, url in images.items():
            try:
                size += len(read_image(url).content)
            except ValueError as error:
                raise InputError(name, str(error)) from None
            if size > MAX_IMAGE_BYTES:
                raise ValueError(
                    f"take over {MAX_IMAGE_BYTES // 2**20} MiB in all; scale them down"
                )
        return images

    @field_validator("keep_out")
    @classmethod
    def _are_sessions(cls, ids: list[str]) -> list[str]:
        if not all(map(_SESSION_ID.fullmatch, ids)):
            raise ValueError("must be sessions' ids, such as '3f9a1c0e5b7d2a4c6e81'")
        return ids

    @field_validator("id_parameter")
    @classmethod
    def _is_a_parameter(cls, name: str | None) -> str | None:
        if name is not None and (not re.fullmatch(r"[\w.-]+", name) or name.lower() == "invite"):
            raise ValueError("must be the name of a link's parameter, such as 'workerId'")
        return name

    @field_validator("frame_origins")
    @classmethod
    def _are_origins(cls, given: list[str]) -> list[str]:
        origins = [origin.strip().lower().rstrip("/") for origin in given]
        if not all(map(_ORIGIN.fullmatch, origins)):
            raise ValueError("must be origins with no path, such as 'https://*.qualtrics.com'")
        return origins

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if self.bonus and self.payoff is None:
            raise InputError("bonus", "needs a payoff to pay on; state it as study.payoff")
        names: set[str] = set()
        for field in ("survey_before", "quiz", "attention_checks", "survey_after"):
            for number, item in enumerate(getattr(self, field)):
                if item.name in names:
                    problem = f"another item is named {item.name!r}; choose another name"
                    raise InputError(f"{field}[{number}].name", problem)
                names.add(item.name)
        for number, check in enumerate(self.attention_checks):
            if check.after > (self.answers_per_follower or MAX_COUNT):
                problem = "is more than answers_per_follower, so nobody would be asked; lower it"
                raise InputError(f"attention_checks[{number}].after", problem)
        return self

    @property
    def has_steps(self) -> bool:
        """Whether people are asked anything besides the game's questions."""
        opening = self.survey_before or self.quiz or self.practice
        return bool(opening or self.attention_checks or self.survey_after)
