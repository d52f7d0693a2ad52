"""One field as it is: where it may be misclassified, and what it would lose with each station."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...progress import check_cancelled
from ..arrays import Floats, by_place
from ..field import Field, standardised
from ..model import SAME_PLACE_KM
from ..transforms import Transform
from .choice import Places

_CELLS_AT_ONCE = 1000


@dataclass(frozen=True)
class Survey:
    wrong: Floats  # (cells,) the chance that each is misclassified
    concentration: Floats  # (cells,) the field's expected value
    losses: Floats  # (stations,) how much more mass is misclassified without each

    def __add__(self, other: "Survey") -> "Survey":
        return Survey(*map(np.add, vars(self).values(), vars(other).values()))

    def __mul__(self, weight: float) -> "Survey":
        return Survey(*(weight * each for each in vars(self).values()))


def survey(
    field: Field,
    transform: Transform,
    level: float,
    cells: Places,
    masses: Floats,
    stations: Floats,
) -> Survey:
    """Without a station the mean moves by its kriging weight times its held-out error. Where that
    changes a cell's class, the chance of error rises from p to 1 − p, judged by all readings."""
    shifts = [_shifts(field, index, stations) for index in range(len(field.parts))]
    wrong, concentration = np.empty((2, len(masses)))
    losses = np.zeros(len(stations))
    for start in range(0, len(masses), _CELLS_AT_ONCE):
        check_cancelled()
        block = slice(start, start + _CELLS_AT_ONCE)
        values = field.values(cells.points[block], cells.covariates[block])
        mean, variance = values.mean, field.variance_of(values)
        margins = np.abs(standardised(np.array(level), mean, np.sqrt(variance)))
        wrong[block] = field.spread.above(margins)
        concentration[block] = transform.moments(mean, variance * field.spread.variance)[0]
        without = mean[:, None]
        for part, seen, shift in zip(field.parts, values.parts, shifts, strict=True):
            without = without - (seen.explained + seen.trend_error @ part.whitened_terms.T) @ shift
        # Without a station that the trend depends on, there is no map, and a class is a guess.
        changed = np.where(np.isnan(without), 0.5, (without > level) != (mean[:, None] > level))
        losses += (masses[block] * (1 - 2 * wrong[block])) @ changed
    return Survey(wrong, concentration, losses)


def _shifts(field: Field, index: int, stations: Floats) -> Floats:
    """(readings, stations): the whitened errors of the readings at each station's place."""
    part = field.parts[index]
    groups = by_place(part.stations)
    apart, nearest = KDTree(part.stations).query(stations)
    belongs = (groups[:, None] == groups[nearest]) & (apart < SAME_PLACE_KM)
    spare = np.bincount(groups)[groups] <= part.contrasts
    errors = np.where(spare, part.held_out(groups)[0], np.nan)
    return part.whitener.T @ np.where(belongs, errors[:, None], 0)
