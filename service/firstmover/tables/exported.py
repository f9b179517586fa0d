"""The exported table of responses, and reading one back as whole replies."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

from firstmover.game.errors import InputError
from firstmover.game.spec import Spec
from firstmover.tables.formats.sheets import Row, quoted
from firstmover.tables.header import Table
from firstmover.tables.parsing.words import Words
from firstmover.tables.values import Known, Values

_USUAL_WORDS = Words({})


class ReadRow(NamedTuple):
    row: Row
    values: Values
    size: int
    context: Known


class Export:
    """The columns that say what each row of an exported table is."""

    SIGNATURE = ("session", "round", "probe", "role", "outcome", "usable")

    def __init__(self, table: Table, columns: dict[str, int]) -> None:
        self._table, self.columns = table, columns

    @classmethod
    def recognise(cls, table: Table) -> Self | None:
        """None for a table that is not an export."""
        columns = {own: table.own_column(own) for own in cls.SIGNATURE}
        found = {own: column for own, column in columns.items() if column is not None}
        return cls(table, found) if len(found) == len(columns) else None

    def text(self, row: Row, name: str) -> str:
        """The row's cell in one of the signature's columns."""
        return str(row.cell(self.columns[name]))

    def usable(self, row: Row) -> bool:
        """Whether the session that the row came from would read it."""
        truth = _USUAL_WORDS.truth(text := self.text(row, "usable"))
        if truth is None and text not in ("0", "1"):
            place = self._table.header.place(row.number, self.columns["usable"])
            raise InputError(place, f"{quoted(text)} must be true or false")
        return bool(truth) or text == "1"

    def replies(self, rows: Sequence[ReadRow], spec: Spec) -> Iterator[list[ReadRow]]:
        """The rows of each whole reply. A probe gives as many as its scarcest role has answers."""
        n, m = len(spec.leader), len(spec.follower)
        roles = [self.text(read.row, "role") for read in rows]
        # The exporting game may have had other roles than this one, or more variables.
        parts: dict[str, set[int]] = defaultdict(set)
        for role, read in zip(roles, rows, strict=True):
            parts[role] |= {j for j, value in enumerate(read.values[n:]) if value is not None}
        for role, positions in spec.roles.items():
            if role in parts:
                parts[role] |= set(positions)
        parts[""] = set(range(m))

        probes: dict[tuple[object, ...], dict[str, list[ReadRow]]] = defaultdict(dict)
        for role, read in zip(roles, rows, strict=True):
            if len(parts[role]) == m:
                yield [read]
            elif parts[role]:
                probe = [self.text(read.row, name) for name in ("session", "round", "probe")]
                asked = (*probe, *read.values[:n], *read.context.values())
                probes[asked].setdefault(role, []).append(read)
        for by_role in probes.values():
            if len(set().union(*(parts[role] for role in by_role))) == m:
                yield from map(list, zip(*by_role.values(), strict=False))
