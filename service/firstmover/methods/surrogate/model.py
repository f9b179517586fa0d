"""From responses to plausible followers: screen, pool, fit and draw."""

from typing import Any, NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Evidence
from firstmover.methods.surrogate.answers import screening
from firstmover.methods.surrogate.answers.crowd import Crowd, find_crowd, pool_crowd
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.shapes import subspace
from firstmover.methods.surrogate.shapes.draws import Draws, Ensemble, complete
from firstmover.methods.surrogate.shapes.kernels import Kernel, Spectrum
from firstmover.methods.surrogate.shapes.kinks import structure
from firstmover.methods.surrogate.shapes.kinks.chain import Chain
from firstmover.methods.surrogate.shapes.kinks.planes import Kinks
from firstmover.methods.surrogate.shapes.market import shares
from firstmover.methods.surrogate.shapes.smooth import SmoothFit
from firstmover.methods.surrogate.sites import Sites, group, pool, steadiness, thinned

Memory = dict[str, Any]
"""Where the chain stopped, for the next round's to start from."""

SHORT, LONG, GENTLE = Kernel(0.2, rough=True), Kernel(0.6, rough=True), Kernel(0.8, rough=False)
DISTANT_LENGTH = 0.3
LARGEST = 1e60
"""A response counts as at most this many times the usual size."""
MANY_OUTPUTS = 20
"""More than this are replaced by their principal components."""
CHAIN_INPUTS = 24
"""With more inputs the chain is too slow, and the quick model serves alone."""
LEADING_COMPONENTS, LEADING_INPUTS = 6, 6
"""Of many outputs, the chain gets so many components, and only with so few inputs."""
CHAIN_MOVES, THOROUGH_MOVES = 120, 800
CHAIN_SWEEPS, THOROUGH_SWEEPS = 32, 86
"""A sweep takes a move for each kink, so a simple follower needs far fewer than all the moves."""
MEANS_PER_MOVE = 400
"""A move takes twice as long with this many site means, so there are fewer moves."""
PAIRS, FEW_PAIRS = 64, 16
"""Pairs of draws: usually, and for many outputs."""
CURVED_STRETCH, COMPONENTS_STRETCH = 1.35, 2.0
"""No model of a curved follower is quite right, and one of principal components least of all. So
their intervals are this much wider. The factors were set by measuring coverage."""


class Model(NamedTuple):
    ensemble: Ensemble
    noise: Array
    """(m,) the standard deviation of one response's error."""
    offset: float
    """The variance of a follower's own offset, over that of the ensemble's noise."""
    stretch: float
    """How much wider an interval must be than the ensemble makes it."""
    structures: list[structure.Structure]
    """Those of the chain, if the ensemble was drawn from them."""
    verdicts: screening.Verdicts
    sites: Sites
    memory: Memory


def fit(
    game: Game,
    region: Region,
    evidence: Evidence,
    memory: Memory,
    rng: np.random.Generator,
    *,
    thorough: bool,
) -> Model:
    """`thorough` is for an answer that may be final. `memory` is the last round's, or empty."""
    kinks = _recalled(region, memory)
    sites, unit, verdicts, crowd = _pooled(game, region, evidence, kinks, thorough)
    sites, level, spread = sites.standardised()
    level, spread = level * unit, spread * unit
    many = game.m > MANY_OUTPUTS
    distant = Kernel(DISTANT_LENGTH, rough=True, calm=region.to_unit(region.home))
    kernels = [SHORT, LONG, GENTLE] if many else [SHORT, LONG, GENTLE, distant]
    spectra = [Spectrum(kernel, sites) for kernel in kernels]
    smooth, mixing = SmoothFit(sites, spectra), np.diag(spread)
    noise, pairs = smooth.noise * spread, FEW_PAIRS if many else PAIRS
    units = shares.Units(region.to_unit(np.zeros(game.n)), -level / spread, spread)
    detailed = game.m if region.size <= CHAIN_INPUTS and not many else 0
    market = _market(smooth, units, float(smooth.score.max(axis=1).sum())) if many else None
    as_components = many and not market
    if as_components:
        sites, mixing = subspace.principal_components(smooth, mixing)
        smooth = SmoothFit(sites, spectra)
        detailed = LEADING_COMPONENTS if region.size <= LEADING_INPUTS else 0
    leading, rest = np.split(np.arange(len(mixing)), [detailed])
    parts = []
    if len(rest):
        parts.append((market.draw(pairs, rng) if market else smooth.draw(rest, pairs, rng), rest))
    visited: list[structure.Structure] = []
    if detailed:
        chain = Chain(
            sites.mixed(np.eye(len(mixing))[:, leading]), spectra, smooth.noise[leading], rng
        )
        chain.resume(kinks, np.array(memory.get("slopes", []), bool))
        try:
            draws, visited = _in_detail(chain, None if many else units, pairs, thorough)
            memory = _remember(chain, region)
        except np.linalg.LinAlgError:
            # The same data would fail again at every attempt, and the session with them.
            draws, memory = smooth.draw(leading, pairs, rng), {}
        parts.insert(0, (draws, leading))
    terms = [term for draws, outputs in parts for term in complete(draws, sites, outputs, rng)]
    errors = np.concatenate([np.median(draws.noise, axis=0) for draws, _ in parts])
    ensemble = Ensemble(terms, 2 * pairs, level, mixing, errors)
    if not many:
        ensemble = subspace.keeping_relations(ensemble, sites)
    offset, quirk = (crowd.offset, crowd.quirk) if crowd else (0, 0)
    noise = (noise if as_components else errors * spread) * np.sqrt(1 + offset + quirk)
    stretch = COMPONENTS_STRETCH if as_components else CURVED_STRETCH
    stretch = stretch if smooth.curved() else 1
    return Model(ensemble, noise, offset, stretch, visited, verdicts, sites, memory)


def _pooled(
    game: Game, region: Region, evidence: Evidence, kinks: Kinks, thorough: bool
) -> tuple[Sites, Array, screening.Verdicts, Crowd | None]:
    """The sound responses, their unit, the verdicts on all, and how followers differ."""
    u, centre = region.to_unit(evidence.x), region.to_unit(region.home)
    stuck = (evidence.y <= game.follower_lower) | (evidence.y >= game.follower_upper)
    # Responses of any size become about 1, so that their squares cannot overflow.
    unit = np.quantile(np.abs(evidence.y[thinned(len(u))]), 0.5, axis=0, method="lower")
    unit = np.where(unit > 0, unit, np.abs(evidence.y).max(axis=0) + LARGEST**-2)
    y, groups = np.clip(evidence.y / unit, -LARGEST, LARGEST), group(u, centre)
    verdicts = screening.screen(groups, u, y, stuck, kinks)
    sound = ~verdicts.wild
    if thorough:
        # No second opinion is coming, and one doubtful answer could undo all the others.
        sound &= ~(verdicts.doubted & (evidence.probe >= 0))
    if not sound.all():
        groups, y = groups.only(sound, u), y[sound]
    floor, weight = screening.rounding_error(y), steadiness(groups, y)
    crowd = find_crowd(groups, y, weight, evidence.follower[sound], floor)
    sites = pool_crowd(groups, y, weight, floor, crowd) if crowd else pool(groups, y, weight, floor)
    return sites, unit, verdicts, crowd


def _in_detail(
    chain: Chain, units: shares.Units | None, pairs: int, thorough: bool
) -> tuple[Draws, list[structure.Structure]]:
    """Draws from the chain, with its structures, or else from a market that beats it.

    `units` is None for components, which cannot be shares.
    """
    sites = chain.sites
    moves, sweeps = (THOROUGH_MOVES, THOROUGH_SWEEPS) if thorough else (CHAIN_MOVES, CHAIN_SWEEPS)
    visited = chain.run(moves / (1 + sites.y.size / MEANS_PER_MOVE), sweeps)
    if units:
        rival = float(np.mean([state.evidence for state in visited]))
        if market := _market(chain, units, rival):
            return market.draw(pairs, chain.rng), []
    return structure.draw(visited, sites, chain.spectra, pairs, chain.rng), visited


def _market(fit: SmoothFit | Chain, units: shares.Units, evidence: float) -> shares.ShareFit | None:
    """One that beats the `evidence` of this fit, if there is one."""
    spectrum = next(spectrum for spectrum in fit.spectra if spectrum.kernel is LONG)
    return shares.challenge(fit.sites, units, spectrum, fit.noise, evidence)


def _remember(chain: Chain, region: Region) -> Memory:
    """Planes are kept in terms of x, since the region may change."""
    planes, links, sides, widths = chain.kinks
    normals = planes[:, :-1] / region.width
    return {
        "planes": np.c_[normals, planes[:, -1] - normals @ region.middle].tolist(),
        "links": links.tolist(),
        "sides": sides.tolist(),
        "widths": widths.tolist(),
        "slopes": chain.slopes.astype(int).tolist(),
    }


def _recalled(region: Region, memory: Memory) -> Kinks:
    planes = np.array(memory.get("planes", []))
    if planes.shape[1:] != (region.size + 1,):
        return Kinks.none(region.size, 0)
    normals, offsets = planes[:, :-1], planes[:, -1]
    planes = np.c_[normals * region.width, offsets + normals @ region.middle]
    kinks = Kinks(
        planes,
        np.array(memory["links"]),
        np.array(memory["sides"], np.intp),
        np.array(memory["widths"]),
    )
    return kinks.renumbered(kinks.numbers)
