"""Putting the report together."""

import base64
import hashlib
from datetime import UTC, datetime
from functools import cache

from markupsafe import Markup

from firstmover.sessions.history.verify import SpotCheck
from firstmover.sessions.views.dossier import dossier_of
from firstmover.store.store import Store
from firstmover.web import assets, pages
from firstmover.web.dashboard.report import methods_text, tables
from firstmover.web.dashboard.results import check_charts, explore, payoff_charts

SHEETS = ("base.css", "dashboard/results/results.css", "dashboard/report/report.css")


@cache
def _style() -> str:
    return "\n".join(assets.text_of(name).replace("\r\n", "\n") for name in SHEETS)


def policy() -> dict[str, str]:
    """Allows the report's own stylesheet, and nothing else."""
    digest = base64.b64encode(hashlib.sha256(_style().encode()).digest()).decode()
    nothing = dict.fromkeys(("default-src", "script-src", "connect-src", "form-action"), "'none'")
    return nothing | {"style-src": f"'sha256-{digest}'", "img-src": "data:"}


def write(store: Store, session_id: str, verdict: SpotCheck) -> str:
    """The report as it stands now. It takes a few fits."""
    dossier = dossier_of(store, session_id)
    model = dossier.model
    return pages.templates.get_template("dashboard/report/templates/report.html").render(
        **explore.about(model),
        style=Markup(_style()),
        policy="; ".join(map(" ".join, policy().items())),
        session=dossier.session,
        last_cost=dossier.last_cost,
        made_at=datetime.now(UTC),
        payoff=payoff_charts.payoff(model),
        check=check_charts.check(model),
        tally=tables.tally(model),
        download=tables.download(model),
        earlier=int(model.evidence.imported.sum()),
        replies=len(model.evidence.x),
        verdict=verdict,
        verdict_in_words=methods_text.verdict_in_words(verdict),
        methods=methods_text.methods_paragraph(dossier, verdict),
    )
