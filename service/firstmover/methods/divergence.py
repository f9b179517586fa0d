"""Tell a step size that is too large from responses that are merely noisy.

Too large a step overshoots, so each move undoes the last. The moves then either grow, or settle
into a swing between two points, usually the bounds. Noise reverses moves too, but it neither
keeps lengthening them nor brings the same slopes back round after round.
"""

from dataclasses import dataclass, field

import numpy as np

from firstmover.game.cost import Array

# (growing reversals in a row, factor over the longest move before them): any pair is proof.
_PROOFS_OF_GROWTH = ((2, 1000.0), (5, 30.0), (25, 0.0))
_SWINGS = 8
# How closely a swing must retrace the last move, as a share of its length. One that no limit
# cuts short must be closer, because a convergent oscillation also retraces its path.
_RETRACE_CUT_SHORT = 0.25
_RETRACE_FREE = 0.01


@dataclass
class Watch:
    """What is remembered of recent moves. Its fields are stored as JSON."""

    move: list[float] = field(default_factory=list)
    slopes: list[float] = field(default_factory=list)
    """The rate of descent along each of the last two moves, at its start."""
    cut_short: bool = False
    longest_calm_move: float = 0.0
    growths: int = 0
    swings: int = 0

    def curvature(self, gradient: Array) -> float:
        """The cost's second derivative along the last move, given the gradient at its end."""
        length = float(np.linalg.norm(self.move))
        return float(gradient @ self.move / length + self.slopes[-1]) / length if length else 0.0

    def record(self, gradient: Array, wanted: Array, move: Array, large: bool) -> str | None:
        """Note a move, which limits may have cut from `wanted`. Returns the symptom, if any."""
        last = np.array(self.move) if self.move else np.zeros(len(move))
        length = float(move @ move) ** 0.5
        slope = -float(gradient @ move) / length if length else 0.0
        cut_short = bool(wanted @ move > 1.02 * length**2)
        reverses = bool(move @ last < 0)

        if reverses and length**2 > (1 + 1e-6) * (last @ last):
            self.growths += 1
        else:
            self.growths = 0
            self.longest_calm_move = max(self.longest_calm_move, length)

        slack = _RETRACE_CUT_SHORT if cut_short or self.cut_short else _RETRACE_FREE
        retraces = reverses and large and np.linalg.norm(move + last) <= slack * length
        same_slope = len(self.slopes) == 2 and abs(slope - self.slopes[0]) <= 0.4 * slope
        self.swings = self.swings + 1 if retraces and same_slope else 0
        self.move, self.cut_short = move.tolist(), cut_short
        self.slopes = [*self.slopes[-1:], slope]

        if large and any(
            self.growths >= count and length >= factor * self.longest_calm_move
            for count, factor in _PROOFS_OF_GROWTH
        ):
            return "each step overshoots further than the last"
        if self.swings >= _SWINGS:
            return "x bounces between the same two points"
        return None
