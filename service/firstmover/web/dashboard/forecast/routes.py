"""A forecast for a session, or for the spec that the guided pages have written."""

import re
from typing import Any

import numpy as np
from fastapi import Request, Response

from firstmover.api.context import service_of
from firstmover.game.errors import InputError
from firstmover.game.spec import Spec
from firstmover.sessions import games
from firstmover.sessions.leading import forecasts
from firstmover.store.store import Store
from firstmover.tables.specs import read_spec_file
from firstmover.web import pages
from firstmover.web.dashboard import frame, typed, wording
from firstmover.web.dashboard.forecast import guess_form
from firstmover.web.dashboard.results.plots import Axis, Plot
from firstmover_client._display.forecasts import headline, rows

router = frame.leader_router()


@router.get(f"{frame.SESSION}/forecast")
async def show_forecast(request: Request, session_id: str) -> Response:
    about = frame.about(request, await frame.session_of(request, session_id))
    return await _show(request, dict(request.query_params), {"session": session_id}, about)


@router.post(f"{frame.HOME}/forecast")
async def forecast_again(request: Request) -> Response:
    form = await frame.form_of(request)
    spec = await service_of(request).run(lambda _: _spec(form.get("spec", "")))
    return await open_with(request, spec, form)


def _spec(text: str) -> Spec:
    try:
        return typed.validate(Spec, read_spec_file(text.encode(), "spec"))
    except typed.Faults as faults:
        raise InputError(*next(iter(faults.by_field.items()))) from None


async def open_with(request: Request, spec: Spec, form: dict[str, str] | None = None) -> Response:
    """The page, for a spec that has no session."""
    return await _show(request, form or {}, {"spec": spec}, {"spec": spec, "session": None})


async def _show(
    request: Request, form: dict[str, str], subject: dict[str, Any], about: dict[str, Any]
) -> Response:
    values = await service_of(request).run_slow(_work_out, about["spec"], subject, form)
    shown = frame.context(request, **about, **values, form=form)
    status = 422 if values["faults"] else 200
    return pages.render(request, "dashboard/forecast/templates/forecast.html", shown, status=status)


def _work_out(
    store: Store, spec: Spec, subject: dict[str, Any], form: dict[str, str]
) -> dict[str, Any]:
    """Until a guess is sent, it tries the answers, and so learns whether one is needed."""
    game, guessing = games.compile_game(spec), "guessing" in form
    values: dict[str, Any] = {"faults": {}, "guessing": guessing}
    try:
        guess = guess_form.read(game, form) if guessing else {}
        found = forecasts.forecast(
            store, typed.validate(forecasts.ForecastRequest, subject | guess)
        )
    except typed.Faults as faults:
        values["faults"] = faults.by_field
    except InputError as error:
        if guessing and error.field:
            values["faults"] = {"": _plainly(error.field, error.problem)}
        elif error.field == "guess":
            values["lack"] = error.problem
        else:
            return values | {"refusal": error.problem}
    else:
        document = found.model_dump()
        values |= {"forecast": found, "plot": _plot(spec, found)}
        values |= {"headline": headline(document), "rows": rows(document)}
    return values | {"groups": guess_form.groups(game)}


def _plainly(field: str, problem: str) -> str:
    if point := re.match(r"guess\[(\d+)]", field):
        return f"in guess {int(point[1]) + 1}, {problem}"
    return f"the {field} {problem}"


def _plot(spec: Spec, forecast: forecasts.Forecast) -> Plot:
    steps, words = forecast.steps[1:], wording.words(spec)
    answers, mean, low, high = np.array(
        [(step.answers, step.shortfall, *step.shortfall_interval) for step in steps]
    ).T
    title = "Answers" if forecast.basis == "guess" else "More answers"
    unit = f" ({words.unit})" if words.unit else ""
    plot = Plot(
        Axis(title, 0, 1.03 * answers[-1]),
        Axis(f"Shortfall in {words.objective}{unit}", 0, 1.05 * max(*high, *mean) or 1),
        "The expected shortfall against the number of answers. The table below has its figures.",
        legend={"curve": "Expected shortfall", "band": "90% of the simulated studies"},
    )
    plot.band("band", answers, low, high)
    plot.line("curve", answers, mean)
    for step in steps:
        if step.answers == forecast.budget:
            plot.dot("best", step.answers, step.shortfall)
            plot.legend["best"] = "Your budget"
        else:
            plot.dot("answer", step.answers, step.shortfall, 3)
    return plot
