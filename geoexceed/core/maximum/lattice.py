"""Evenly spaced points over a region, on its boundary and inside."""

import math

import numpy as np

from ..arrays import Floats
from .scene import Outline, Shape, area_of


def lattice(
    shape: Shape, most: int, *, finest: float, width_km: float = np.inf
) -> tuple[Floats, float]:
    """At most about `most` points in km, and their spacing, which has two significant digits.

    A strip whose `width_km` is given, and is below the spacing, gets no points inside.
    """
    outline = Outline(shape.paths)
    length = float((outline.ends - outline.starts).sum())
    area = area_of(shape)
    # The root of area / h² + length / h = most.
    spacing = max((length + math.sqrt(length**2 + 4 * most * area)) / (2 * most), finest)
    digit = 10 ** (math.floor(math.log10(spacing)) - 1)
    spacing = float(f"{math.ceil(spacing / digit) * digit:.2g}")

    positions = [
        np.append(np.arange(start, end, spacing), [] if shape.filled else [end])
        for start, end in zip(outline.starts, outline.ends, strict=True)
    ]
    groups = [outline.points(np.concatenate(positions))]
    if shape.filled and width_km > spacing:
        # Ring by ring, since small parts may lie millions of steps apart.
        origin = outline.vertices.min(axis=0) + spacing / 2
        nodes = [np.zeros((0, 2))]
        for ring in shape.paths:
            first, last = np.ceil((np.array([ring.min(0), ring.max(0)]) - origin) / spacing)
            columns = np.arange(first[0], last[0])
            for number in np.arange(first[1], last[1]):
                row = np.column_stack([columns, np.full(len(columns), number)])
                nodes.append(row[shape.encloses(origin + spacing * row)])
        groups.append(origin + spacing * np.unique(np.concatenate(nodes)[:, ::-1], axis=0)[:, ::-1])
    points = np.concatenate(groups)
    return points[shape.covers(points)], spacing
