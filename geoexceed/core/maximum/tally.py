"""Monte Carlo averages, and the error that goes with them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices

# Standard errors in a margin. A normal average would pass it once in 4,300 times, which leaves
# room for skewness within the stated confidence of 99.9%.
SIGMAS = 3.5


@dataclass(frozen=True)
class Estimate:
    """Per level. `noise` adds in quadrature between independent estimates, `unseen` linearly."""

    mean: Floats
    noise: Floats
    unseen: Floats  # what outcomes too rare to have been drawn could add or take away

    @classmethod
    def exact(cls, value: Floats) -> "Estimate":
        return cls(value, np.zeros_like(value), np.zeros_like(value))

    @property
    def margin(self) -> Floats:
        return self.noise + self.unseen

    def where(self, chosen: Flags, other: "Estimate") -> "Estimate":
        """This at the chosen levels, and the other elsewhere."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Estimate(*(np.where(chosen, one, another) for one, another in pairs))

    def __add__(self, other: "Estimate") -> "Estimate":
        noise = np.hypot(self.noise, other.noise)
        return Estimate(self.mean + other.mean, noise, self.unseen + other.unseen)

    def __mul__(self, weight: float) -> "Estimate":
        return Estimate(self.mean * weight, self.noise * weight, self.unseen * weight)


class Tally:
    """Independent samples for each level, kept in units of `scale` so that squares stay finite."""

    def __init__(self, scale: Floats, least_jump: Floats | float) -> None:
        """`least_jump` is the size that an outcome not yet drawn is assumed to have, at least."""
        self._scale = np.maximum(scale, 1e-300)
        self._least_jump = least_jump
        self._powers = np.zeros((3, len(scale)))
        self.count = np.zeros(len(scale), int)

    def add(self, level: int | np.intp, samples: Floats) -> None:
        scaled = np.minimum(samples / self._scale[level], 1e100)
        self.count[level] += len(scaled)
        self._powers[:, level] += scaled.sum(), scaled @ scaled, scaled**2 @ scaled

    @property
    def sd(self) -> Floats:
        return self._scale * np.sqrt(self._moments()[1])

    def estimate(self) -> Estimate:
        """The margin is Wilson's, generalised: the third moment over the second is the size of
        the outcomes that skew the average, and n draws can miss a rate of z² / 2n of them."""
        count, (mean, second, third) = np.maximum(self.count, 1), self._moments()
        jump = np.maximum(self._scale * np.abs(third) / np.maximum(second, 1e-12), self._least_jump)
        noise = SIGMAS * self._scale * np.sqrt(second / count)
        return Estimate(mean * self._scale, noise, SIGMAS**2 / 2 * jump / count)

    def _moments(self) -> tuple[Floats, Floats, Floats]:
        mean, squares, cubes = self._powers / np.maximum(self.count, 1)
        return mean, np.maximum(squares - mean**2, 0), cubes - 3 * mean * squares + 2 * mean**3

    def unfinished(self, allowed: Floats, fewest: int) -> Indices:
        return np.flatnonzero((self.count < fewest) | (self.estimate().margin > allowed))
