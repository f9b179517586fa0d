import argparse
import itertools
import json
import math

import numpy as np
import pytest

from firstmover import guarantee
from firstmover.cli import reproduce
from tests.game.build import leaders
from tests.methods.gradient_play import any_basis, gradient_game, play

CONSTANTS = {
    "n": 1,
    "epsilon": 0.01,
    "radius": 0.1,
    "step_size": 0.5,
    "convexity": 1,
    "smoothness": 1,
    "lipschitz_x": 0,
    "lipschitz_y": 0,
    "response_slope": 0,
    "response_curvature": 0,
    "kappa": 0,
}


def norm(array):
    return float(np.linalg.norm(array, 2))


def test_the_corrected_bound_is_met_exactly_where_the_printed_one_is_broken():
    promised = guarantee(**CONSTANTS, conflict=1)
    game = gradient_game(0.5, leader=leaders([1]), follower=[{"name": "p"}], minimize="a^2/2 + p")
    played = play(game, lambda x: np.array([[0], [0.01], [-0.01]]), 60)
    assert played[0][1].gradient - 1 == pytest.approx([promised.corrected.b])
    assert (promised.corrected.b, promised.printed.b) == pytest.approx((0.1, 0.0612372))
    assert played[-1][1].next_x ** 2 / 2 == pytest.approx([promised.corrected.floor])
    assert promised.printed.floor is None


def test_the_printed_floor_follows_the_paper():
    printed = guarantee(**CONSTANTS | {"kappa": 2, "lipschitz_x": 3}).printed
    b = math.sqrt(4 * 1 + 2) * (0.01 / 0.1) / 4
    cross = 2 * 3 * b * 2 * 0.01
    assert printed.floor == pytest.approx((cross + 0.03**2) / (2 * (1 - 4 * b * b - cross)))


@pytest.mark.parametrize("change", [{"kappa": 10.1}, {"step_size": 1.01}])
def test_nothing_is_promised_outside_the_conditions(change):
    promised = guarantee(**CONSTANTS | change)
    assert (promised.corrected.floor, promised.rate) == (None, None)


@pytest.mark.parametrize("basis", ["coordinate", "simplex", [[1, 0], [0, 1], [-1, -1]]])
def test_the_best_radius_minimises_b(basis):
    constants = CONSTANTS | {"n": 2, "response_curvature": 3, "basis": basis}
    best = guarantee(**constants).best_radius
    b = [guarantee(**constants | {"radius": best * f}).corrected.b for f in (0.99, 1, 1.01)]
    assert b[1] < min(b[0], b[2])
    assert guarantee(**CONSTANTS).best_radius == math.inf


@pytest.mark.parametrize(
    "change", [{"n": 0}, {"radius": 0}, {"epsilon": math.nan}, {"kappa": -1}, {"convexity": 2}]
)
def test_a_bad_constant_is_named(change):
    with pytest.raises(ValueError, match=f"^{next(iter(change))}: "):
        guarantee(**CONSTANTS | change)


class Trial:
    """A random quadratic f1 against r(x) = Kx + shift + bend * sin(x[0]), and its guarantee."""

    def __init__(self, seed, *, conflict, bend=0.0):
        self.rng = rng = np.random.default_rng(seed)
        self.n = n = int(rng.integers(1, 4))
        root = rng.normal(size=(n + 2, n + 2))
        self.S = S = root @ root.T / (n + 2) + np.eye(n + 2)
        self.K, self.shift, self.bend = rng.normal(size=(2, n)), conflict * rng.normal(size=2), bend
        lift = np.vstack([np.eye(n), self.K])
        self.H = H = lift.T @ S @ lift
        self.best = -np.linalg.solve(H, lift.T @ S[:, n:] @ self.shift)
        basis, radius = any_basis(rng, n), rng.uniform(0.1, 0.5)
        step_size = rng.uniform(0.3, 0.99) / norm(H)
        constants = {
            "n": n,
            "radius": radius,
            "step_size": step_size,
            "basis": basis,
            "convexity": np.linalg.eigvalsh(H)[0],
            "smoothness": norm(H) * (1 + 1e-12),
            "lipschitz_x": norm(S[:n, n:]),
            "lipschitz_y": norm(S[n:, n:]),
            "response_slope": norm(self.K) + bend * math.sqrt(2),
            "response_curvature": bend * math.sqrt(2),
            "kappa": norm(S[n:] @ lift @ np.linalg.inv(H)),
            "conflict": norm(self.slopes(self.best)[1]),
        }
        # An error that uses up a good share of what the condition b κ < 1 allows.
        linear = constants | {"response_curvature": 0}
        b_for_one = guarantee(epsilon=1, **linear).corrected.b
        self.epsilon = rng.uniform(0.05, 0.7) / (b_for_one * constants["kappa"])
        self.promised = guarantee(epsilon=self.epsilon, **constants)
        self.game = gradient_game(
            step_size,
            radius,
            basis,
            leader=leaders(3 * rng.normal(size=n)),
            constants={"P": S[:n, :n].tolist(), "Q": S[:n, n:].tolist(), "R": S[n:, n:].tolist()},
            minimize="x @ P @ x / 2 + x @ Q @ y + y @ R @ y / 2",
        )

    def response(self, x):
        return x @ self.K.T + self.shift + self.bend * np.sin(x[..., :1])

    def slopes(self, x):
        """∇f and D2 f1."""
        dx, dy = np.split(self.S @ np.r_[x, self.response(x)], [self.n])
        jacobian = self.K + self.bend * np.cos(x[0]) * np.eye(self.n)[0]
        return dx + jacobian.T @ dy, dy

    def worst_replies(self, probes, harm):
        """Each reply is off by ε along D2 f1, with whichever signs do the most harm."""
        _, w = self.slopes(probes[0])
        signs = np.array(list(itertools.product([-1, 1], repeat=len(probes))))
        replies = self.response(probes) + self.epsilon * signs[:, :, None] * w / norm(w)
        slopes = np.c_[np.tile(probes[0], (len(signs), 1)), replies[:, 0]] @ self.S
        rises = np.einsum("kpm,km->kp", replies[:, 1:] - replies[:, :1], slopes[:, self.n :])
        estimates = slopes[:, : self.n] + rises @ np.linalg.pinv(probes[1:] - probes[0]).T
        return replies[np.argmax(harm(probes[0], estimates))]

    def excess(self, x):
        return np.einsum("...i,ij,...j", x - self.best, self.H, x - self.best) / 2


@pytest.mark.parametrize("seed", range(40))
def test_the_estimate_is_within_the_bound_against_a_worst_case_follower(seed):
    trial = Trial(seed, conflict=1, bend=seed % 3)
    true, w = trial.slopes(trial.game.start)

    def error(x, estimates):
        return np.linalg.norm(estimates - true, axis=-1)

    ((_, outcome),) = play(trial.game, lambda probes: trial.worst_replies(probes, error), 1)
    bound = trial.promised.corrected
    assert 0 < norm(outcome.gradient - true) <= bound.a * trial.epsilon + bound.b * norm(w)


@pytest.mark.parametrize("conflict", [0, 5])
@pytest.mark.parametrize("seed", range(15))
def test_every_round_contracts_towards_the_floor(seed, conflict):
    trial = Trial(seed, conflict=conflict)
    floor, rate = trial.promised.corrected.floor, trial.promised.rate

    def next_excess(x, estimates):
        return trial.excess(x - trial.game.spec.method.step_size * estimates)

    played = play(trial.game, lambda probes: trial.worst_replies(probes, next_excess), 40)
    assert len(played) == 40
    for probes, outcome in played:
        before, after = trial.excess(probes[0]), trial.excess(outcome.next_x)
        assert after - floor <= rate * (before - floor) + 1e-12


def reproduce_with(*arguments):
    parser = argparse.ArgumentParser()
    reproduce.add_arguments(parser)
    return reproduce.run(parser.parse_args(arguments))


def test_reproduce_shows_the_papers_two_findings(tmp_path, capsys):
    assert reproduce_with("--out", str(tmp_path / "new"), "--json") == 0
    runs = json.loads(capsys.readouterr().out)["runs"]
    assert [run["epsilon"] for run in runs] == [0.01, 0.025, 0.04, 0.1, 0.2]
    assert (np.diff([run["steady_distance"] for run in runs]) > 0).all()
    for bound in ("printed_bound", "corrected_bound"):
        assert (np.diff([0] + [run[bound] - run["final_excess"] for run in runs[:3]]) > 0).all()
    assert [path.read_bytes()[1:4] for path in (tmp_path / "new").iterdir()] == [b"PNG"] * 2


def test_reproduce_explains_a_directory_that_it_cannot_write(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert reproduce_with("--out", str(tmp_path / "file")) == 1
    assert "choose another --out" in capsys.readouterr().err
