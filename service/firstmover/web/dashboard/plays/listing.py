"""A stored play as the cells of a table."""

from collections.abc import Sequence

from firstmover.game.spec import Spec
from firstmover.sessions.leading.corrections import StoredResponse
from firstmover.sessions.views.documents import CountedResponse
from firstmover.web.dashboard import wording

MOST_NAMED = 4


def as_answered(spec: Spec, play: StoredResponse) -> Spec:
    """The spec with only those of the follower's variables that this answer has."""
    positions = spec.roles[play.role] if play.role else range(len(spec.follower))
    own = [spec.follower[j].model_copy(update={"role": None}) for j in positions]
    return spec.model_copy(update={"follower": own})


def cells(spec: Spec, play: StoredResponse) -> list[str]:
    """Its x, its y, and its context if the game has one."""
    x = [
        (wording.label(v), wording.setting(v, a)) for v, a in zip(spec.leader, play.x, strict=True)
    ]
    whole = CountedResponse.model_construct(y=play.y, size=play.size, role=None)
    answers = wording.response_columns(as_answered(spec, play), [whole])
    y = list(zip(answers.headers, answers.rows[0], strict=True))
    known = [wording.setting(v, play.context[v.name]) for v in spec.context]
    size = f", of {play.size:,}" if play.size > 1 else ""
    return [_named(x), _named(y) + size, *([", ".join(known)] if known else [])]


def _named(values: Sequence[tuple[str, str]]) -> str:
    if len(values) == 1:
        return values[0][1]
    more = ", …" if len(values) > MOST_NAMED else ""
    return ", ".join(f"{name} {value}" for name, value in values[:MOST_NAMED]) + more
