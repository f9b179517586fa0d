"""The live view's payoff charts, what-if sliders and check of the model."""

import json
from typing import Any

from fastapi import Request, Response

from firstmover.api.context import service_of
from firstmover.game.errors import InputError
from firstmover.methods.registry import method_for
from firstmover.sessions.views import overview, reports
from firstmover.sessions.views.models import Model, model_of
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.store import Store
from firstmover.web import pages
from firstmover.web.dashboard import frame, wording
from firstmover.web.dashboard.jobs import Jobs
from firstmover.web.dashboard.results import check_charts, payoff_charts, sliders

router = frame.leader_router(f"{frame.SESSION}/results")

_payoffs: Jobs[dict[str, str] | None] = Jobs()
_checks: Jobs[str] = Jobs()


def edition(row: SessionRow) -> str:
    """Changes whenever the charts would."""
    return f"{overview.fit_name(row)} {row.spec_seq}"


def about(model: Model) -> dict[str, Any]:
    """The values that every template of a result takes."""
    spec = model.game.spec
    return {
        "say": wording,
        "spec": spec,
        "best": model.best,
        "keeps_model": method_for(spec).USES_HISTORY,
        "circumstances": wording.words(spec).circumstances(model.best.context),
    }


def _render(name: str, model: Model, **values: Any) -> str:
    template = pages.templates.get_template(f"dashboard/results/templates/{name}.html")
    return template.render(**about(model), **values)


@router.get("/payoff")
async def show_payoff(request: Request, session_id: str) -> Response:
    service = service_of(request)
    key = edition(await service.run(reports.row_of, session_id))
    try:
        return frame.json(await _payoffs.result(key, lambda: service.run_slow(_payoff, session_id)))
    except TimeoutError:
        return frame.json(None, 202)


def _payoff(store: Store, session_id: str) -> dict[str, str] | None:
    model = model_of(store, session_id)
    if (payoff := payoff_charts.payoff(model)) is None:
        return None
    controls = {
        "leader": sliders.leader_sliders(model, payoff.by_importance),
        "context": sliders.context_sliders(model),
        "known": model.game.context.decode(model.context),
    }
    return {
        "charts": _render("payoff", model, payoff=payoff),
        "sliders": _render("sliders", model, **controls),
    }


@router.get("/what-if")
async def show_outcome(request: Request, session_id: str, x: str, context: str = "{}") -> Response:
    try:
        point, known = [float(part) for part in x.split(",")], dict(json.loads(context))
    except (ValueError, TypeError, RecursionError):
        raise InputError("", "x must be numbers with commas, and context a JSON object") from None
    return frame.json(await service_of(request).run_slow(_outcome, session_id, point, known))


def _outcome(
    store: Store, session_id: str, x: list[float], context: dict[Any, Any]
) -> dict[str, Any]:
    model = model_of(store, session_id)
    spec, context = model.game.spec, {str(name): value for name, value in context.items()}
    html = _render("outcome", model, **sliders.outcome(model, x, context))
    known = model.game.context.decode(model.game.context.encode(context))
    values = {
        "x": [*map(wording.setting, spec.leader, x)],
        "context": {v.name: wording.setting(v, known[v.name]) for v in spec.context},
    }
    return {"html": html, "values": values}


@router.get("/check")
async def show_check(request: Request, session_id: str) -> Response:
    service = service_of(request)
    key = edition(await service.run(reports.row_of, session_id))
    try:
        return frame.json(await _checks.result(key, lambda: service.run_slow(_check, session_id)))
    except TimeoutError:
        return frame.json(None, 202)


def _check(store: Store, session_id: str) -> str:
    model = model_of(store, session_id)
    return _render("check", model, check=check_charts.check(model))
