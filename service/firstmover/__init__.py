"""The firstmover service. Only `guarantee` is public here: programs use `firstmover_client`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from firstmover.methods.guarantee import guarantee

__all__ = ["guarantee"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that the command line starts without NumPy.
    if name == "guarantee":
        from firstmover.methods.guarantee import guarantee

        return guarantee
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
