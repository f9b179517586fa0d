"""Finding a table's header, and each variable's column in it."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from firstmover.game.errors import InputError
from firstmover.game.fields import suggestion
from firstmover.game.spec import Spec
from firstmover.tables.formats.sheets import Row, Sheet, letters, quoted
from firstmover.tables.writing import unguarded

HEADER_ROWS = 100
MAX_NAME = 1_000
OWN_PREFIX = "firstmover_"
"""Goes before an exported column's name where a variable has taken that name."""

_WHO = ("follower", "participant", "respondent", "subject", "person", "who")
_FOLLOWER_HEADERS = [
    *(word + end for word in _WHO for end in ("", "_id", "id", "_name")),
    "prolific_pid",
]


def fold(name: str) -> str:
    """What is left of a name when case, spacing and the form of its accents do not matter."""
    plain = unicodedata.normalize("NFKC", unguarded(name[:MAX_NAME])).casefold()
    return " ".join(plain.replace("_", " ").replace("\u200b", "").split())


def distinct_from(variables: Sequence[str], own: Iterable[str]) -> list[str]:
    """An export's own columns, renamed where a variable or an earlier column has the name."""
    taken, names = set(map(fold, variables)), []
    for name in own:
        while fold(name) in taken:
            name = OWN_PREFIX + name
        taken.add(fold(name))
        names.append(name)
    return names


class Wanted:
    """The headers to look for. A choice has a column for each option, or one that names it."""

    def __init__(self, spec: Spec, mapping: Sequence[str]) -> None:
        variables = [variable.name for variable in spec.variables]
        self.options = {
            choice: [spec.follower[position].name for position in positions]
            for choice, positions in spec.choices.items()
            if choice not in variables
        }
        self._given = _given_headers([*variables, *self.options], mapping)
        self.headers = {name: self._given.get(name, name) for name in (*variables, *self.options)}
        """By variable or choice."""

    def needed(self, has: Callable[[str], bool]) -> dict[str, str]:
        """The headers to read, in a row that `has` some. Options' own columns go first."""
        needed = dict(self.headers)
        for choice, options in self.options.items():
            present = [has(needed[option]) for option in options]
            by_option = all(present) or (any(present) and not has(needed[choice]))
            for name in [choice] if by_option and choice not in self._given else options:
                del needed[name]
        return needed


def _given_headers(variables: Sequence[str], mapping: Sequence[str]) -> dict[str, str]:
    given: dict[str, str] = {}
    for pair in mapping:
        # Either side may hold an equals sign of its own.
        cuts = [(pair[:i].strip(), pair[i + 1 :].strip()) for i, c in enumerate(pair) if c == "="]
        if not cuts or not cuts[0][1]:
            raise InputError("column", f"{quoted(pair)} must have the form VARIABLE=HEADER")
        found = [cut for cut in cuts if cut[0] in variables] or [
            (name, cuts[0][1]) for name in variables if fold(name) == fold(cuts[0][0])
        ]
        if not found:
            hint = suggestion(cuts[0][0], variables) or "; the variable comes first"
            raise InputError("column", f"{quoted(cuts[0][0])} is not a variable{hint}")
        name, header = found[-1]
        if given.setdefault(name, header) != header:
            raise InputError("column", f"{name!r} is given two columns; keep one")
    return given


class Header:
    """A row, seen as the names of columns."""

    def __init__(self, sheet: Sheet, row: Row) -> None:
        self.sheet, self.row = sheet, row
        self.names = [str(cell)[:MAX_NAME] for cell in row.cells]
        self._columns: dict[str, list[int]] = {}
        for column, name in enumerate(self.names):
            if name:
                self._columns.setdefault(fold(name), []).append(column)

    def has(self, name: str) -> bool:
        """Whether a column has this name, in any case or spacing."""
        return fold(name) in self._columns

    def column(self, name: str) -> int:
        """Where several columns differ only in case, the one spelt exactly so."""
        alike = self._columns[fold(name)]
        exact = [column for column in alike if unguarded(self.names[column]) == name]
        if len(alike) > 1 and len(exact) != 1:
            first, second = (exact or alike)[:2]
            raise InputError(
                self.sheet.place(self.row.number, second),
                f"{name!r} also heads column {letters(first)}; rename one of them",
            )
        return (exact or alike)[0]

    def place(self, row: int, column: int) -> str:
        """Where a cell is, with its column's name, for a message."""
        return f"{self.sheet.place(row, column)} ({self.names[column]})"


@dataclass(frozen=True)
class Table:
    header: Header
    columns: dict[str, int]
    """By variable, but for the options of a choice that one column names."""
    choices: dict[str, int]
    """The columns that name the option chosen, by choice."""
    rows: Iterator[Row]
    """Those below the header."""

    @property
    def taken(self) -> set[int]:
        """The columns that x, y and the context are read from."""
        return {*self.columns.values(), *self.choices.values()}

    def own_column(self, name: str) -> int | None:
        """A column that an export names so, or with a prefix where a variable has the name."""
        found = (n for n in (OWN_PREFIX + name, name) if self.header.has(n))
        return next(map(self.header.column, found), None)

    def follower_column(self, name: str | None) -> int | None:
        """The column that says who answered: the one of that name, or else of a usual one."""
        if name is not None:
            return self.column_for("follower", name)
        header, usual = self.header, [OWN_PREFIX + "follower", *_FOLLOWER_HEADERS]
        found = (header.column(name) for name in usual if header.has(name))
        return next((column for column in found if column not in self.taken), None)

    def column_for(self, option: str, name: str) -> int | None:
        """The column that an option names, or None if it is empty."""
        if not name.strip():
            return None
        if not self.header.has(name):
            hint = suggestion(name, self.header.names)
            raise InputError(option, f"the table has no column {name!r}{hint}")
        if (column := self.header.column(name)) in self.taken:
            raise InputError(option, f"{name!r} is a variable's column; name another")
        return column


def find_table(sheets: Iterable[Sheet], wanted: Wanted) -> Table:
    """The sheet, or the reading of a text file, that has a column for every variable."""
    tables: list[Table] = []
    nearest: list[Header] = []
    unreadable = None
    folded = {name: fold(name) for name in wanted.headers.values()}

    def likeness(row: Row) -> tuple[bool, int, int]:
        """Whether it has all the headers, how many it has, and how many words."""
        names = {fold(str(cell)) for cell in row.cells}
        found = {folded[name] for name in folded if folded[name] in names}
        needed = wanted.needed(lambda name: folded[name] in found)
        words = [cell for cell in row.cells if isinstance(cell, str) and cell[:1].isalpha()]
        return all(folded[name] in found for name in needed.values()), len(found), len(words)

    for sheet in sheets:
        rows, best, most = sheet.rows(), None, (False, -1, 0)
        try:
            for row in islice(rows, HEADER_ROWS):
                if (score := likeness(row)) > most:
                    best, most = row, score
                if score[0]:
                    tables.append(_table(Header(sheet, row), wanted, rows))
                    break
        except InputError as error:
            if most[0]:
                raise
            unreadable = unreadable or error  # It may be only this separator that fails.
        if tables and sheet.name is None:
            break
        if best:
            nearest.append(Header(sheet, best))
    if len(tables) > 1:
        names = ", ".join(repr(table.header.sheet.name) for table in tables[:20])
        raise InputError("sheet", f"the sheets {names} all have the columns; say which to import")
    if tables:
        return tables[0]
    if not nearest:
        raise unreadable or InputError("body", "is empty; send the CSV or xlsx file as the body")
    header = max(nearest, key=lambda header: likeness(header.row))
    if unreadable and not likeness(header.row)[1]:
        raise unreadable
    raise _missing(header, wanted.needed(header.has))


def _table(header: Header, wanted: Wanted, rows: Iterator[Row]) -> Table:
    owners: dict[int, str] = {}
    for variable, name in wanted.needed(header.has).items():
        column = header.column(name)
        if (other := owners.setdefault(column, variable)) != variable:
            raise InputError(
                header.place(header.row.number, column),
                f"would be both {other!r} and {variable!r}; give each a column of its own",
            )
    columns = {name: column for column, name in owners.items() if name not in wanted.options}
    choices = {name: column for column, name in owners.items() if name in wanted.options}
    return Table(header, columns, choices, rows)


def _missing(header: Header, needed: dict[str, str]) -> InputError:
    lacking = [variable for variable, name in needed.items() if not header.has(name)]
    names = [name for name in header.names if name]
    return InputError(
        header.sheet.place(header.row.number),
        f"the header has no column {_some([needed[variable] for variable in lacking])},"
        f" only {_some(names)}; rename a column, or map it with the option"
        f" column, as {lacking[0]}=HEADER",
    )


def _some(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:12])) + (", …" if len(names) > 12 else "")
