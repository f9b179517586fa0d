"""A benchmark game: what the leader is told, the follower that it is not, and the measure."""

import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import daqp
import numpy as np
from scipy.stats import qmc

from benchmarks.cache import fingerprint
from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.game.spec import Spec

NOISE_LEVELS = (0.02, 0.1)
GAP_FLOOR = 1e-6
RESPONSES_PER_DIMENSION = 25
OPTIMA = Path(__file__).with_name("optima.json")

Follower = Callable[[Array], Array]


def solve_qp(hessian: Array, slope: Array, rows: Array, lower: Array, upper: Array) -> Array:
    """Minimise z'Hz/2 + slope'z. The limits bound z itself first, then `rows @ z`."""
    arrays = (np.array(a, dtype=float, order="C") for a in (hessian, slope, rows, upper, lower))
    sense = np.where(lower == upper, 5, 0).astype(np.intc)  # 5 is DAQP's mark for an equality
    solution, _, status, _ = daqp.solve(*arrays, sense, primal_tol=1e-11)
    if status != 1:
        raise ArithmeticError(f"DAQP ended with status {status}")
    return np.asarray(solution)


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `formula` at y = `best_response(x)`, with each x[i] in `bounds`."""

    name: str
    traits: tuple[str, ...]
    formula: str
    best_response: Follower
    start: Array
    bounds: tuple[float, float]
    limit: tuple[Array, float] | None = None
    """A linear constraint: `limit[0] @ x <= limit[1]`."""

    @property
    def n(self) -> int:
        return len(self.start)

    @cached_property
    def m(self) -> int:
        return len(self.best_response(self.start))

    @property
    def width(self) -> float:
        return self.bounds[1] - self.bounds[0]

    @property
    def budget(self) -> int:
        return RESPONSES_PER_DIMENSION * (self.n + 1)

    def spec(self, **changes: Any) -> Spec:
        lower, upper = self.bounds
        document: dict[str, Any] = {
            "name": self.name,
            "leader": [
                {"name": f"move{i}", "start": start, "lower": lower, "upper": upper}
                for i, start in enumerate(self.start.tolist())
            ],
            "follower": [{"name": f"reply{j}"} for j in range(self.m)],
            "minimize": self.formula,
            "stop": {"max_responses": self.budget},
        }
        if self.limit:
            document["constraints"] = [f"{weighted(self.limit[0], 'x')} <= {self.limit[1]}"]
        return Spec.model_validate(document | changes)

    @cached_property
    def game(self) -> Game:
        return Game(self.spec())

    def project(self, x: Array) -> Array:
        """The nearest point of the leader's set."""
        inside = np.clip(x, *self.bounds)
        if self.limit is None or self.limit[0] @ inside <= self.limit[1]:
            return inside
        lower = np.r_[np.full(self.n, self.bounds[0]), -np.inf]
        upper = np.r_[np.full(self.n, self.bounds[1]), self.limit[1]]
        return solve_qp(np.eye(self.n), -x, self.limit[0][None], lower, upper)

    def from_unit(self, point: Array) -> Array:
        return self.project(self.bounds[0] + self.width * np.asarray(point))

    def to_unit(self, x: Array) -> Array:
        return (x - self.bounds[0]) / self.width

    @property
    def unit_limit(self) -> tuple[Array, float] | None:
        """The constraint, for points of the unit cube."""
        if self.limit is None:
            return None
        row, most = self.limit
        return row * self.width, float(most - self.bounds[0] * row.sum())

    def sample(self, count: int) -> Array:
        """Points that fill the leader's set evenly."""
        points = self.bounds[0] + self.width * qmc.Sobol(self.n, rng=0).random_base2(14)
        if self.limit:
            points = points[points @ self.limit[0] <= self.limit[1]]
        return points[:count]

    @cached_property
    def _survey(self) -> tuple[Array, Array]:
        points = self.sample(128)
        return points, np.array([self.best_response(x) for x in points])

    @cached_property
    def spread(self) -> Array:
        """Each response's standard deviation over the leader's set."""
        return self._survey[1].std(axis=0)

    @cached_property
    def cost_spread(self) -> float:
        return float(self.game.cost.values(*self._survey).std())

    def rng(self, seed: int, stream: int = 0) -> np.random.Generator:
        return np.random.default_rng([seed, stream, zlib.crc32(self.name.encode())])

    def follower(self, noise: float, seed: int) -> Follower:
        """Best responses, with Gaussian errors of `noise` times each response's spread."""
        rng = self.rng(seed)
        return lambda x: self.best_response(x) + noise * self.spread * rng.normal(size=self.m)

    def cost(self, x: Array, y: Array) -> float:
        return float(self.game.cost.values(x[None], y[None])[0])

    def true_cost(self, x: Array) -> float:
        return self.cost(x, self.best_response(x))

    @cached_property
    def best_x(self) -> Array:
        return np.array(json.loads(OPTIMA.read_text())[self.name])

    @cached_property
    def best_cost(self) -> float:
        return self.true_cost(self.best_x)

    @cached_property
    def start_cost(self) -> float:
        return self.true_cost(self.start)

    def judge(self, x: Array) -> float:
        """The true cost of a recommendation, which must be feasible."""
        if not np.allclose(x, self.project(x), rtol=0, atol=1e-6 * self.width):
            raise ValueError(f"{self.name}: {x} is outside the leader's set")
        return self.true_cost(x)

    def gap_of(self, cost: float) -> float:
        """The share of the start's excess cost that is left at this cost."""
        return max((cost - self.best_cost) / (self.start_cost - self.best_cost), GAP_FLOOR)

    def gap(self, x: Array) -> float:
        return self.gap_of(self.judge(x))

    @cached_property
    def fingerprint(self) -> str:
        points = [self.start, *self.sample(3)]
        return fingerprint(f"{self.formula} {self.budget}", points, [*map(self.true_cost, points)])


def weighted(weights: Array, vector: str) -> str:
    """The formula of a weighted sum."""
    return " + ".join(f"{w!r}*{vector}[{i}]" for i, w in enumerate(weights.tolist()))
