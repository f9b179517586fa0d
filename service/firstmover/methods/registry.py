"""Which method plays a spec. A new method is named here."""

from firstmover.game.spec import Spec
from firstmover.methods import external, gradient, surrogate
from firstmover.methods.interface import Method


def method_for(spec: Spec) -> Method:
    if spec.method.kind == "gradient":
        return gradient
    return external if spec.external else surrogate
