"""Earlier data in, and tables of results out."""

from typing import Annotated

from fastapi import Path, Query, Request
from fastapi.responses import StreamingResponse

from firstmover.api.context import SessionId, api_router, service_of
from firstmover.api.problems import documented
from firstmover.sessions.history import exports, imports
from firstmover.tables.observations import MAX_FILE_BYTES
from firstmover.tables.options import DecimalMark, ImportOptions

router = api_router("data", leader=True)

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class Csv(StreamingResponse):
    media_type = "text/csv"


@router.post(
    "/{session_id}/observations",
    max_body_size=MAX_FILE_BYTES,
    responses=documented(409),
    openapi_extra={
        "requestBody": {
            "required": True,
            "description": "A CSV or xlsx file. Its content tells which, not its Content-Type.",
            "content": {
                Csv.media_type: {
                    "schema": {"type": "string"},
                    "example": "follower,price,sold\nnorth,5,31\nsouth,12,15\n",
                },
                XLSX: {"schema": {"type": "string", "format": "binary"}},
            },
        }
    },
)
async def import_observations(
    request: Request, session_id: SessionId, options: Annotated[ImportOptions, Query()]
) -> imports.ImportReport:
    """Add earlier (x, y) rows. The recommendation reflects them when this returns.

    Columns are matched to variables by name. The rows do not count against the budget, and the same
    table again adds nothing, so a retry is safe. Rows that cannot be used get 422, which counts
    them and lists the first few, and nothing is stored; `incomplete=skip` leaves them out instead.
    A gradient session answers 409.
    """
    service, table = service_of(request), await request.body()
    report = await service.run_slow(imports.import_table, session_id, table, options)
    await service.catch_up(session_id)
    return report


@router.get(
    "/{session_id}/exports/{table}.csv",
    response_class=Csv,
    responses={
        200: {
            "description": "The table in UTF-8, under a header.",
            "content": {Csv.media_type: {"example": "session,follower,source,role,label,…\r\n"}},
        }
    },
)
async def export_table(
    request: Request,
    session_id: SessionId,
    table: Annotated[exports.TableName, Path(description="What each row is one of.")],
    excel: Annotated[
        bool, Query(description="Add a byte-order mark, and write times as Excel reads them.")
    ] = False,
    decimal: Annotated[
        DecimalMark, Query(description="With `comma`, semicolons part the cells.")
    ] = "point",
) -> Csv:
    """A tidy table as CSV, streamed, with exact floats.

    Text that a spreadsheet could run as a formula starts with an apostrophe.
    """
    return await download(request, session_id, table, excel, decimal)


async def download(
    request: Request,
    session_id: str,
    table: exports.TableName,
    excel: bool = False,
    decimal: DecimalMark = "point",
) -> Csv:
    """A table as an attachment, for this route and for the dashboard."""
    service = service_of(request)
    row = await service.catch_up(session_id)
    chunks = await service.run(exports.export, session_id, table, excel, decimal)
    # Named by the id, since a session's name is a user's text.
    headers = {
        "Content-Disposition": f'attachment; filename="firstmover-{row.id}-{table}.csv"',
        "X-Content-Type-Options": "nosniff",
    }
    return Csv(service.stream(chunks), headers=headers)
