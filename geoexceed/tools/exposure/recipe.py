"""From the options to the result."""

import numpy as np
from geopandas import GeoSeries

from ... import capacity
from ...core.posterior import Posterior
from ...core.simulation.excursion import fewest_draws
from ...data.cell_size import units_per_km
from ...data.grid import Grid
from ...errors import InputError
from ...io.regions import read_regions
from ...progress import warn
from ...specs.exposure import EXPOSURE
from ..canvas import plan_canvas
from ..covariates import day_numbers
from ..days.methods import Spacetime
from ..declared import declared
from ..extrapolation import covered_canvas
from ..measured import Monitors
from ..request import Request
from ..result import run_of
from ..study import read_network, study_of
from .day import OneDay
from .ground import ground_of, holdings_of
from .result import ExposureResult, Findings
from .tally import Event, tally
from .year import Year, yearly_question

_DRAWS = 2000


@declared(EXPOSURE)
def exposure(request: Request) -> ExposureResult:
    count = _number_of_draws(request)
    question = yearly_question(request)
    network = question.network if question else read_network(request)
    regions = request["regions"]
    if regions is not None:
        regions = read_regions(regions, request["region_name"])
        sums = len(regions.names) * len(request["threshold"] or [None]) * count
        capacity.EXPOSURE_SUMS.check(sums, "The simulation")
    canvas = plan_canvas(request, network, regions)
    holdings = holdings_of(request, canvas.grid, regions)

    study = study_of(network, question.reading if question else request)
    if regions is None:
        shapes = network.plane.geometries_to_km(GeoSeries(holdings.shapes, crs=canvas.grid.crs))
    else:
        shapes = network.plane.geometries_to_km(regions.features.geometry)
        study.warn_if_remote(shapes, regions.names, "Region")
    surfaces = network.covariates.on(int(day_numbers(network.readings)[0]) or None)
    canvas, extrapolation = covered_canvas(study, canvas, surfaces, request.crew)
    ground = ground_of(holdings, canvas)
    event: Event
    if question:
        event = Year(Spacetime(question, study), ground.centres)
    else:
        event = OneDay(study, ground.centres, request)
    _warn_if_coarse(event.posterior, canvas.grid)
    tallies = tally(event, ground, count, request)

    files = (*(regions.files if regions else ()), *canvas.files, *holdings.files)
    run = run_of(request, study, files, {**canvas.as_options(), "draws": count})
    findings = Findings(
        ground,
        regions,
        event.words,
        event.measured.above,
        Monitors.inside(list(shapes), network).table(event.measured),
        event.measured_meaning,
        tallies,
        extrapolation,
    )
    return ExposureResult(run, study, findings)


def _number_of_draws(request: Request) -> int:
    confidence = request["confidence"]
    fewest = fewest_draws(confidence)
    count = request["draws"] or min(max(_DRAWS, 4 * fewest), capacity.DRAWS)
    if count < fewest:
        raise InputError(
            f"Zones that hold with a --confidence of {confidence:g} need {fewest:,} draws, and "
            f"there are {count:,}. Lower the confidence, or raise --draws."
        )
    return count


def _warn_if_coarse(posterior: Posterior, grid: Grid) -> None:
    size = max(np.divide((grid.cell_width, grid.cell_height), units_per_km(grid.bounds, grid.crs)))
    length = posterior.weights @ [field.regional_length for field in posterior.fields]
    if size > length / 2:
        warn(
            f"Each cell is judged at its centre, but the field changes much within {size:.3g} km. "
            f"Give a --cell-size of {length / 4:.2g} or less."
        )
