"""Earlier data in; tables, plots and the report out."""

from collections.abc import Mapping
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from firstmover_client import _tables
from firstmover_client._display import plots
from firstmover_client._leading.base import PAGE, SLOW, Calls, File, Page, SessionOrId, session_path
from firstmover_client._wire import SLOW_READ_SECONDS
from firstmover_client.errors import BadInput
from firstmover_client.models import (
    Import,
    ImportReport,
    Reply,
    Round,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

Table = Literal["responses", "rounds", "followers", "replies", "payments"]
DecimalMark = Literal["point", "comma"]


class _Imports(Reply):
    imports: list[Import]


class _Rounds(Page):
    rounds: list[Round]


class _Link(Reply):
    url: str


class Data(Calls):
    async def import_data(
        self,
        session: SessionOrId,
        data: "File | bytes | DataFrame | Mapping[str, Any] | tuple[Any, Any]",
        *,
        columns: Mapping[str, str] | None = None,
        follower: str | None = None,
        decimal: DecimalMark | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        incomplete: Literal["refuse", "skip", "keep"] | None = None,
        size: str | None = None,
        totals: bool = False,
    ) -> ImportReport:
        """Add earlier rows from a CSV or xlsx file, a DataFrame, a dict of columns, or `(x, y)`.

        `columns` gives the header for each variable whose column has another name. `follower` is
        the header that says who answered, and `size` the one that says how many people or runs a
        row stands for. With `totals`, y is their total and not their mean. `incomplete` may "skip"
        rows that cannot be used, or "keep" an empty y as no answer. The other options settle what
        a file leaves unclear.
        """
        if _tables.is_file(data):
            content = await self._wire.io.call(_tables.read_file, data)
        elif isinstance(data, tuple | list) and len(data) == 2:
            spec = (await self.get(session)).spec
            content, decimal = _tables.write_csv(_tables.array_columns(data, spec)), "point"
        else:
            content, decimal = _tables.write_csv(_tables.named_columns(data)), decimal or "point"
        options = {
            "column": [f"{name}={header}" for name, header in (columns or {}).items()],
            "follower": follower,
            "decimal": decimal,
            "encoding": encoding,
            "sheet": sheet,
            "incomplete": incomplete,
            "size": size,
            "totals": totals or None,
        }
        path = f"{session_path(session)}/observations"
        return await self._wire.post(
            ImportReport, path, content=content, params=options, read_seconds=SLOW_READ_SECONDS
        )

    async def imports(self, session: SessionOrId) -> list[Import]:
        """The tables that were imported."""
        return (await self._wire.get(_Imports, f"{session_path(session)}/imports")).imports

    async def undo_import(self, session: SessionOrId, table: Import | int) -> None:
        """Leave all of an import's rows out of every later fit."""
        number = table.id if isinstance(table, Import) else int(table)
        await self._wire.request("DELETE", f"{session_path(session)}/imports/{number}", **SLOW)

    async def rounds(self, session: SessionOrId, *, after: int = -1) -> list[Round]:
        """Closed rounds in order, from the one after this index."""
        path = f"{session_path(session)}/rounds"
        pages = [await self._wire.get(_Rounds, path, limit=PAGE, after=after)]
        while pages[-1].next is not None:
            pages.append(await self._wire.get(_Rounds, path, limit=PAGE, after=pages[-1].next))
        return [closed for page in pages for closed in page.rounds]

    async def export(
        self,
        session: SessionOrId,
        table: Table,
        file: File,
        *,
        excel: bool = False,
        decimal: DecimalMark = "point",
    ) -> Path:
        """Save a table as CSV. `excel` gives the form that Excel opens with a double click."""
        return await self._download(_table_path(session, table), file, excel=excel, decimal=decimal)

    async def frame(self, session: SessionOrId, table: Table = "responses") -> "DataFrame":
        """A table as a pandas DataFrame, with exact floats."""
        _require("pandas", "a DataFrame", "save CSV with client.export")
        text = BytesIO()
        await self._wire.request("GET", _table_path(session, table), sink=text)
        spec = (await self.get(session)).spec
        context = spec.get("context") or []
        shown = {"responses": spec["leader"] + spec["follower"] + context, "rounds": spec["leader"]}
        names = [
            name for v in shown.get(table, []) for name in (v["name"], v.get("choice")) if name
        ]
        categorical = [v["name"] for v in context if v.get("categories") and table == "responses"]
        return _tables.read_frame(text.getvalue(), names, categorical)

    async def plot(
        self, session: SessionOrId, *, ax: "Axes | None" = None, best: float | None = None
    ) -> "Axes":
        """Draw each round's estimated cost against the responses spent.

        `best` marks a known optimum's value. Pass the same `ax` again to compare sessions.
        """
        _require("matplotlib", "a plot", "look at the dashboard")
        return plots.convergence(await self.get(session), await self.rounds(session), ax, best)

    async def save_report(self, session: SessionOrId, file: File) -> Path:
        """Save the report: one HTML file with the advice, charts, data and methods."""
        return await self._download(f"{session_path(session)}/report", file)

    async def share_report(self, session: SessionOrId) -> str:
        """The read-only link to the report, which is made if there is none."""
        reply = await self._wire.request("PUT", f"{session_path(session)}/report/link")
        return self._wire.parse(_Link, reply).url

    async def revoke_report_link(self, session: SessionOrId) -> None:
        """Stop that link from working. Sharing again makes another."""
        await self._wire.request("DELETE", f"{session_path(session)}/report/link")


def _require(package: str, purpose: str, alternative: str) -> None:
    if find_spec(package) is None:
        mend = f"run `pip install {package}`, or {alternative}"
        raise ImportError(f"{purpose} needs {package}; {mend}", name=package)


def _table_path(session: SessionOrId, table: Table) -> str:
    if table not in get_args(Table):
        raise BadInput(f"table: must be one of {', '.join(map(repr, get_args(Table)))}")
    return f"{session_path(session)}/exports/{table}.csv"
