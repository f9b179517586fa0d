import json
import re
from pathlib import Path

import numpy as np
import pytest

from firstmover.game import spec
from firstmover.game.formula.functions import FUNCTIONS
from firstmover.game.game import Game
from tests.game.build import build

DOCS = Path(__file__).parents[2] / "docs"
SPEC_PAGE = (DOCS / "reference/spec.md").read_text(encoding="utf-8")


def example(page, language):
    return re.search(f"```{language}\n(.*?)```", page, re.DOTALL)[1]


def test_every_field_and_function_is_documented():
    models = [spec.Spec, spec.LeaderVariable, spec.FollowerVariable, spec.Stop]
    models += [spec.ContextVariable]
    models += [spec.GradientSettings, spec.SurrogateSettings]
    names = {name for model in models for name in model.model_fields} | set(FUNCTIONS)
    assert names <= set(re.findall(r"`(\w+)[`(]", SPEC_PAGE))


def test_the_example_spec_is_playable():
    game = Game(spec.Spec.model_validate(json.loads(example(SPEC_PAGE, "json"))))
    assert game.cost.values(game.start[None], np.array([[1.0, 2.0]])) == [8]


def test_slopes_at_kinks_are_as_documented():
    cost = build(minimize="abs(a) + max(b, 0) + min(p, q)").cost
    _, dx, dy = cost.derivatives(np.zeros((1, 3)), np.zeros((1, 2)))
    assert (dx.tolist(), dy.tolist()) == ([[0, 0.5, 0]], [[0.5, 0.5]])


def test_the_guarantees_example_runs():
    names = {}
    exec(example((DOCS / "explanation/gradient.md").read_text(encoding="utf-8"), "python"), names)
    assert names["bound"].best_radius == pytest.approx(0.2)
