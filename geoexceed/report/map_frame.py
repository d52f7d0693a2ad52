"""The part of the world that a map shows, its size on paper, and its true scale."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from ..data.cell_size import Bounds
from ..data.crs import EARTH, transformer


@dataclass(frozen=True)
class Frame:
    crs: CRS
    bounds: Bounds
    width: float  # inches
    height: float

    @classmethod
    def fitted(cls, crs: CRS, bounds: Bounds, width: float, height: float) -> "Frame":
        """The largest undistorted frame within `width` by `height` inches."""
        west, south, east, north = bounds
        shape = (north - south) / (east - west)
        if crs.is_geographic:
            shape /= max(math.cos(math.radians((south + north) / 2)), 0.05)
        width = min(width, height / shape)
        return cls(crs, bounds, width, width * shape)

    def on_paper(self, geometries: np.ndarray) -> np.ndarray:
        """The same geometries, in inches from the frame's lower left corner."""
        west, south, east, north = self.bounds
        scale = (self.width / (east - west), self.height / (north - south))
        return shapely.transform(geometries, lambda xy: (xy - (west, south)) * scale)

    def km_per_inch(self, up: float) -> float:
        """Ground distance along the page, in mid-width and a fraction `up` of the height.

        It is measured on the ellipsoid, since a map unit may be a degree, a foot, or a Web
        Mercator metre that is far shorter than a real one.
        """
        west, south, east, north = self.bounds
        units_per_inch = (east - west) / self.width
        if self.crs.geodetic_crs is None:
            return units_per_inch * self.crs.axis_info[0].unit_conversion_factor / 1000
        step = 0.01  # inches
        x, y = (west + east) / 2, south + up * (north - south)
        to_degrees = transformer(self.crs, CRS.from_epsg(4326))
        longitudes, latitudes = to_degrees.transform([x, x + step * units_per_inch], [y, y])
        return EARTH.line_length(longitudes, latitudes) / 1000 / step


def bounds_around(geometries: np.ndarray, crs: CRS) -> Bounds:
    """With a margin, and with room even around one point or a straight row of them."""
    west, south, east, north = shapely.total_bounds(geometries)
    longest = max(east - west, north - south) or (0.1 if crs.is_geographic else 10_000)
    x_margin, y_margin = (
        max(0.04 * longest, (0.3 * longest - side) / 2) for side in (east - west, north - south)
    )
    return west - x_margin, south - y_margin, east + x_margin, north + y_margin


def round_length(at_most: float) -> float:
    """The largest 1, 2 or 5 times a power of ten that fits."""
    power = 10.0 ** math.floor(math.log10(at_most))
    return max((step for step in (2, 5) if step * power <= at_most), default=1) * power
