"""`map --radius`: bounds on the maximum within a distance of every cell."""

import math
from functools import partial, reduce
from operator import add

import numpy as np

from ...core.arrays import Floats
from ...core.maximum.tally import Estimate
from ...core.nearby.lower import discrete_estimates
from ...core.nearby.upper import Lattice, upper_bounds
from ...core.posterior import Posterior
from ...data.raster import Raster
from ...errors import InputError
from ...io.rasters.tiled import TiledRaster
from ..canvas import Canvas
from ..execution import run_units
from ..region_bounds import bound_band_names, outward_single, require_smooth
from ..request import Request

_NODES = 400_000  # of the upper bound's lattice, over all members, where the field allows
_MOST_NODES = 4_000_000
_MOST_DISCS = 20_000  # for the lower bound
_DRAWS = 512
_CELLS_AT_ONCE = 20_000_000  # over the members whose units are listed together
_TILE = 500  # inner nodes a side


def nearby_bounds(
    posterior: Posterior, canvas: Canvas, at_centre: TiledRaster, request: Request
) -> Raster:
    """`at_centre` is the field's own probability in each cell, which bounds both from below."""
    require_smooth(posterior, "--radius")
    cells = canvas.all_mapped()
    centres = canvas.centres_of(cells)
    levels = np.maximum(posterior.transform.forward(np.array(request["threshold"])), -1e30)
    own = np.array([at_centre.thinned(band, 1).flat[cells] for band in range(len(levels))], float)
    upper = np.clip(_upper(posterior, centres, levels, request), own, 1)
    lower = np.minimum(np.maximum(_lower(posterior, centres, levels, request), own), upper)
    bands = canvas.empty_bands(2 * len(levels))
    bands[:, cells] = outward_single(lower, upper).reshape(len(bands), -1)
    return canvas.raster(bands, bound_band_names(request["threshold"]), "probability")


def _upper(posterior: Posterior, centres: Floats, levels: Floats, request: Request) -> Floats:
    radius, low = request["radius"], centres.min(axis=0)
    size = centres.max(axis=0) - low
    area = float(np.prod(size + 2 * radius))
    spacings = []
    for weight, field in zip(posterior.weights, posterior.fields, strict=True):
        length = field.shortest_length
        nodes = max(_NODES, len(centres)) * (weight + 1 / len(posterior.weights)) / 2
        spacing = math.sqrt(area / min(nodes, _MOST_NODES - 1))
        spacing = min(
            float(np.clip(spacing, length / 200, length / 8)), field.surfaces.detail_km / 4
        )
        if area / spacing**2 > _MOST_NODES:
            raise InputError(
                f"--radius {radius:g}: the field varies over {8 * spacing:.2g} km, too fine for "
                "discs over this whole map. Choose a smaller --extent or radius, or give --regions."
            )
        spacings.append(spacing)

    # Tiles bound the memory, and are wide enough that their margins are a small part.
    total = np.zeros((len(levels), len(centres)))
    work = partial(_upper_in_tile, posterior, levels, radius)
    members, together = len(spacings), max(_CELLS_AT_ONCE // len(centres), 1)
    for first in range(0, members, together):
        last, units, owned = min(first + together, members), [], []
        for member in range(first, last):
            side = max(_TILE * spacings[member], 4 * radius)
            tile = ((centres - low) // side) @ [1, 1 + size[0] // side]
            for number in np.unique(tile):
                owned.append(np.flatnonzero(tile == number))
                units.append((member, spacings[member], centres[owned[-1]]))
        part = (first / members, last / members)
        found = run_units(work, units, request.crew, "Upper bounds nearby", part)
        for chosen, bounds in zip(owned, found, strict=True):
            total[:, chosen] += bounds
    return total


def _upper_in_tile(
    posterior: Posterior, levels: Floats, radius: float, unit: tuple[int, float, Floats]
) -> Floats:
    member, spacing, centres = unit
    origin = centres.min(axis=0)
    columns, rows = np.rint((centres.max(axis=0) - origin) / spacing).astype(int) + 1
    lattice = Lattice(origin, spacing, (rows, columns), radius)
    row, column = lattice.nearest(centres)
    bounds = upper_bounds(posterior.fields[member], lattice, levels)[:, row, column]
    return posterior.weights[member] * np.minimum(bounds, 1)


def _lower(posterior: Posterior, centres: Floats, levels: Floats, request: Request) -> Floats:
    discs, disc_of_cell, slack = _shared_discs(centres)
    radius, seed = request["radius"] - slack, request["seed"]
    if radius <= 0:
        return np.zeros((len(levels), len(centres)))

    def estimate(member: int) -> Estimate:
        weight, field = posterior.weights[member], posterior.fields[member]
        draws = max(round(weight * _DRAWS), 64)
        return discrete_estimates(field, discs, radius, levels, draws, [seed, member]) * weight

    members = range(len(posterior.fields))
    found = reduce(add, run_units(estimate, members, request.crew, "Lower bounds nearby"))
    return (found.mean - found.margin)[:, disc_of_cell]


def _shared_discs(centres: Floats) -> tuple[Floats, Floats, float]:
    """Disc centres, the disc of each cell, and the farthest that a cell is from its disc's."""
    if len(centres) <= 2 * _MOST_DISCS:
        return centres, np.arange(len(centres)), 0.0
    low = centres.min(axis=0)
    size = centres.max(axis=0) - low
    side = max(math.sqrt(size.prod() / _MOST_DISCS), size.max() / _MOST_DISCS)
    block = ((centres - low) // side).astype(int) @ [1, int(size[0] // side) + 1]
    _, disc_of_cell, counts = np.unique(block, return_inverse=True, return_counts=True)
    discs = np.column_stack([np.bincount(disc_of_cell, xy) / counts for xy in centres.T])
    return discs, disc_of_cell, float(np.hypot(*(centres - discs[disc_of_cell]).T).max())
