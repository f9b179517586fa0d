"""Follower variables as people meet them: the options of a choice are one question."""

from collections.abc import Sequence

from firstmover.game.spec import FollowerVariable


def questions(variables: Sequence[FollowerVariable]) -> list[list[int]]:
    """Each question's positions among the variables, in the order of their first mention."""
    positions: dict[str | int, list[int]] = {}
    for position, variable in enumerate(variables):
        positions.setdefault(variable.choice or position, []).append(position)
    return [*positions.values()]
