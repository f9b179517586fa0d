"""One of several options, or none: multinomial, with the log likelihood Σ y log μ over them all."""

from typing import ClassVar

import numpy as np

from firstmover.methods.surrogate.answers.replies import Replies
from firstmover.methods.surrogate.answers.yes_no import YesNo, looks_binary
from firstmover.methods.surrogate.shapes.curves.links import OF_A_CHOICE, OF_TIERS, Link

MOST_SLOPES = 240
"""With more options times inputs, each option is fitted as a yes or no. A time budget."""
MOST_TIERS = 5
"""More options are not tried as tiers, whose work grows with their square. A time budget."""


class Choice(YesNo):
    links: ClassVar[tuple[Link, ...]] = OF_A_CHOICE


class ShortChoice(Choice):
    """Its options may be good, better and best."""

    links = OF_A_CHOICE + OF_TIERS


def recognise(own: Replies, unclaimed: Replies) -> Choice | None:
    variables = unclaimed.variables
    if question := variables[0].choice:
        options = [column for column, each in enumerate(variables) if each.choice == question]
    else:
        options = _never_together(unclaimed) if variables[0].type != "yes_no" else []
    if len(options) < 2 or len(options) * (own.u.shape[1] + 1) > MOST_SLOPES:
        return None
    return (ShortChoice if len(options) <= MOST_TIERS else Choice)(unclaimed.to(options))


def _never_together(replies: Replies) -> list[int]:
    """The first variable and those right after it, while they look like a question's options."""
    options: list[int] = []
    for column, variable in enumerate(replies.variables):
        y, own = replies.y[:, : column + 1], replies.to([column])
        alike = variable.type != "yes_no" and variable.role == replies.variables[0].role
        if not (alike and (np.isnan(y) == np.isnan(y[:, :1])).all() and looks_binary(own)):
            break
        # Shares of groups can add up to less than 1 by chance, so only single answers tell.
        if (y.sum(axis=1) > 1).any() or not (own.size == 1).any():
            break
        options.append(column)
    return options
