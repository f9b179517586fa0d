"""A session's model of its follower, with what it was fitted to, for showing and explaining."""

from dataclasses import dataclass, replace

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Advisor, Evidence, Recommendation, Situation
from firstmover.methods.registry import method_for
from firstmover.sessions import advisors
from firstmover.sessions.history.folding import situation
from firstmover.sessions.loaded import reading
from firstmover.store.store import Store


@dataclass(frozen=True)
class Model:
    game: Game
    situation: Situation
    evidence: Evidence
    best: Recommendation
    advisor: Advisor | None
    """None before the first answer."""

    @property
    def context(self) -> Array:
        """(c,) the one that the recommendation is for."""
        context = self.game.context
        known = context.decode(context.typical) | self.best.context
        for variable, (column, *_) in zip(context.variables, context.columns, strict=True):
            # Its bounds may have been narrowed since.
            if not isinstance(value := known[variable.name], str):
                known[variable.name] = min(max(value, context.lower[column]), context.upper[column])
        return context.encode(known)

    def span(self, place: int) -> tuple[float, float]:
        """A leader variable's bounds. Where it lacks one, as far as it has been played."""
        variable = self.game.spec.leader[place]
        seen = [*self.evidence.x[:, place].tolist(), variable.start, self.best.x[place]]
        low = min(seen) if variable.lower is None else variable.lower
        high = max(seen) if variable.upper is None else variable.upper
        return min(low, self.best.x[place]), max(high, self.best.x[place])

    def latest(self, count: int) -> Evidence:
        """The evidence, less its oldest replies where it has more than so many."""
        rank = np.argsort(np.argsort(-self.evidence.order, kind="stable"))
        return self.evidence.only(rank < count)

    def refitted(self, part: Evidence) -> Advisor | None:
        """From this evidence alone. The method's memory would bring the rest back in."""
        spec, afresh = self.game.spec, replace(self.situation, state={})
        own = method_for(spec).advisor(self.game, afresh, part)
        return own or advisors.default_method(spec).advisor(self.game, afresh, part)


def model_of(store: Store, session_id: str, *, exact: bool = False) -> Model:
    """As of the last fit, or if `exact`, of the last answer. Fitting it may take seconds."""
    advisor, read, game, _ = advisors.advisor_of(store, session_id, exact=exact)
    with reading(store, session_id) as session:
        best = session.standing.recommendation
        now = situation(game.spec, session.row, session.standing, "assessing")
    return Model(game, now, read, best, None if np.isnan(read.y).all() else advisor)
