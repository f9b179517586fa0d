"""Turning payoffs into money. The arithmetic is exact, and rounds once."""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from firstmover.game.errors import InputError
from firstmover.game.fields import Input, Line, Number, Positive

# The currencies of ISO 4217 that have no minor unit. All others are paid in hundredths.
_WHOLE_CURRENCIES = {
    *("BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW"),
    *("PYG", "RWF", "UGX", "VND", "VUV", "XAF", "XOF", "XPF"),
}

Amount = Annotated[Number, Field(ge=0, le=1e9)]


class Bonus(Input):
    """How a person's payoffs become money."""

    rate: Positive
    """Money for each unit of payoff."""
    currency: Line
    """A three-letter code, such as GBP or USD."""
    floor: Amount = 0.0
    """The least for a person who has answered."""
    cap: Amount
    """The most for one person."""
    pay: Literal["every", "random"] = "every"
    """Pay on the sum of a person's payoffs, or on one that is drawn at random."""

    @field_validator("currency")
    @classmethod
    def _is_a_code(cls, code: str) -> str:
        code = code.strip().upper()
        if not (len(code) == 3 and code.isascii() and code.isalpha()):
            raise ValueError("must be a three-letter code, such as 'GBP' or 'USD'")
        return code

    @model_validator(mode="after")
    def _limits_can_be_paid(self) -> Self:
        for field in ("floor", "cap"):
            if (_as_written(getattr(self, field)) * 10**self.decimals).denominator > 1:
                least = self.money(Fraction(1, 10**self.decimals))
                raise InputError(field, f"must be a multiple of {least} {self.currency}")
        if self.floor > self.cap:
            raise InputError("floor", "is above cap; swap them")
        return self

    @property
    def decimals(self) -> int:
        return 0 if self.currency in _WHOLE_CURRENCIES else 2

    def money(self, amount: Fraction) -> Decimal:
        """To the nearest cent. Half a cent goes to the person."""
        cents = math.floor(amount * 10**self.decimals + Fraction(1, 2))
        return Decimal(cents).scaleb(-self.decimals)

    def amount(self, payoff: Fraction) -> Decimal:
        """What this payoff earns, within the floor and the cap."""
        earned = payoff * _as_written(self.rate)
        return self.money(min(max(earned, _as_written(self.floor)), _as_written(self.cap)))


def exact_sum(payoffs: Iterable[float]) -> Fraction:
    """Without the dust of binary arithmetic, which could tip half a cent. Undefined counts as 0."""
    finite = filter(math.isfinite, payoffs)
    return sum((Fraction(f"{round(payoff, 9):.14g}") for payoff in finite), Fraction())


def _as_written(number: float) -> Fraction:
    return Fraction(repr(number))
