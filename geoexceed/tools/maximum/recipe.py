"""From the options to the result."""

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Floats, Indices
from ...core.maximum.bounds import bound_maximum
from ...core.maximum.distribution import maximum_curve, where_highest
from ...core.maximum.scene import Shape
from ...core.posterior import Posterior
from ...data.raster import Raster
from ...io.regions import read_regions
from ...specs.maximum import MAXIMUM
from ..canvas import Canvas, plan_canvas
from ..declared import declared
from ..execution import run_units
from ..limit import check_one_day
from ..measured import Monitors
from ..region_bounds import (
    RegionBounds,
    accuracy_for,
    planar_shape,
    regions_in_km,
    smooth_over,
    warn_if_loose,
)
from ..region_cells import cells_of_regions, largest_first
from ..request import Request
from ..result import run_of
from ..study import read_network, study_of
from .period import bound_period
from .period_result import PeriodResult
from .result import QUANTILES, Distribution, MaximumResult

_FEWEST_POINTS, _MOST_POINTS = 24, 400  # among which the highest is sought


@declared(MAXIMUM)
def regional_maximum(request: Request) -> MaximumResult | PeriodResult:
    network = read_network(request)
    if over_a_period := bool(request["from_"] or request["to"]):
        check_one_day(request, network.stations)  # each day is judged by itself
    regions = read_regions(request["regions"], request["region_name"])
    canvas = plan_canvas(request, network, regions)
    study = study_of(network, request)
    files = (*regions.files, *canvas.files)
    if over_a_period:
        period = bound_period(study, regions, request)
        return PeriodResult(
            run_of(request, study, files, canvas.as_options()), study, period, canvas
        )

    shapes, cells = regions_in_km(study, regions), cells_of_regions(regions, canvas)
    accuracy = accuracy_for(request, 20 * len(shapes))  # a curve has about 20 levels
    whole, seed = study.posterior, request["seed"]
    thresholds, tails = np.array(request["threshold"]), 1 - np.array(list(QUANTILES.values()))

    def describe(index: int) -> Distribution | None:
        if shapes[index] is None:
            return None
        posterior = smooth_over(shapes[index], whole)
        shape = planar_shape(shapes[index], posterior, accuracy)
        return Distribution(
            # On their own, so that they are the very numbers that `map` gives.
            bound_maximum(posterior, shape, thresholds, accuracy, seed),
            maximum_curve(posterior, shape, tails, accuracy, seed),
            _chance_per_cell(posterior, shape, canvas.centres_of(cells[index]), seed),
        )

    found = list(run_units(describe, range(len(shapes)), request.crew, "Bounding regions"))
    at_limits = [each.bounds if each else None for each in found]
    warn_if_loose(regions.names, at_limits, accuracy)
    measured = Monitors.inside(shapes, network).highest(network.readings, request)
    bounds = RegionBounds(regions, request["threshold"], at_limits, measured)
    location = _location_raster(canvas, cells, found)
    run = run_of(request, study, files, canvas.as_options())
    return MaximumResult(run, study, bounds, found, canvas, location)


def _chance_per_cell(posterior: Posterior, shape: Shape, centres: Floats, seed: int) -> Floats:
    """Each simulated point's chance is spread over the cells nearest to it."""
    if not len(centres):
        return np.zeros(0)
    count = int(np.clip(2 * len(centres), _FEWEST_POINTS, _MOST_POINTS))
    points, chances, spacing = where_highest(posterior, shape, count, seed)
    owner = KDTree(points).query(centres)[1]
    cells_owned = np.bincount(owner, minlength=len(points))
    result = chances[owner] / cells_owned[owner]
    # A point that owns no cell gives its chance to the nearest, unless it lies off the map.
    tree = KDTree(centres)
    cell_side = tree.query(centres[0], k=2)[0][1]
    distance, nearest = tree.query(points)
    homeless = (cells_owned == 0) & (distance < 3 * max(cell_side, spacing))
    return result + np.bincount(nearest[homeless], chances[homeless], len(centres))


def _location_raster(
    canvas: Canvas, cells: list[Indices], found: list[Distribution | None]
) -> Raster:
    bands = canvas.empty_bands(2)
    for index in largest_first([len(each) for each in cells]):
        if (each := found[index]) is not None and len(cells[index]):
            chances = each.chance_per_cell
            ordered = np.sort(chances)
            zone = np.cumsum(ordered)[np.searchsorted(ordered, chances, side="right") - 1]
            bands[:, cells[index]] = chances, np.minimum(zone, 1)
    return canvas.raster(bands, ("probability", "zone"), "probability")
