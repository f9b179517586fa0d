"""Li and Han's experiment: the gradient method on a quadratic game, with an inexact follower."""

from dataclasses import dataclass

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods import gradient
from firstmover.methods.guarantee import Guarantee, guarantee
from firstmover.methods.interface import Evidence, Situation, State

RADIUS = 0.1
STEP_SIZE = 0.01
ROUNDS = 1_000
EPSILONS = (0.01, 0.025, 0.04, 0.1, 0.2)
# The paper gives neither its matrices nor their size.
N, M = 2, 2


@dataclass(frozen=True)
class Quadratic:
    """f1 = (x'Px + 2x'Qy + y'Ry) / 2 against the best response y = Kx. The optimum is x = 0."""

    P: Array
    Q: Array
    R: Array
    K: Array
    start: Array

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Quadratic":
        """Both players' costs are positive definite, as in the paper."""
        roots = rng.normal(size=(2, N + M, N + M))
        leader, follower = (root @ root.T / (N + M) + np.eye(N + M) for root in roots)
        K = -np.linalg.solve(follower[N:, N:], follower[N:, :N])
        return cls(leader[:N, :N], leader[:N, N:], leader[N:, N:], K, np.ones(N))

    @property
    def hessian(self) -> Array:
        return self.P + self.Q @ self.K + self.K.T @ self.Q.T + self.K.T @ self.R @ self.K

    def game(self) -> Game:
        spec = {
            "leader": [{"name": f"x{i}", "start": start} for i, start in enumerate(self.start)],
            "follower": [{"name": f"y{j}"} for j in range(M)],
            "constants": {"P": self.P.tolist(), "Q": self.Q.tolist(), "R": self.R.tolist()},
            "minimize": "x @ P @ x / 2 + x @ Q @ y + y @ R @ y / 2",
            "method": {"kind": "gradient", "step_size": STEP_SIZE, "radius": RADIUS},
        }
        return Game(Spec.model_validate(spec))

    def guarantee(self, epsilon: float) -> Guarantee:
        eigenvalues = np.linalg.eigvalsh(self.hessian)
        return guarantee(
            n=N,
            epsilon=epsilon,
            radius=RADIUS,
            step_size=STEP_SIZE,
            convexity=float(eigenvalues[0]),
            smoothness=float(eigenvalues[-1]),
            lipschitz_x=_norm(self.Q),
            lipschitz_y=_norm(self.R),
            response_slope=_norm(self.K),
            response_curvature=0,
            kappa=_norm((self.Q.T + self.R @ self.K) @ np.linalg.inv(self.hessian)),
        )


def _norm(matrix: Array) -> float:
    return float(np.linalg.norm(matrix, 2))


@dataclass(frozen=True)
class Run:
    epsilon: float
    distances: Array
    """‖x - x*‖ at the start and after each round."""
    excess: float
    """f - f* after the last round."""
    guarantee: Guarantee

    @property
    def steady_distance(self) -> float:
        """The mean over the last fifth of the rounds."""
        return float(self.distances[-ROUNDS // 5 :].mean())


def run_all(seed: int) -> list[Run]:
    quadratic = Quadratic.draw(np.random.default_rng(seed))
    return [_run(quadratic, epsilon, seed) for epsilon in EPSILONS]


def _run(quadratic: Quadratic, epsilon: float, seed: int) -> Run:
    """Every response misses by exactly epsilon, in random directions that all runs share."""
    game, rng = quadratic.game(), np.random.default_rng([seed, 1])
    path = [game.start]
    state: State = {}
    for index in range(ROUNDS):
        situation = Situation(seed, index, path[-1], state, None, None)
        probes = gradient.probes(game, situation)
        errors = rng.normal(size=(len(probes), M))
        y = probes @ quadratic.K.T + epsilon * errors / np.linalg.norm(errors, axis=1)[:, None]
        zeros = np.zeros(len(probes), np.int64)
        evidence = Evidence(probes, y, zeros, np.arange(len(probes)), zeros)
        outcome = gradient.close(game, situation, probes, evidence)
        path.append(outcome.next_x)
        state = outcome.state
    excess = float(path[-1] @ quadratic.hessian @ path[-1] / 2)
    return Run(epsilon, np.linalg.norm(path, axis=1), excess, quadratic.guarantee(epsilon))
