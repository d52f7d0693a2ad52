"""From the options to the result."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from ...core.arrays import Floats
from ...core.field import Surfaces
from ...data.stations import per_station
from ...errors import InputError
from ...io.population import PopulationRaster
from ...io.regions import read_regions
from ...progress import warn
from ...specs.siting import SITING
from ..covariates import PLACE, DaySurfaces
from ..declared import declared
from ..extrapolation import covariates_at, covered_canvas
from ..limit import check_one_day
from ..region_bounds import beside
from ..request import Request
from ..result import run_of
from ..study import read_network, read_places, study_of
from .ground import counted_cells, grid_candidates, ground_of, siting_canvas
from .plan import Plan
from .representativeness import representative_areas
from .result import Advice, SitingResult


@declared(SITING)
def suggest_sites(request: Request) -> SitingResult:
    network = read_network(request, all_days=True)
    if request["date"] is None:
        check_one_day(request, network.stations)
    threshold, *others = request["threshold"]
    if others:
        raise InputError("Sites are chosen for one limit. Give --threshold once.")
    regions = request["regions"]
    regions = None if regions is None else read_regions(regions, request["region_name"])
    candidates = read_places(request, network, "candidates")
    canvas = siting_canvas(request, network, regions)
    counted_cells(canvas, regions)  # refuses too many before the fit
    people = request["population"]
    people = None if people is None else PopulationRaster(people, canvas.grid)

    study = study_of(network, request)
    covered, extrapolation = covered_canvas(study, canvas, study.surfaces, request.crew)
    ground = ground_of(covered, regions, people)
    plan = Plan(study, ground, float(study.model.transform.forward(np.array(threshold))))
    places = network.readings.groupby("station", observed=True)[PLACE].first()
    survey, doubts = plan.survey(places.to_numpy(), request.crew)
    stations = _ranked(plan, pd.Series(survey.losses, places.index))
    wrong = canvas.empty_bands(1)
    wrong[0, ground.cells] = survey.wrong
    advice = Advice(
        ground=ground,
        regions=regions,
        days=len(plan.days_used),
        misclassified=float(doubts.sum()),
        sites=_sites(plan, candidates, doubts, request),
        stations=stations,
        areas=representative_areas(
            stations, ground, survey.concentration, regions, network.stations
        ),
        wrong=canvas.raster(wrong, ("P(misclassified)",), "probability"),
        extrapolation=extrapolation,
    )

    files = [*(regions.files if regions else ()), *canvas.files]
    files += [] if candidates is None else candidates.attrs["files"]
    files += [people.path] if people else []
    return SitingResult(run_of(request, study, tuple(files), canvas.as_options()), study, advice)


def _sites(
    plan: Plan, given: GeoDataFrame | None, doubts: Floats, request: Request
) -> GeoDataFrame:
    study, candidates = plan.study, grid_candidates(plan.ground) if given is None else given
    points = study.network.plane.to_km(candidates.geometry.x, candidates.geometry.y, candidates.crs)

    def covariates(surfaces: Surfaces) -> Floats:
        assert isinstance(surfaces, DaySurfaces)
        if given is None:
            return surfaces.at(points)
        return covariates_at(study, surfaces, given, points)

    choice = plan.choose(points, covariates, doubts, request["count"], request["seed"])
    chosen = candidates.iloc[choice.chosen]
    if len(chosen) < request["count"]:
        warn(
            f"{len(chosen)} of {request['count']} sites were chosen: no candidate is left that "
            "would make the side of the limit any surer."
        )
    ranks = np.arange(1, len(chosen) + 1)
    if len(chosen):
        study.warn_if_remote(shapely.points(points[choice.chosen]), list(map(str, ranks)), "Site")
    table = {
        "rank": ranks,
        **({} if given is None else {"id": chosen.index.to_numpy()}),
        "gain": choice.gains,
        "gain_alone": choice.alone[choice.chosen],
        "misclassified": np.maximum(doubts.sum() - np.cumsum(choice.gains), 0),
    }
    return beside(chosen, pd.DataFrame(table))


def _ranked(plan: Plan, losses: pd.Series) -> GeoDataFrame:
    """A row per station. Its mean is of the same days as the field's."""
    days = per_station(pd.concat(plan.days_used))
    own = days.groupby("station", observed=True)["value"].agg(["mean", "size"])
    table = own.reindex(losses.index).assign(loss=losses).reset_index()
    table = table.sort_values("loss", ascending=False, kind="stable", ignore_index=True)
    places = plan.study.network.stations.sites.geometry.loc[table["station"]]
    columns = {
        "rank": table["loss"].rank(method="min", ascending=False).astype(int),
        "station": table["station"].astype(str),
        "loss": table["loss"],
        "mean": table["mean"],
        "days": table["size"].fillna(0).astype(int),
    }
    return GeoDataFrame(columns, geometry=places.to_numpy(), crs=places.crs)
