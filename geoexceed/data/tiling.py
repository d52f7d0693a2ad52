"""A grid cut into square tiles, which are both units of work and the blocks of a GeoTIFF."""

from dataclasses import dataclass

import numpy as np

Window = tuple[slice, slice]  # rows and columns


@dataclass(frozen=True)
class Tiling:
    """Tiles are numbered row by row. Those on the east and south edges are cut short."""

    height: int
    width: int
    side: int = 256

    def __len__(self) -> int:
        return self.across * -(-self.height // self.side)

    @property
    def across(self) -> int:
        return -(-self.width // self.side)

    def window(self, tile: int) -> Window:
        top, left = (self.side * each for each in divmod(tile, self.across))
        return (
            slice(top, min(top + self.side, self.height)),
            slice(left, min(left + self.side, self.width)),
        )

    def cells(self, tile: int) -> np.ndarray:
        """(rows, columns): their flat indices in the grid."""
        rows, columns = (np.arange(each.start, each.stop) for each in self.window(tile))
        return rows[:, None] * self.width + columns

    def halved(self) -> "Tiling":
        return Tiling(-(-self.height // 2), -(-self.width // 2), self.side)

    def in_z_order(self) -> list[int]:
        """Square by ever larger square, so that each tile of an overview is soon complete."""
        row, column = np.divmod(np.arange(len(self), dtype=np.int64), self.across)
        rank = np.zeros(len(self), np.int64)
        for bit in range(len(self).bit_length()):
            rank |= (row >> bit & 1) << 2 * bit + 1 | (column >> bit & 1) << 2 * bit
        return np.argsort(rank).tolist()
