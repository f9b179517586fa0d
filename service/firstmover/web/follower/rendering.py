"""Filling the follower's page. It gets only what is named here, and never a right answer."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse

from firstmover.game.spec import GradientSettings, LeaderVariable, Spec
from firstmover.game.study import Study
from firstmover.sessions.people import standing
from firstmover.sessions.views import reports
from firstmover.web import pages
from firstmover.web.follower import text
from firstmover.web.follower.arrival import Arrival
from firstmover.web.follower.fields import fields_for
from firstmover.web.follower.figures import Figures

PARTS_OF_A_RANGE = 500
PARTS_OF_A_MOVE = 50
WORDS_FOR_STRANGERS = (
    *("title", "loading", "no_script", "offline"),
    *("bad_link", "bad_link_title", "gone", "gone_title", "revoked", "revoked_title"),
)


def render(
    request: Request,
    arrival: Arrival,
    script: str,
    settings: Mapping[str, Any],
    policy: Mapping[str, str],
    pictures: Mapping[str, str] | None = None,
    *,
    status: int = 200,
) -> HTMLResponse:
    """`settings` go to the script, and `pictures` has the address of each uploaded image."""
    spec, role, link = arrival.spec, arrival.role, arrival.link
    study = spec.study if spec else Study()
    phrases = text.phrases(study.words)
    if role is None:
        phrases = {key: phrases[key] for key in WORDS_FOR_STRANGERS}
    words = {key: "".join(p for p in phrases[key] if isinstance(p, str)) for key in phrases}
    context: dict[str, Any] = {
        "language": study.language,
        "direction": text.direction(study.language),
        "brief": None,
        "words": words,
        "script": f"follower/{script}.js",
    }
    given = {**settings, **vars(link), "screen": arrival.screen, "context": arrival.context}
    given |= {"phrases": phrases, "study": None}
    if spec and role is not None:
        brief, figures = reports.brief_for(spec, role, "running"), Figures(spec, role)
        fields = fields_for(brief.follower, words)
        context |= {
            "brief": brief,
            "figures": figures,
            "has_steps": study.has_steps,
            "fields": fields,
            "lacks_id": script == "join" and study.id_parameter and not link.is_identified,
            "markdown": partial(text.markdown, pictures=pictures, table_label=words["table"]),
        }
        is_late = arrival.screen in ("full", "closed")
        late = standing.completion(study, "too_late")
        given["study"] = {
            **brief.model_dump(include={"role", "leader", "lease_seconds"}),
            "names": [variable.name for variable in brief.follower],
            "fields": [*map(asdict, fields)],
            "decimals": [_decimals(spec, variable) for variable in spec.leader],
            "computed": figures.for_script(),
            "quota": _fixed_quota(spec),
            "hasBonus": study.bonus is not None,
            "keepOut": study.keep_out,
            "hasLateCode": late is not None,
            "late": late.model_dump() if late and is_late else None,
        }
    template = "follower/templates/page.html"
    return pages.render(
        request, template, context | {"settings": given}, status=status, policy=policy
    )


def _fixed_quota(spec: Spec) -> int | None:
    """How many questions each person is asked, unless tasks of several may leave some over."""
    is_single = spec.assignment == "any" and spec.settle == 1
    return spec.study.answers_per_follower if is_single else None


def _decimals(spec: Spec, variable: LeaderVariable) -> int | None:
    """The decimal places that tell probes apart, where that is known."""
    bounded = variable.lower is not None and variable.upper is not None
    width = (variable.upper or 0) - (variable.lower or 0) if bounded else None
    radius = spec.method.radius if isinstance(spec.method, GradientSettings) else None
    finest = [size / PARTS_OF_A_RANGE for size in (width, variable.scale) if size]
    finest += [size / PARTS_OF_A_MOVE for size in (radius, variable.max_move) if size]
    return max(math.ceil(-math.log10(min(finest))), 0) if finest else None
