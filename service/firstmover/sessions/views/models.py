"""A session's model of its follower, with what it was fitted to, for showing and explaining."""

from dataclasses import dataclass, replace

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods.interface import Advisor, Evidence, Recommendation, Situation
from firstmover.methods.registry import method_for
from firstmover.sessions.history.folding import situation
from firstmover.sessions.loaded import reading
from firstmover.sessions.play import evidence
from firstmover.sessions.views import progress
from firstmover.store.store import Store


@dataclass(frozen=True)
class Model:
    game: Game
    situation: Situation
    evidence: Evidence
    partial: bool
    """The session has more replies than the evidence holds."""
    best: Recommendation
    advisor: Advisor | None
    """None before the first answer."""

    @property
    def context(self) -> Array:
        """(c,) the one that the recommendation is for."""
        known = self.best.context
        return self.game.context.encode(known) if known else self.game.context.typical

    def span(self, place: int) -> tuple[float, float]:
        """A leader variable's bounds. Where it lacks one, as far as it has been played."""
        variable = self.game.spec.leader[place]
        seen = [*self.evidence.x[:, place].tolist(), variable.start, self.best.x[place]]
        low = min(seen) if variable.lower is None else variable.lower
        return low, max(seen) if variable.upper is None else variable.upper

    def refitted(self, part: Evidence) -> Advisor | None:
        """From this evidence alone. The method's memory would bring the rest back in."""
        return _advisor(self.game, replace(self.situation, state={}), part)


def model_of(store: Store, session_id: str) -> Model:
    """It may have to fit the model, and so take seconds."""
    replies = progress.replies(store, session_id)
    with reading(store, session_id) as session:
        game, best = session.game, session.standing.recommendation
        now = situation(game.spec, session.row, session.standing, "assessing")
    read = evidence.as_evidence(game.spec, replies.whole, None)
    return Model(game, now, read, replies.partial, best, _advisor(game, now, read))


def _advisor(game: Game, now: Situation, read: Evidence) -> Advisor | None:
    if np.isnan(read.y).all():
        return None
    # Where the session's method keeps no model, the default method supplies one.
    by_default = game.spec.model_copy(update={"method": Spec.model_fields["method"].default})
    advisor = method_for(game.spec).advisor(game, now, read)
    return advisor or method_for(by_default).advisor(game, now, read)
