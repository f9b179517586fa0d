"""Bayesian optimisation of a composite objective (Astudillo and Frazier, 2019), with BoTorch.

Like the surrogate, it models each part of the response and puts draws through the known formula.
"""

from typing import Any

import numpy as np
import torch
from botorch.acquisition import qLogNoisyExpectedImprovement, qSimpleRegret
from botorch.acquisition.objective import GenericMCObjective
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from gpytorch.mlls import ExactMarginalLogLikelihood
from scipy.stats import qmc
from torch import Tensor

from benchmarks.optimisers.objective import Advice, Objective
from benchmarks.optimisers.problem import Problem
from firstmover.game.cost import Array

DRAWS, RAW_POINTS, RESTARTS, STEPS = 64, 128, 4, 20
REFIT_GROWTH = 1.1
"""The kernels' constants are fitted again whenever the data have grown by this factor."""


class _Gain(torch.autograd.Function):
    """The formula at points of the unit cube, negated and scaled, with its exact derivatives."""

    @staticmethod
    def forward(context: Any, problem: Problem, unit: Tensor, y: Tensor) -> Tensor:
        x = problem.bounds[0] + problem.width * unit.detach().numpy().reshape(-1, problem.n)
        cost = problem.game.cost.derivatives(x, y.detach().numpy().reshape(-1, problem.m))
        value, dx, dy = (torch.from_numpy(-part / problem.cost_spread) for part in cost)
        context.save_for_backward(problem.width * dx.reshape(unit.shape), dy.reshape(y.shape))
        return value.reshape(y.shape[:-1])

    @staticmethod
    def backward(context: Any, slope: Tensor) -> tuple[None, Tensor, Tensor]:
        dx, dy = context.saved_tensors
        return None, slope[..., None] * dx, slope[..., None] * dy


def gain(problem: Problem) -> GenericMCObjective:
    def of_draws(samples: Tensor, X: Tensor) -> Tensor:
        return _Gain.apply(problem, X.expand(*samples.shape[:-1], problem.n), samples)

    return GenericMCObjective(of_draws)


def _maximise(acquisition: Any, problem: Problem, effort: int = 1) -> Array:
    constraints = None
    if problem.unit_limit:
        row, most = problem.unit_limit
        constraints = [(torch.arange(problem.n), torch.from_numpy(-row), -most)]
    point, _ = optimize_acqf(
        acquisition,
        bounds=torch.tensor([[0.0], [1.0]], dtype=torch.double).expand(2, problem.n),
        q=1,
        num_restarts=effort * RESTARTS,
        raw_samples=effort * RAW_POINTS,
        inequality_constraints=constraints,
        options={"maxiter": effort * STEPS, "n_burnin": 200, "n_thinning": 4},
        retry_on_optimization_warning=False,
    )
    return point[0].numpy()


def optimise(objective: Objective, seed: int) -> Advice:
    """It recommends the best expected cost: among the points asked, and at the end anywhere."""
    problem = objective.problem
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    for point in [objective.best_point, *qmc.Halton(problem.n, rng=seed).random(2 * problem.n + 1)]:
        objective(point)
    advice, goal = dict(objective.advice), gain(problem)
    constants, fitted_at = {}, 0
    while True:
        x, y = (torch.from_numpy(np.array(part)) for part in (objective.points, objective.replies))
        last = objective.responses >= problem.budget
        model = SingleTaskGP(x, y)
        if last or len(x) >= REFIT_GROWTH * fitted_at:
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            constants, fitted_at = dict(model.named_parameters()), len(x)
        else:
            model.load_state_dict(model.state_dict() | constants, keep_transforms=False)
        expected = qSimpleRegret(model, SobolQMCNormalSampler(torch.Size([DRAWS])), goal)
        if last:
            return advice | {len(x): problem.from_unit(_maximise(expected, problem, effort=4))}
        with torch.no_grad():
            advice[len(x)] = problem.from_unit(x[expected(x[:, None]).argmax()].numpy())
        sampler = SobolQMCNormalSampler(torch.Size([DRAWS]))
        improvement = qLogNoisyExpectedImprovement(model, x, sampler, goal)
        objective(_maximise(improvement, problem))
