"""How an answer scatters about its mean: one module for each kind, and the choice among them."""

import numpy as np

from firstmover.methods.surrogate.answers import (
    amount,
    choice,
    count,
    hurdle,
    level,
    normal,
    rating,
    recoded,
    yes_no,
)
from firstmover.methods.surrogate.answers.kind import Kind, Question
from firstmover.methods.surrogate.answers.replies import Replies
from firstmover.methods.surrogate.shapes.shape import MANY_OUTPUTS

KINDS: tuple[Kind, ...] = (
    choice.recognise,
    yes_no.recognise,
    hurdle.recognise,
    recoded.mirrored,
    rating.recognise,
    count.recognise,
    amount.recognise,
    recoded.logarithmic,
    level.recognise,
)
"""The first that takes a variable has it, and the rest are normal. A new kind is named here."""


def questions(replies: Replies) -> list[Question]:
    """Every variable that has an answer is in one of them."""
    unclaimed: list[int] = np.flatnonzero(~np.isnan(replies.y).all(axis=0)).tolist()
    # Among many outputs that are clearly measurements, those that stay above 0 are so too.
    measured = len(unclaimed) > MANY_OUTPUTS and (replies.y < 0).any(axis=0).mean() > 0.25
    found: list[Question] = []
    plain = []
    while unclaimed:
        column, question = unclaimed[0], None
        if not measured or replies.live or replies.variables[column].type != "number":
            own, rest = replies.to([column]), replies.among(unclaimed)
            question = next(filter(None, (kind(own, rest) for kind in KINDS)), None)
        if question:
            found.append(question)
        else:
            plain.append(column)
        taken = question.replies.columns if question else [column]
        unclaimed = [other for other in unclaimed if other not in taken]
    return [*normal.questions(replies, plain), *found]
