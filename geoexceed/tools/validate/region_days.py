"""Which stations are hidden together, and on which days each region is checked against them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...core.arrays import Floats, Indices
from ...core.model import SAME_PLACE_KM
from ...data.regions import Regions
from ...errors import InputError
from ...io.regions import read_regions
from ..covariates import PLACE, day_numbers
from ..request import Request
from ..study import Network

FOLDS = 3
MOST_REGION_DAYS = 1500  # each takes some tenths of a second
CASE = ["day", "fold", "region"]


@dataclass(frozen=True, eq=False)
class RegionDays:
    regions: Regions
    shapes: np.ndarray  # per region, in km
    readings: pd.DataFrame  # the network's, with the `day` number and the `fold` that hides each
    hidden: pd.DataFrame  # per chosen CASE and hidden station inside: its `date` and top `value`
    available: int  # how many cases there were to choose from


def plan_region_days(request: Request, network: Network) -> RegionDays:
    """It looks at where and when stations reported, and never at what they read."""
    regions = read_regions(request["regions"], request["region_name"])
    shapes = network.plane.geometries_to_km(regions.features.geometry)
    random = np.random.default_rng(request["seed"])
    places, place = np.unique(network.readings[PLACE].to_numpy(), axis=0, return_inverse=True)
    place = place.ravel()
    readings = network.readings.assign(
        day=day_numbers(network.readings), fold=_folds(places, random)[place], place=place
    )

    pairs = shapely.STRtree(shapely.points(places)).query(shapes, predicate="intersects")
    if not pairs.size:
        raise InputError(
            f"No region holds a station of {network.stations._name} with a reading, so no bound "
            "can be checked. Give polygons with stations inside them (buffer lines), check both "
            "coordinate systems, or leave out --regions."
        )
    inside = pd.DataFrame({"region": pairs[0], "place": pairs[1]})
    usable = readings[_enough_remain(readings, len(network.covariates.names))]
    cases = usable[["day", "fold", "place"]].merge(inside)[CASE].drop_duplicates()
    if cases.empty:
        raise InputError(
            f"{network.stations._name}: with a third of the stations hidden, too few readings "
            "remain on every day to bound a region. Add stations, or leave out --regions."
        )
    chosen = _evenly_over_days(cases, random)
    hidden = (
        usable.merge(chosen.merge(inside), on=["day", "fold", "place"])
        .groupby([*CASE, "station"], observed=True, as_index=False)
        .agg(date=("date", "first"), value=("value", "max"))
    )
    return RegionDays(regions, shapes, readings, hidden, len(cases))


def _folds(places: Floats, random: np.random.Generator) -> Indices:
    """Instruments that the model takes for one site share a fold."""
    tree = KDTree(places)
    close = tree.sparse_distance_matrix(tree, SAME_PLACE_KM, output_type="coo_matrix")
    count, site = connected_components(close, directed=False)
    return np.asarray(random.permutation(count)[site] % FOLDS)


def _enough_remain(readings: pd.DataFrame, covariates: int) -> pd.Series:
    """Whether the other folds can give the day's level, its trend and a spread."""
    on_the_day = readings.groupby("day")["place"].transform("nunique")
    in_the_fold = readings.groupby(["day", "fold"])["place"].transform("nunique")
    return on_the_day - in_the_fold >= 2 + covariates


def _evenly_over_days(cases: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """A systematic sample. Each day is shuffled, or the stride could keep meeting one region."""
    cases = cases.sort_values(CASE)
    order = np.lexsort((random.random(len(cases)), cases["day"]))
    count = min(len(cases), MOST_REGION_DAYS)
    return cases.iloc[order[(2 * np.arange(count) + 1) * len(cases) // (2 * count)]]
