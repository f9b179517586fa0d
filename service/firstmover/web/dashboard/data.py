"""Earlier data in, and results out."""

from typing import Literal

from fastapi import Request, Response
from fastapi.responses import StreamingResponse

from firstmover.api.context import service_of
from firstmover.api.routes.data import download
from firstmover.game.errors import InputError
from firstmover.sessions.history import exports, imports
from firstmover.sessions.views import reports
from firstmover.tables.observations import MAX_FILE_BYTES
from firstmover.tables.options import ImportOptions
from firstmover.web import pages
from firstmover.web.dashboard import frame, typed

router = frame.leader_router(f"{frame.SESSION}/data")

FORM_BYTES = 2**20
"""Room for the fields beside the file."""


@router.get("")
async def show_data(request: Request, session_id: str) -> Response:
    return await _show(request, session_id, {})


@router.post("", max_body_size=MAX_FILE_BYTES + FORM_BYTES)
async def import_table(request: Request, session_id: str) -> Response:
    service, form = service_of(request), await frame.form_of(request)
    try:
        upload = await frame.file_of(request)
        if upload is None:
            raise InputError("", "choose a CSV or xlsx file first")
        table = session_id, upload[1], _options(form)
        if form.get("action") == "preview":
            preview = await service.run_slow(imports.preview_table, *table)
            return await _show(request, session_id, form, preview.report, preview)
        report = await service.run_slow(imports.import_table, *table)
    except InputError as error:
        return await _show(request, session_id, form, problem=str(error).removeprefix("body: "))
    await service.catch_up(session_id)
    return await _show(request, session_id, form, report)


async def _show(
    request: Request,
    session_id: str,
    form: dict[str, str],
    report: imports.ImportReport | None = None,
    preview: imports.Preview | None = None,
    problem: str = "",
) -> Response:
    values = {"form": form, "report": report, "preview": preview, "problem": problem}
    return await frame.session_page(request, session_id, "data", 422 if problem else 200, **values)


def _options(form: dict[str, str]) -> ImportOptions:
    given: dict[str, object] = {
        name: text for name in ImportOptions.model_fields if (text := form.get(name, "").strip())
    }
    given["column"] = [line.strip() for line in form.get("column", "").split("\n") if line.strip()]
    given["totals"] = "totals" in given
    try:
        return typed.validate(ImportOptions, given)
    except typed.Faults as faults:
        raise InputError(*next(iter(faults.by_field.items()))) from None


@router.get("/download")
async def download_table(
    request: Request,
    session_id: str,
    table: exports.TableName,
    style: Literal["plain", "excel", "excel-comma"] = "plain",
) -> Response:
    comma = style == "excel-comma"
    reply = await download(
        request, session_id, table, style != "plain", "comma" if comma else "point"
    )
    reply.headers.update(pages.security_headers())
    return reply


@router.get("/replay")
async def download_replay(request: Request, session_id: str) -> Response:
    service = service_of(request)
    row = await service.catch_up(session_id)
    name = {"Content-Disposition": f'attachment; filename="firstmover-{row.id}.jsonl"'}
    lines = service.stream(reports.replay(service.store, session_id))
    return StreamingResponse(lines, 200, pages.security_headers() | name, "application/jsonl")
