"""Replies as text, so that a person can check how a table was read."""

from firstmover.game.spec import FollowerVariable, Spec
from firstmover.tables.digests import Reply
from firstmover.tables.observations import Observations
from firstmover.tables.parsing.words import Options

NO_ANSWER = "no answer"


def as_read(spec: Spec, table: Observations, count: int) -> tuple[list[str], list[list[str]]]:
    """A header, and the first `count` replies under it. A choice takes one column."""
    alone = [([j], v.name) for j, v in enumerate(spec.follower) if v.choice is None]
    by_place = sorted([*alone, *((positions, name) for name, positions in spec.choices.items())])

    def row(reply: Reply) -> list[str]:
        answers = (
            _answer([spec.follower[j] for j in positions], [reply.y[j] for j in positions])
            for positions, _ in by_place
        )
        return [
            *(f"{value:.12g}" for value in reply.x),
            *answers,
            *(v if isinstance(v, str) else f"{v:.12g}" for v in reply.context.values()),
            *([str(reply.size)] if table.size_column else []),
            *([reply.follower or ""] if table.follower_column else []),
        ]

    header = [
        *(variable.name for variable in spec.leader),
        *(name for _, name in by_place),
        *(variable.name for variable in spec.context),
        *(["size"] if table.size_column else []),
        *(["follower"] if table.follower_column else []),
    ]
    return header, [row(reply) for reply in table.replies[:count]]


def _answer(variables: list[FollowerVariable], y: list[float | None]) -> str:
    values, first = [value for value in y if value is not None], variables[0]
    if not values:
        return NO_ANSWER
    if first.choice is not None:
        shares = (f"{v.name} {_percent(share)}" for v, share in zip(variables, values, strict=True))
        return Options(variables).chosen(values) or ", ".join(shares)
    if first.type == "yes_no":
        return {0.0: "no", 1.0: "yes"}.get(values[0]) or f"{_percent(values[0])} yes"
    return f"{values[0]:.12g}"


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"
