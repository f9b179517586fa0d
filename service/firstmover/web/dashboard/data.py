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
    return await frame.session_page(request, session_id, "data", form={}, report=None, problem="")


@router.post("", max_body_size=MAX_FILE_BYTES + FORM_BYTES)
async def import_table(request: Request, session_id: str) -> Response:
    service, form = service_of(request), await frame.form_of(request)
    status, report, problem = 200, None, ""
    try:
        upload = await frame.file_of(request)
        if upload is None:
            raise InputError("", "choose a CSV or xlsx file first")
        report = await service.run_slow(imports.import_table, session_id, upload[1], _options(form))
        await service.catch_up(session_id)
    except InputError as error:
        status, problem = 422, str(error).removeprefix("body: ")
    values = {"form": form, "report": report, "problem": problem}
    return await frame.session_page(request, session_id, "data", status, **values)


def _options(form: dict[str, str]) -> ImportOptions:
    given = {name: form.get(name, "").strip() or None for name in ImportOptions.model_fields}
    columns = [line.strip() for line in form.get("column", "").split("\n") if line.strip()]
    try:
        return typed.validate(ImportOptions, given | {"column": columns})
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
