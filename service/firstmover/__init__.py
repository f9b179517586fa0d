"""The firstmover service. `local` and `optimize` run it inside a program.

They and `guarantee` are all that is public here. A program that has a server uses
`firstmover_client`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from firstmover.embedded import local, optimize
    from firstmover.methods.guarantee import guarantee

__all__ = ["guarantee", "local", "optimize"]

_HOMES = {"guarantee": "methods.guarantee", "local": "embedded", "optimize": "embedded"}


def __getattr__(name: str) -> object:
    # Imported on first use, so that the command line starts without NumPy.
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
