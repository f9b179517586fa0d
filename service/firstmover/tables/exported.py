"""The exported table of responses, and reading one back as whole replies."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Self

from firstmover.game.errors import InputError
from firstmover.tables.formats.sheets import Row, quoted
from firstmover.tables.header import OWN_PREFIX, Table
from firstmover.tables.values import Values

_TRUTH = {"true": True, "1": True, "false": False, "0": False}


class Export:
    """The columns that say what each row of an exported table is."""

    SIGNATURE = ("session", "round", "probe", "role", "outcome", "usable")

    def __init__(self, table: Table, columns: dict[str, int]) -> None:
        self._table, self.columns = table, columns

    @classmethod
    def recognise(cls, table: Table) -> Self | None:
        header, columns = table.header, {}
        for own in cls.SIGNATURE:
            name = OWN_PREFIX + own if header.has(OWN_PREFIX + own) else own
            if not header.has(name):
                return None
            columns[own] = header.column(name)
        return cls(table, columns)

    def text(self, row: Row, name: str) -> str:
        return str(row.cell(self.columns[name]))

    def usable(self, row: Row) -> bool:
        text = self.text(row, "usable")
        if text.lower() not in _TRUTH:
            place = self._table.header.place(row.number, self.columns["usable"])
            raise InputError(place, f"{quoted(text)} must be true or false")
        return _TRUTH[text.lower()]

    def join_roles(
        self, parts: Sequence[tuple[Row, Values]], n: int
    ) -> Iterator[tuple[Values, set[int]]]:
        """Whole replies, each with its rows' numbers: as many as a probe's scarcest role gave."""
        probes = defaultdict(list)
        for row, values in parts:
            probe = [self.text(row, name) for name in ("session", "round", "probe")]
            probes[*probe, *values[:n]].append((row.number, values))
        for answers in probes.values():
            x, width = answers[0][1][:n], len(answers[0][1])
            by_variable = [
                [(values[j], number) for number, values in answers if values[j] is not None]
                for j in range(n, width)
            ]
            for reply in zip(*by_variable, strict=False):
                yield [*x, *(value for value, _ in reply)], {number for _, number in reply}
