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
    curvature: float = 0.0
    """The cost's second derivative along the last move before any growth set in."""

    def record(
        self, gradient: Array, wanted: Array, move: Array, *, large: bool, improved: bool
    ) -> str | None:
        """Note a move, which limits may have cut from `wanted`. Returns the symptom, if any.

        `improved` says whether the cost is better than where the watch began.
        """
        last = np.array(self.move) if self.move else np.zeros(len(move))
        length = float(move @ move) ** 0.5
        slope = -float(gradient @ move) / length if length else 0.0
        cut_short = bool(wanted @ move > 1.02 * length**2)
        reverses = bool(move @ last < 0)
        last_length = float(last @ last) ** 0.5
        if last_length > 1e-100 and not self.growths:
            self.curvature = (float(gradient @ last) / last_length + self.slopes[-1]) / last_length

        if reverses and length > (1 + 1e-6) * last_length:
            self.growths += 1
        else:
            self.growths = 0
            self.longest_calm_move = max(self.longest_calm_move, length)

        limited = cut_short or self.cut_short
        slack = _RETRACE_CUT_SHORT if limited else _RETRACE_FREE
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
        # A biased follower can keep up a free swing near the optimum, with a sound step size.
        if self.swings >= _SWINGS and (limited or not improved):
            return "x bounces between the same two points"
        return None
