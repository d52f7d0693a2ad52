"""Names for array types, and plain geometry of points."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

Floats = NDArray[Any]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


def distances(first: Floats, second: Floats) -> Floats:
    """(m, n) distances between (m, 2) and (n, 2) points."""
    return cdist(first, second)


def by_place(places: Floats) -> Indices:
    """A label for each point, which points at one place share."""
    return np.unique(np.ascontiguousarray(places).view(complex).ravel(), return_inverse=True)[1]


def compact_blocks(points: Floats, size: int) -> list[Indices]:
    """The positions of the points, in blocks of `size` that lie close together."""
    blocks, pending = [], [np.arange(len(points))]
    while pending:
        own = pending.pop()
        if len(own) <= size:
            blocks.append(np.sort(own))
            continue
        along = points[own, np.ptp(points[own], axis=0).argmax()]
        half = -(-len(own) // size) // 2 * size
        pending += reversed(np.split(own[np.argpartition(along, half)], [half]))
    return blocks
