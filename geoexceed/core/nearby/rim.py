"""Rice's bound on the regular octagon that just holds a small disc, between a lattice's nodes."""

import numpy as np
from scipy import ndimage

from ..arrays import Flags, Floats
from .intensities import STEPS
from .upper import Lattice

_SAMPLES = 8  # per step, of the weights


class SnugOctagon:
    """Weights that integrate the bilinear interpolation of intensities, around every inner node.

    They serve wherever the lattice resolves the intensities near the rim.
    """

    def __init__(self, lattice: Lattice) -> None:
        self._reach, radius = lattice.reach, lattice.radius / lattice.spacing
        ways = np.vstack([STEPS, -STEPS])
        lengths = np.hypot(*ways.T)
        along = ways / lengths[:, None]
        outward, side = along[:, ::-1] * [1, -1], 2 * radius * np.tan(np.pi / 8)
        offsets = side * ((np.arange(8 * _SAMPLES) + 0.5) / (8 * _SAMPLES) - 0.5)
        edges = radius * outward[:, None] + offsets[:, None] * along[:, None]
        self._weights = [
            self._spread(edge, side / length) for edge, length in zip(edges, lengths, strict=True)
        ]
        axis = radius * ((np.arange(16 * _SAMPLES) + 0.5) / (8 * _SAMPLES) - 1)
        points = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        inside = points[(points @ outward.T).max(axis=1) <= radius]
        self._weights += [self._spread(inside, 4 * side * radius), self._spread(edges[0, :1], 1)]
        apart = np.hypot(*(np.indices(self._weights[0].shape) - self._reach))
        self._rim = np.abs(apart - radius) < 2.5

    def _spread(self, points: Floats, total: float) -> Floats:
        nodes = np.arange(-self._reach, self._reach + 1)
        x, y = (np.maximum(1 - np.abs(each[:, None] - nodes), 0) for each in points.T)
        return y.T @ x * total / len(points)

    def _inner(self, values: Floats) -> Floats:
        return values[self._reach : -self._reach, self._reach : -self._reach]

    def sums(self, layers: Floats) -> Floats:
        """Of the eight layers of upcrossings, the interior term and the start's probability."""
        pairs = zip(layers, self._weights, strict=True)
        return self._inner(np.sum([ndimage.correlate(*pair) for pair in pairs], axis=0))

    def touches(self, cells: Flags) -> Flags:
        """Whether any of these cells is near each rim."""
        return self._inner(ndimage.binary_dilation(cells, self._rim))
