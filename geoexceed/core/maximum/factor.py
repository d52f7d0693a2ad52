"""The random factor f = √(ν / χ²_ν) of a Student field, for integrals over it."""

import numpy as np
from scipy import special

from ..arrays import Flags, Floats
from ..student import Student

_BELOW, _ABOVE = 5.5, 4.0  # standard deviations of ln f that `nodes` span


def light_tailed(spread: Student) -> bool:
    """Whether a rare level takes an unusual draw of the field, and not only an unusual factor."""
    return spread.degrees_of_freedom > 12


def factor_above(spread: Student, x: Floats) -> Floats:
    """P(f > x), for x ≥ 0."""
    if spread.normal:
        return (x < 1).astype(float)
    half = spread.degrees_of_freedom / 2
    return special.gammainc(half, half / np.clip(x, 1e-100, 1e100) ** 2)


def factor_exceeded_with(spread: Student, probability: Floats) -> Floats:
    if spread.normal:
        return np.ones(probability.shape)
    half = spread.degrees_of_freedom / 2
    return np.sqrt(half / special.gammaincinv(half, np.clip(probability, 1e-305, 1 - 1e-16)))


def typical_factor(spread: Student, z: Floats) -> Floats:
    """Given that the field is z of its standard deviations above its mean at some point."""
    return np.sqrt(1 + np.maximum(z * np.abs(z) - 1, 0) / (spread.degrees_of_freedom + 1))


def nodes(spread: Student, z: float, count: int) -> tuple[Floats, Floats]:
    """Evenly spaced ln f, where it matters for a least barrier of z, and P(f > each cell's ends).

    The first and last cells reach to 0 and to infinity. A Gaussian field has only one.
    """
    if spread.normal:
        return np.zeros(1), np.array([1.0, 0.0])
    logs = np.linspace(-_BELOW, _ABOVE, count) / np.sqrt(2 * spread.degrees_of_freedom)
    logs += np.log(typical_factor(spread, np.array(z)))
    inner = factor_above(spread, np.exp((logs[1:] + logs[:-1]) / 2))
    return logs, np.concatenate([[1.0], inner, [0.0]])


def quadrature(spread: Student, z: float, least: float) -> tuple[Floats, Floats, float]:
    """Values of f and their weights, for barriers up to z; and the chance of the higher values,
    which is negligible beside that of exceeding z, or else about `least`."""
    if spread.normal:
        return np.ones(1), np.ones(1), 0.0
    half, sd = spread.degrees_of_freedom / 2, (2 * spread.degrees_of_freedom) ** -0.5
    beyond = np.clip(spread.above(np.array([z])) / 100, least, 1e-5)
    logs = np.arange(-4.5 * sd, np.log(factor_exceeded_with(spread, beyond)[0]) + sd / 3, sd / 3)
    weights = special.softmax(-half * (2 * logs + np.expm1(-2 * logs)))
    return np.exp(logs), weights, float(beyond[0])


def risk_shares(spread: Student, z: Floats, tries: Floats) -> tuple[Floats, Floats]:
    """Roughly, for (levels, n) barriers that each stand for some independent `tries`: the share
    of each in the probability that any is exceeded, and that probability.

    Given f, the shares are far more uneven than Student's tails alone would say.
    """
    shares, totals = np.empty(z.shape), np.empty(len(z))
    for level, own in enumerate(np.clip(z, 0, 1e9)):
        logs, tails = nodes(spread, own.min(), 12)
        scaled = own * np.exp(-logs)[:, None]
        least = scaled.min(axis=1, keepdims=True) ** 2
        peaks = np.exp(np.maximum(least - scaled**2, -1000) / 2) * tries
        counts = peaks.sum(axis=1)
        chances = -np.diff(tails) * -np.expm1(-counts * np.exp(-least[:, 0] / 2) / 2)
        totals[level] = chances.sum()
        weights = np.maximum(chances, 1e-300)
        shares[level] = weights / weights.sum() / counts @ peaks
    return shares, totals


def holding(shares: Floats, left_out: float) -> Flags:
    """Which of the (levels, n) items to keep, so that each level loses at most that share."""
    ordered = np.sort(shares, axis=1)
    count = np.minimum((np.cumsum(ordered, axis=1) < left_out).sum(axis=1), shares.shape[1] - 1)
    return np.asarray((shares >= ordered[np.arange(len(shares)), count, None]).any(axis=0))
