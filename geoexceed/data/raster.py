"""Values on a grid."""

from dataclasses import dataclass

import numpy as np

from .grid import Grid


@dataclass(frozen=True, eq=False)
class Raster:
    grid: Grid
    values: np.ndarray  # float32 (bands, height, width); NaN where there is no value
    descriptions: tuple[str, ...]  # one per band
    unit: str
    categorical: bool = False  # if so, no average of its values means anything

    def __post_init__(self) -> None:
        expected = (len(self.descriptions), self.grid.height, self.grid.width)
        if self.values.shape != expected:
            raise ValueError(f"values have shape {self.values.shape}, not {expected}")

    def thinned(self, band: int, step: int) -> np.ndarray:
        """The highest value in each square of `step` cells, so that no hot spot drops out."""
        return highest_in_squares(self.values[band], step)


def highest_in_squares(values: np.ndarray, step: int, top: int = 0, left: int = 0) -> np.ndarray:
    """`values` lie at `top` and `left` in a grid whose corner is that of the first square."""
    for axis, first in enumerate((top, left)):
        starts = np.arange(-(first % step), values.shape[axis], step)
        values = np.fmax.reduceat(values, np.maximum(starts, 0), axis=axis)
    return values


def kept_above_zero(chances: np.ndarray) -> np.ndarray:
    """A raster's single precision would round the smallest probabilities to 0."""
    return np.where(chances > 0, np.maximum(chances, np.finfo(np.float32).tiny), 0)
