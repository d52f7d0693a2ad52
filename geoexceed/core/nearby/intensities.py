"""The integrands of Rice's formula with no indicator, in closed form."""

import numpy as np

from ..arrays import Floats
from ..field import Field
from ..maximum.rates import condition, positive_part

# Half of the directions of an octagon's edges, in lattice steps. The others are their opposites.
STEPS = np.array([[1, 0], [1, 1], [0, 1], [-1, 1]])


def intensities(field: Field, points: Floats, levels: Floats, spacing: float) -> Floats:
    """(levels, 10, m): rows 0 to 7 are the expected upcrossings per lattice step along STEPS and
    then against them, row 8 is the interior term per lattice cell, and row 9 is (u − mean) / sd.
    """
    north, east = (np.tile(each, (len(points), 1)) for each in ([0, spacing], [spacing, 0]))
    jets = field.jets(points, north, east)
    mean, covariance = jets.mean.T, jets.covariance.transpose(1, 2, 0)
    floor = 1e-14 * field.variance
    sd, gain, given_level = condition(covariance, 0, floor)
    slope_sd, slope_gain, given_both = condition(given_level, 1, floor * 1e-8)
    directions = STEPS[:, ::-1]  # the jet holds the northward slope first
    along_sd = np.sqrt(
        np.einsum("di,ijm,dj->dm", directions, given_level[1:3, 1:3], directions).clip(1e-300)
    )
    east_sd, bend_sd = (np.sqrt(given_both[k, k].clip(1e-300)) for k in (2, 3))

    result = np.zeros((len(levels), 10, len(points)))
    for row, level in zip(result, levels, strict=True):
        z = row[9] = ((level - mean[0]) / sd).clip(-1e6, 1e6)
        expected = mean + gain * z
        slopes = directions @ expected[1:3]
        for weight, factor in field.spread.factor_nodes(z * z, 1):
            row[:4] += weight * positive_part(slopes, factor * along_sd)[0]
        row[4:8] = np.maximum(row[:4] - slopes, 0)
        row[:8] *= field.spread.density(z * z) / sd

        flat = -expected[1] / slope_sd
        expected += slope_gain * flat
        length = z * z + flat * flat
        for weight, factor in field.spread.factor_nodes(length, 2):
            rise, rising = positive_part(expected[2], factor * east_sd)
            bend, bending = positive_part(-expected[3], factor * bend_sd)
            # By Price's theorem, a covariance adds at most itself times P(both are positive).
            joint = np.maximum(-given_both[2, 3], 0) * factor**2 * np.minimum(rising, bending)
            row[8] += weight * (rise * bend + joint)
        row[8] *= field.spread.density(length, 2) / (sd * slope_sd)
    return result
