"""Numbers as people read them: with their unit, and no more digits than are known."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal

DIGITS = 4
MOST_DIGITS = 15
MOST_ESTIMATED_DIGITS = 7
FEWEST_STEPS = 3
"""Half an interval spans from this many steps of its last digit, up to ten times as many."""
PLAIN_RANGE = (1e-5, 1e12)
"""Numbers outside it are written with an exponent."""


def number(value: float | None, digits: int = DIGITS) -> str:
    """To so many significant digits, but with every digit of its whole part."""
    if value is None or not math.isfinite(value):
        return "–"
    if 1e3 <= abs(float(f"{value:.{digits}g}")) < PLAIN_RANGE[1]:
        decimals = max(digits - len(str(round(abs(value)))), 0)
        text = f"{value:,.{decimals}f}"
        text = text.rstrip("0").rstrip(".") if decimals else text
    else:
        text = f"{value + 0.0:.{digits}g}"
        if PLAIN_RANGE[0] <= abs(value) < 1:
            text = f"{Decimal(text):f}"
    return _minus(text)


def _minus(text: str) -> str:
    return "−" + text[1:] if text.startswith("-") else text


def digits_for(values: Iterable[float | None]) -> int:
    """Enough to tell the smallest of these from the largest."""
    known = [value for value in values if value is not None]
    if not known or min(known) == max(known):
        return DIGITS
    # Halved, since the width of a range can overflow.
    ratio = max(map(abs, known)) / 2 / max(max(known) / 2 - min(known) / 2, 1e-300)
    return min(max(int(math.log10(max(ratio, 1))) + 3, DIGITS), MOST_DIGITS)


def supported(value: float, interval: Sequence[float]) -> tuple[str, str, str]:
    """A value and its interval's ends, all rounded where the interval's width says."""
    low, high = interval
    size = max(abs(value), abs(low), abs(high))
    if size == 0:
        return "0", "0", "0"
    finest = _power(size) + 1 - MOST_ESTIMATED_DIGITS
    step = (high / 2 - low / 2) / FEWEST_STEPS
    place = max(_power(step), finest) if step > 0 else finest
    if place == finest:
        digits = MOST_ESTIMATED_DIGITS - 1
        return number(value, digits), number(low, digits), number(high, digits)
    return _rounded(value, place, size), _rounded(low, place, size), _rounded(high, place, size)


def _power(size: float) -> int:
    return math.floor(math.log10(size))


def _rounded(value: float, place: int, size: float) -> str:
    # Which side of zero it lies on is the first thing that a reader asks of a gain.
    if 10.0 ** (place - 2) <= abs(value) <= 10.0**place / 2:
        place = _power(abs(value))
    if not PLAIN_RANGE[0] <= size < PLAIN_RANGE[1]:
        shown = value if abs(value) >= 10.0**place / 2 else 0.0
        return number(shown, max(_power(abs(shown) or size) - place + 1, 1))
    return _minus(f"{round(value, -place) + 0.0:,.{max(-place, 0)}f}")


def is_money(unit: str | None) -> bool:
    """Whether the unit is a currency's sign, such as € or R$."""
    if not unit or not re.fullmatch(r"[A-Z]{0,2}.", unit):
        return False
    return unicodedata.category(unit[-1]) == "Sc"


def with_unit(text: str, unit: str | None) -> str:
    """A currency's sign goes in front, and money has no lone decimal."""
    if not unit or text == "–":
        return text
    if not is_money(unit):
        return text + unit if unit == "%" else f"{text}\xa0{unit}"
    cents = "0" if text[-2:-1] == "." else ""
    return f"{'−' if text.startswith('−') else ''}{unit}{text.removeprefix('−')}{cents}"


def percent(share: float) -> str:
    """A share of people, or of answers."""
    return f"{number(100 * share, 3)}%"


def chance(probability: float) -> str:
    """A model's probability, which is never a certainty."""
    if 0.01 <= probability <= 0.99:
        return f"{probability:.0%}"
    return "over 99%" if probability > 0.99 else "under 1%"


def count(how_many: int, noun: str) -> str:
    """Such as "1 answer" or "1,200 answers"."""
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"
