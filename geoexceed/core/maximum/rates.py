"""The integrands of Rice's formula for a Gaussian field, with no indicator: in closed form.

Jets are (W − u, W_a, W_c, W_aa). Their means are (4, ..., m), and their covariances (4, 4, m).
`floor` is the least variance of W.
"""

import numpy as np
from scipy import special

from ..arrays import Floats


def upcrossing_rate(mean: Floats, covariance: Floats, floor: float) -> Floats:
    """E[W_a⁺ | W = u] f_W(u)."""
    sd, gain, left = condition(covariance, 0, floor)
    z = np.clip(-mean[0] / sd, -1e6, 1e6)
    rise = positive_part(mean[1] + gain[1] * z, np.sqrt(left[1, 1].clip(1e-300)))[0]
    return rise * _bell(z * z) / (np.sqrt(2 * np.pi) * sd)


def entry_rate(
    mean: Floats, covariance: Floats, floor: float, along: Floats, normals: Floats
) -> Floats:
    """Of the crossings of a ring at which the set above u, within the region, has a leftmost point.

    There the x axis lies between the gradient and the inward normal, which holds for half of all
    upcrossings. `along` is (m, 2). The rate is an unbiased estimate, from one of `normals` each.
    """
    sd, gain, given_level = condition(covariance, 0, floor)
    slope_sd, slope_gain, left = condition(given_level, 1, floor * 1e-8)
    z = np.clip(-mean[0] / sd, -1e6, 1e6)
    slope, outward = mean[1] + gain[1] * z, mean[2] + gain[2] * z
    sign, outward_sd = rightward(along), np.sqrt(left[2, 2].clip(1e-300))
    total = 0.0
    for score in (normals, -normals):
        rise = np.maximum(sign * (slope + slope_sd * score), 0)
        lean = np.abs(along[:, 0]) * (outward + slope_gain[2] * score) - along[:, 1] * rise
        total += rise * special.ndtr(lean / np.maximum(np.abs(along[:, 0]) * outward_sd, 1e-150))
    return total / 2 * _bell(z * z) / (np.sqrt(2 * np.pi) * sd)


def rightward(steps: Floats) -> Floats:
    """±1 for each of (m, 2) steps. Of two points on an upright edge, the lower counts as left."""
    return np.sign(np.where(steps[:, 0] == 0, steps[:, 1], steps[:, 0]))


def leftmost_rate(mean: Floats, covariance: Floats, floor: float) -> Floats:
    """At least E[W_c⁺ W_aa⁻ | W = u, W_a = 0] f_{W, W_a}(u, 0)."""
    sd, gain, given_level = condition(covariance, 0, floor)
    slope_sd, slope_gain, left = condition(given_level, 1, floor * 1e-8)
    z = np.clip(-mean[0] / sd, -1e6, 1e6)
    flat = -(mean[1] + gain[1] * z) / slope_sd
    across, along = (mean[k] + gain[k] * z + slope_gain[k] * flat for k in (2, 3))
    rise, rising = positive_part(across, np.sqrt(left[2, 2].clip(1e-300)))
    bend, bending = positive_part(-along, np.sqrt(left[3, 3].clip(1e-300)))
    # By Price's theorem, a covariance adds at most itself times P(both are positive).
    joint = np.maximum(-left[2, 3], 0) * np.minimum(rising, bending)
    return (rise * bend + joint) * _bell(z * z + flat * flat) / (2 * np.pi * sd * slope_sd)


def condition(covariance: Floats, on: int, floor: float) -> tuple[Floats, Floats, Floats]:
    """The sd of one of four variables, the others' gain per sd of it, and what is left."""
    sd = np.sqrt(np.maximum(covariance[on, on], floor))
    gain = covariance[on] / sd
    return sd, gain, covariance - gain[:, None] * gain


def positive_part(mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """E[X⁺] and P(X > 0) of a normal X."""
    z = np.clip(mean / sd, -30, 30)
    positive = special.ndtr(z)
    return mean * positive + sd * np.exp(-z * z / 2) / np.sqrt(2 * np.pi), positive


def _bell(squared_length: Floats) -> Floats:
    return np.exp(-np.minimum(squared_length, 1400) / 2)
