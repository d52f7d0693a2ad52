"""The lower bound around many cells, from draws of a field with local terms on one lattice.

Each draw's highest ratio of error to barrier within a disc tells for which Student factors the
disc exceeds. Thirteen points cannot stand for a disc that is many local ranges wide.
"""

import math

import numpy as np

from ...progress import check_cancelled
from ..arrays import Floats
from ..field import Field
from ..maximum.circulant import Grid, LatticeField
from ..maximum.factor import factor_above
from ..maximum.layout import SPACING, clear_of_stations, resolution
from ..maximum.peaks import FinePeaks
from ..maximum.scales import length_of
from ..maximum.simulated import normals
from ..maximum.tally import SIGMAS, Estimate

_FEWEST_STEPS, _MOST_STEPS = 6, 20  # from a disc's centre to its rim: of nodes, and of blocks
_BATCH = 8
_RATIOS, _STEPS = (
    (-12, 6),
    256,
)  # the table of chances spans these powers of 2, in so many steps each


def drawn_spacing(field: Field, radius: float, least: float) -> tuple[float, FinePeaks | None]:
    wanted = SPACING * length_of(field.local)
    spacing, peaks = resolution(field, wanted, least, 30 * math.pi * radius**2)
    return (spacing, peaks) if peaks else (max(min(wanted, radius / _FEWEST_STEPS), least), None)


def drawn_estimates(
    field: Field,
    centres: Floats,
    radius: float,
    levels: Floats,
    spacing: float,
    peaks: FinePeaks | None,
    draws: int,
    seed: list[int],
) -> Estimate:
    """Arrays are (levels, centres)."""
    # Nodes are pooled in square blocks. A block counts if it lies in the disc of every cell whose
    # centre is in the middle block. A fine peak may lie anywhere in its node's cell.
    pool = math.ceil(radius / spacing / _MOST_STEPS)
    block, overhang = pool * spacing, 1 - 0.5 * (peaks is None) / pool
    steps = np.arange(int(radius / block) + 1) + overhang
    halves = (np.hypot(steps[:, None], steps) <= radius / block).sum(axis=1) - 1
    halves = halves[halves >= 0]
    if not len(halves):
        return Estimate.exact(np.zeros((len(levels), len(centres))))
    reach, low = len(halves) - 1, centres.min(axis=0)
    row, column = ((centres - low) // block).astype(int).T
    blocks = row.max() + 1 + 2 * reach, column.max() + 1 + 2 * reach
    origin = low - reach * block + spacing / 2
    grid = Grid(origin, spacing * np.eye(2), (blocks[0] * pool, blocks[1] * pool))
    nodes = clear_of_stations(field, grid.nodes(), np.arange(math.prod(grid.shape)), spacing, peaks)
    if not len(nodes):
        return Estimate.exact(np.zeros((len(levels), len(centres))))
    drawn = LatticeField(field, grid, nodes, centres[:0], peaks.terms if peaks else ())

    # A barrier below the mean is raised to it, which can only lower the bound.
    gaps = np.clip(levels[:, None] - drawn.mean, 1e-6 * field.variance**0.5, 1e20)
    inverse_gaps, random = (1 / gaps).astype(np.float32), np.random.default_rng(seed)
    ratios = 2 ** np.arange(*_RATIOS, 1 / _STEPS)
    table = np.append(0, factor_above(field.spread, 1 / ratios[1:])).astype(np.float32)
    sums = np.zeros((2, len(levels), blocks[0] - 2 * reach, blocks[1] - 2 * reach))
    batches, found = math.ceil(draws / _BATCH), np.zeros((2 * _BATCH, math.prod(grid.shape)), "f4")
    for _ in range(batches):
        check_cancelled()
        errors = drawn.errors(normals(random, _BATCH, drawn.size))
        errors = np.vstack([errors, -errors])
        if peaks:
            errors += np.float32(peaks.sd) * peaks.draw(random, errors.shape)
        for level, inverse in enumerate(inverse_gaps):
            found[:, nodes if peaks else slice(None)] = errors * inverse
            highest = _highest_in_discs(_pooled(found.reshape(-1, *grid.shape), pool), halves)
            place = np.log2(highest.clip(ratios[0], ratios[-1])) - np.float32(_RATIOS[0])
            chances = table.take((place * _STEPS).astype(np.int32), mode="clip")
            pairs = (chances[:_BATCH] + chances[_BATCH:]).astype(float) / 2
            sums[:, level] += pairs.sum(axis=0), (pairs * pairs).sum(axis=0)
    count = batches * _BATCH
    mean, squares = sums[..., row, column] / count
    noise = SIGMAS * np.sqrt(np.maximum(squares - mean**2, 0) / count)
    return Estimate(mean, noise, mean * SIGMAS**2 / 2 / count)


def _pooled(values: Floats, pool: int) -> Floats:
    values = np.maximum.reduce([values[:, first::pool] for first in range(pool)])
    return np.maximum.reduce([values[..., first::pool] for first in range(pool)])


def _highest_in_discs(values: Floats, halves: Floats) -> Floats:
    """Around each inner block of (draws, rows, columns). `halves` are the rows' half widths."""
    reach = len(halves) - 1
    rows, columns = (count - 2 * reach for count in values.shape[1:])
    run, half = values[..., reach : reach + columns].copy(), 0
    highest = np.zeros((len(values), rows, columns), np.float32)
    for offset in range(reach, -1, -1):
        while half < halves[offset]:
            half += 1
            for first in (reach - half, reach + half):
                np.maximum(run, values[..., first : first + columns], out=run)
        for first in {reach - offset, reach + offset}:
            np.maximum(highest, run[:, first : first + rows], out=highest)
    return highest
