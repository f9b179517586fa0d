"""The data behind a report, with nothing that says who answered or when."""

import base64
from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.spec import FollowerVariable
from firstmover.sessions.views.models import Model
from firstmover.tables.writing import Value, write_csv
from firstmover.web.dashboard import wording

MOST_NUMBERS = 100_000
MOST_ROWS = 60
MOST_COLUMNS = 5
"""Of each side. More would not fit across a page."""


class Download(NamedTuple):
    address: str
    rows: int


class Tally(NamedTuple):
    """The answers at each setting that was tried."""

    headers: list[str]
    rows: list[list[str]]
    settings: int
    narrowed: bool
    """Some variables have no column."""


def tally(model: Model) -> Tally:
    """Where there are too many settings, those with the most answers, and then the nearest."""
    game, read = model.game, model.evidence
    sites, site = np.unique(np.hstack([read.x, read.context]), axis=0, return_inverse=True)
    sizes = np.bincount(site.ravel(), read.size, len(sites))
    widths = [high - low or 1 for low, high in map(model.span, range(game.n))]
    distance = np.abs((sites[:, : game.n] - model.best.x) / widths).sum(axis=1)
    chosen = [*game.spec.leader, *game.spec.context][:MOST_COLUMNS]
    answered = game.spec.follower[:MOST_COLUMNS]
    rows = []
    for k in np.sort(np.lexsort([distance, -sizes])[:MOST_ROWS]):
        own = read.only(site.ravel() == k)
        values = [*own.x[0].tolist(), *game.context.decode(own.context[0]).values()]
        rows.append(
            [
                *map(wording.setting, chosen, values),
                f"{sizes[k]:,.0f}",
                *(_mean(variable, own.y[:, j], own.size) for j, variable in enumerate(answered)),
            ]
        )
    headers = [*map(wording.label, chosen), "Answers", *map(wording.heading, answered)]
    narrowed = max(game.n + len(game.spec.context), game.m) > MOST_COLUMNS
    return Tally(headers, rows, len(sites), narrowed)


def _mean(variable: FollowerVariable, y: Array, size: Array) -> str:
    if not (given := np.isfinite(y)).any():
        return "No answer"
    mean = float(np.average(y[given], weights=size[given]))
    return f"{mean:.0%}" if variable.type == "yes_no" else wording.number(mean)


def download(model: Model) -> Download:
    """The latest replies as exact CSV. They are sorted, so that a person's rows lie apart."""
    game = model.game
    read = model.latest(MOST_NUMBERS // (game.n + game.c + game.m))
    names = [v.name for v in (*game.spec.leader, *game.spec.context, *game.spec.follower)]
    rows: list[list[Value]] = [
        [
            *read.x[k].tolist(),
            *game.context.decode(read.context[k]).values(),
            *(None if np.isnan(part) else part for part in read.y[k].tolist()),
            int(read.size[k]),
        ]
        for k in np.lexsort(np.hstack([read.x, read.context, read.y]).T[::-1])
    ]
    size = "size" if "size" not in names else "size of the row"
    content = b"".join(write_csv([*names, size], [rows]))
    address = "data:text/csv;charset=utf-8;base64," + base64.b64encode(content).decode()
    return Download(address, len(rows))
