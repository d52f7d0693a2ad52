"""Shapes in longitude and latitude whose edges cross the 180th meridian."""

from typing import Any

import numpy as np
import shapely

from ..errors import InputError
from .shapes import single_parts


def the_short_way(shape: Any, turn: float, described: str) -> Any:
    """An edge from 179 to -179 goes to 181. Without such an edge, `shape` itself is returned."""
    parts = single_parts(shape)
    joined = [_joined(part, turn, described) for part in parts]
    if all(new is old for new, old in zip(joined, parts, strict=True)):
        return shape
    return joined[0] if len(joined) == 1 else _collected(joined)


def _collected(parts: list[Any]) -> Any:
    dimensions = set(shapely.get_dimensions(parts))
    if dimensions == {2}:
        return shapely.multipolygons(parts)
    return (shapely.multilinestrings if dimensions == {1} else shapely.geometrycollections)(parts)


def _joined(part: Any, turn: float, described: str) -> Any:
    is_polygon = shapely.get_dimensions(part) == 2
    x = shapely.get_coordinates(part.exterior if is_polygon else part)[:, 0]
    steps = np.abs(np.diff(x))
    if not (steps > turn / 2).any():
        return part
    unwrapped = np.unwrap(x, period=turn)
    circles_pole = is_polygon and abs(unwrapped[-1] - unwrapped[0]) > turn / 2
    whole_turns = np.allclose(steps[steps > turn / 2], turn)
    if whole_turns and (circles_pole or np.ptp(unwrapped) < 1e-9):
        return part  # a cap or a belt, drawn from edge to edge of the world
    if circles_pole:
        raise InputError(
            f"{described} has an edge that spans more than 180 degrees of longitude, and seems to "
            "circle a pole. Give the layer in a projected CRS, or add vertices along that edge."
        )
    middle = (unwrapped.min() + unwrapped.max()) / 2
    return shapely.transform(
        part, lambda xy: xy - np.outer(np.round((xy[:, 0] - middle) / turn), [turn, 0])
    )
