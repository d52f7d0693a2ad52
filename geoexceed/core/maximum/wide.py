"""One member's bounds for a region that is many local ranges wide."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .anchors import Anchors
from .circulant import LatticeField, affordable_nodes
from .conditional import Conditional
from .discrete import Discrete
from .factor import holding, risk_shares
from .layout import LEFT_OUT, lay_out, scattered_points, special_points, wanted_spacing
from .member import Effort, scale_of
from .simulated import Simulated
from .survey import Survey
from .tally import Estimate

# At the tolerance of 0.02, and for all members together where it says so.
_USUAL = 0.02
_NODES, _ANCHORS = 60_000, 1400
_NORMALS = 10_000_000  # together
_DRAWS_OF_COARSE = 2000  # together
_MOST_DRAWS = 20_000
_NOISE = 2.5  # tolerances; the bounds lie farther apart than that anyway


@dataclass(frozen=True)
class Enclosure:
    """Per level."""

    at_least: Floats  # exact
    lower: Estimate
    upper: Estimate
    estimate: Floats
    start: Floats
    interior: Floats  # its part of `upper`


def enclose(survey: Survey, effort: Effort, random: np.random.Generator) -> Enclosure:
    scene, special = survey.scene, special_points(survey)
    start = scene.chance_at(scene.start)[:, 0]
    at_least = scene.chance_at(special).max(axis=1)
    lower, ones = Estimate.exact(at_least), np.ones(len(at_least))
    # Like the draws, the time grows with the inverse square of the tolerance, but only so far.
    more = float(np.clip(_USUAL / effort.tolerance, 0.25, 5))
    work = effort.share * more**2
    if (at_least < 1 - effort.tolerance / 4).any():
        found = _lower(survey, special, effort, more, work, random)
        lower = found.where(found.mean - found.margin > at_least, lower)
    open_levels = np.flatnonzero(lower.mean < 1 - effort.tolerance)
    if not len(open_levels):
        inside = (1 - start) * scene.shape.filled
        return Enclosure(at_least, lower, Estimate.exact(ones), lower.mean, start, inside)

    draws = int(np.clip(_DRAWS_OF_COARSE * work, 256, _MOST_DRAWS))
    upper = Conditional(survey, draws, random).upper(open_levels)
    mean, margin = upper.bound.mean, upper.bound.margin
    if ((margin > 2 * _NOISE * effort.noise * mean) & (mean < 1)).any():
        upper = Conditional(survey, min(4 * max(draws, 500), _MOST_DRAWS), random).upper(
            open_levels
        )
    bound = upper.bound.where(upper.bound.mean < 1, Estimate.exact(ones))
    estimate = np.clip(upper.estimate, lower.mean, np.maximum(bound.mean, lower.mean))
    interior = np.maximum(bound.mean - start, 0) * upper.inside
    return Enclosure(at_least, lower, bound, estimate, start, interior)


def _lower(
    survey: Survey,
    special: Floats,
    effort: Effort,
    more: float,
    work: float,
    random: np.random.Generator,
) -> Estimate:
    """On a grid by FFT, unless a line or a thin shape is better served by anchors."""
    scene, spacing, noise = survey.scene, wanted_spacing(survey), _NOISE * effort.noise
    anchors = int(_ANCHORS * np.clip(more, 0.5, 2.5))
    if scene.shape.filled and affordable_nodes(scene.field):
        layout = lay_out(survey, spacing, int(_NODES * np.clip(more, 0.5, 4)), random)
        if len(layout.nodes) > anchors / 3 and layout.grid.spacing < scene.thickness_km:
            left_out = layout.peaks.terms if layout.peaks else ()
            drawn = LatticeField(scene.field, layout.grid, layout.nodes, special, left_out)
            if layout.peaks is None:
                z = (scene.levels[:, None] - drawn.mean) / np.maximum(drawn.sd, scene.least_sd)
                kept = holding(
                    risk_shares(scene.field.spread, z, np.full(z.shape[1], 0.3))[0], LEFT_OUT
                )
                kept[drawn.node_count :] = True
                drawn.keep(kept)
            simulated = Simulated(drawn, layout.peaks, scene.levels, random)
            return simulated.estimate(survey.guess, noise, _NORMALS * work)
    points = np.vstack([scattered_points(scene, 0.8 * spacing, anchors), special])
    at = Anchors.at(scene.field, points, np.ones(len(points), bool))
    discrete = Discrete(at, scene.levels, random)
    return discrete.estimate(np.maximum(noise, 0.01) * scale_of(discrete.rough))[0]
