"""Strict building blocks for everything that users send."""

import difflib
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

MAX_COUNT = 1_000_000_000
LARGEST = 1e50
"""Far enough inside a float's range that squares and ratios of such numbers stay finite."""


def _storable(text: str) -> str:
    # PostgreSQL cannot hold a NUL, and UTF-8 cannot hold half of a surrogate pair.
    if "\0" in text or text.encode(errors="replace").decode() != text:
        raise ValueError("holds a NUL or a broken Unicode character; remove it")
    return text


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


# Strict, because lax mode reads `true` as 1.0 and "3" as 3.0.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
# A fault in every entry of a huge list would take long to report, and the first tells enough.
FAIL_FAST = Field(fail_fast=True)
Vector = Annotated[list[Number], FAIL_FAST]
Matrix = Annotated[list[Vector], FAIL_FAST]
Flag = Annotated[bool, Field(strict=True)]
Line = Annotated[str, Field(max_length=200), AfterValidator(_storable)]
Prose = Annotated[str, Field(max_length=50_000), AfterValidator(_storable)]
STORABLE = AfterValidator(_storable)
WHOLE = BeforeValidator(_whole)
Count = Annotated[int, Field(strict=True, ge=1, le=MAX_COUNT), WHOLE]


def suggestion(word: str, known: Iterable[str]) -> str:
    """`; did you mean 'name'?` for the nearest known name, or nothing when none is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word[:200].casefold(), by_folded, n=1, cutoff=0.5)
    return f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


class Input(BaseModel):
    """An immutable document whose unknown fields are errors that suggest the nearest name."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = cls.model_fields
            for key in data:
                if key not in known:
                    hint = suggestion(str(key), known) or f"; the fields are {', '.join(known)}"
                    raise ValueError(f"unknown field {str(key)[:200]!r}{hint}")
        return data
