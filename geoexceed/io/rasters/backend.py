"""What a raster backend offers, and what the backends share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from ...data.grid import Grid

CRS_LOST = "a GeoTIFF cannot hold this coordinate system. Choose another with --crs."
CREATION_OPTIONS = {"INTERLEAVE": "BAND", "ENDIANNESS": "LITTLE", "SPARSE_OK": "YES"}


class RasterError(Exception):
    """A backend could not do as asked."""


@dataclass(frozen=True)
class Header:
    wkt: str
    geotransform: tuple[float, ...]  # in GDAL's order
    width: int
    height: int
    descriptions: tuple[str, ...]
    block_values: int  # over all the bands that share a block


class Backend(Protocol):
    def read_header(self, path: Path, driver: str) -> Header: ...

    def read_bands(
        self, path: Path, driver: str, bands: list[int], window: tuple[int, ...]
    ) -> np.ndarray:
        """(bands, rows, columns) as float64, scaled as the file says, with NaN for no data."""

    def empty_geotiff(self, grid: Grid, descriptions: tuple[str, ...], unit: str) -> bytes:
        """A float32 GeoTIFF of the grid's first cell, made with `CREATION_OPTIONS`."""


def geotransform(grid: Grid) -> tuple[float, ...]:
    return grid.west, grid.cell_width, 0.0, grid.north, 0.0, -grid.cell_height
