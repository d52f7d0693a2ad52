"""What every tool with a model starts from: the readings, the plane, the covariates, the model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from .. import capacity
from ..core.arrays import Floats
from ..core.fitting.choices import Choices
from ..core.held_out import measure_skill
from ..core.model import Model, Skill, Subject
from ..core.posterior import Conditioner, Posterior
from ..core.prediction import field_and_reading
from ..data.projection import WorkingPlane, choose_plane
from ..data.stations import Stations, listing, readings_between, readings_on, require_places
from ..data.units import pollutant_named
from ..errors import ModelError
from ..io.points import read_points
from ..progress import report_progress, warn
from ..report.model_words import poor_skill
from . import modelling
from .covariates import PLACE, Covariates, DaySurfaces, open_covariates
from .limit import check_one_day, read_for
from .network_size import check_network_size
from .request import Request

_FEW_READINGS = 5
_IMPLAUSIBLE_RATIO = 50  # between a threshold and the readings; units differ by 1,000 or so


@dataclass(frozen=True, eq=False)
class Network:
    stations: Stations
    plane: WorkingPlane
    covariates: Covariates
    given: Model | Choices  # all that the options fix
    observations: pd.DataFrame  # what a fit may use, with PLACE and the covariates' columns
    readings: pd.DataFrame  # those of them that the tool is about: one day's, or a period's

    @property
    def day(self) -> str | None:
        """The date, or the first and the last."""
        first, last = self.readings["date"].min(), self.readings["date"].max()
        if pd.isna(first):
            return None
        return f"{first:%Y-%m-%d}" + f" to {last:%Y-%m-%d}" * (last > first)

    def by_day(self) -> Iterator[pd.DataFrame]:
        return (rows for _, rows in self.readings.groupby("date", dropna=False))


class Survey(Protocol):
    """What a `Study` shares with a method that has no model."""

    @property
    def network(self) -> Network: ...

    @property
    def covariate_ranges(self) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Study:
    network: Network
    model: Model
    files: tuple[Path, ...]
    background: bool = False  # the question is about that, and not about the field

    @property
    def fitted(self) -> bool:
        return not isinstance(self.network.given, Model)

    @cached_property
    def conditioner(self) -> Conditioner:
        return Conditioner(self.model, background=self.background)

    def posterior_given(self, rows: pd.DataFrame) -> Posterior:
        """`rows` are one day's readings."""
        day = modelling.usable_day(self.model, rows, self.network.covariates)
        return self.conditioner.posterior(day, self.network.covariates.on(day.number))

    @cached_property
    def posterior(self) -> Posterior:
        """Of the tool's day, or of the first in its period."""
        return self.posterior_given(next(self.network.by_day()))

    @property
    def surfaces(self) -> DaySurfaces:
        """The covariates of that same day."""
        surfaces = self.posterior.fields[0].surfaces
        assert isinstance(surfaces, DaySurfaces)
        return surfaces

    @cached_property
    def covariate_ranges(self) -> Floats:
        """(2, covariates): the least and the most at any station, now or in the fit."""
        own = self.network.observations[self.network.covariates.columns].to_numpy(float)
        low, high = np.reshape([each.seen for each in self.model.covariates], (-1, 2)).T
        return np.array([np.minimum(own.min(axis=0), low), np.maximum(own.max(axis=0), high)])

    @cached_property
    def skill(self) -> Skill | None:
        """How the model predicts these stations when each is held out."""
        network, sites = self.network, self.model.sites
        places = np.unique(network.readings[PLACE].to_numpy(), axis=0)
        if self.model.basis and (self.fitted or (sites and np.mean(sites.find(places) >= 0) > 0.8)):
            return self.model.basis.skill
        days = [modelling.usable_day(self.model, r, network.covariates) for r in network.by_day()]
        return measure_skill(self.conditioner, days)

    def warn_if_remote(self, shapes_km: np.ndarray, names: list[str], noun: str) -> None:
        """Of shapes or points so far out that the readings hardly bear on them."""
        places = np.unique(self.network.readings[PLACE].to_numpy(), axis=0)
        covariances = [member.covariance.regional for member in self.model.members]
        reach = self.conditioner.weights @ [c.range_km * c.kernel.reach(0.1) for c in covariances]
        if self.model.basis:  # a fit cannot know a correlation longer than its network
            fitted_on = self.network.observations[PLACE].to_numpy()
            reach = min(reach, np.hypot(*np.ptp(fitted_on, axis=0)) / 2 or reach)
        tree = shapely.STRtree(shapely.points(places))
        (shapes, _), apart = tree.query_nearest(shapes_km, return_distance=True, all_matches=False)
        if remote := [names[index] for index in shapes[apart > reach]]:
            warn(
                f"{noun}{'s' if len(remote) > 1 else ''} {listing(remote, most=6)}: more than "
                f"{reach:.3g} km from every station, so the answer rests on the model alone."
            )


def read_network(request: Request, *, needs_limit: bool = True, all_days: bool = False) -> Network:
    """The cheap steps, so that a tool can check its other inputs before anything is fitted.

    The readings are those of `--from` and `--to` if the tool has them and no `--date` is given.
    With `all_days`, a series needs neither.
    """
    report_progress("Reading", 0)
    stations = read_for(request, needs_limit=needs_limit)
    require_places(stations)
    period = request.get("from_"), request.get("to")
    one_day = request.get("date") or (needs_limit and not all_days)
    if "date" in request.values and not any(period) and one_day:
        check_one_day(request, stations)
        chosen = readings_on(stations, request["date"])
    else:
        chosen = readings_between(stations, *period, date=request.get("date"))

    given, sites = modelling.given_model(request), stations.sites.geometry
    check_network_size(request, stations, chosen, given)
    plane = choose_plane(modelling.projection_for(given, request), sites)
    in_model = None
    if isinstance(given, Model) and (given.basis or given.covariates):
        in_model = [each.name for each in given.covariates]
    elif isinstance(given, Choices) and given.covariates:
        in_model = list(given.covariates)
    covariates = open_covariates(request.get("covariate"), in_model, plane)
    if request.tool.command in ("days", "exposure"):  # they hold every day's band
        covariates.check_size(chosen["date"].nunique())

    rows = chosen if isinstance(given, Model) else stations.observations
    capacity.DAYS.check(rows["date"].nunique(), stations._name)
    places = plane.to_km(sites.x, sites.y, sites.crs)[sites.index.get_indexer(rows["station"])]
    rows = rows.assign(**dict(zip(PLACE, places.T, strict=True)))
    rows = rows.assign(**covariates.at_stations(stations, rows))
    given = modelling.with_covariates(given, covariates.names)
    return Network(stations, plane, covariates, given, rows, rows.loc[chosen.index])


def read_places(request: Request, network: Network, option: str = "at") -> GeoDataFrame | None:
    """The points that the option gives, if it is given."""
    if request[option] is None:
        return None
    columns = {name: request[name] for name in ("input_crs", "x", "y")}
    own_crs = network.stations.sites.crs
    role = "points" if option == "at" else option
    points = read_points(request[option], fallback_crs=own_crs, role=role, **columns)
    capacity.RESULT_ROWS.check(
        len(points) * len(request["threshold"] or ()), "The table of results"
    )
    return points


def study_of(network: Network, request: Request) -> Study:
    model = network.given
    if isinstance(model, Choices):
        model = modelling.fit(model, network.observations, network.covariates)
        stations = network.stations
        subject = Subject(pollutant_named(stations.pollutant), stations.unit, stations._statistic)
        model = replace(model, subject=subject)
    files = (*network.stations._log.files, *network.covariates.files)
    if isinstance(request["model"], str | Path):
        files = (*files, Path(request["model"]).expanduser())
    study = Study(network, model, files, bool(request.get("background")))
    if study.background and model.has_local_part:
        warn(
            "These results are about the regional background. It leaves out local peaks, so the "
            "air at a monitor or in a town can exceed the limit where the background does not."
        )

    readings = network.readings
    if not study.fitted:
        modelling.warn_of_strangers(model, readings)
    if readings["date"].nunique() <= 1:
        if not study.fitted:
            modelling.warn_of_misfit(study.posterior)
            _check_finite(study)
        if model.basis and len(readings) < _FEW_READINGS:
            warn(f"With only {len(readings)} readings, the results rest mostly on the model.")
    if complaint := poor_skill(study.skill):
        warn(complaint)
    _warn_of_other_unit(request.get("threshold") or (), network.stations)
    return study


def _check_finite(study: Study) -> None:
    """A model in concentrations, but marked as of their logarithms, overflows."""
    rows = study.network.readings[:10]
    covariates = rows[study.network.covariates.columns].to_numpy(float)
    with np.errstate(all="ignore"):
        _, reading = field_and_reading(study.posterior, rows[PLACE].to_numpy() + 1, covariates)
        if not np.isfinite(reading.mean_and_sd()).all():
            raise ModelError(
                "--model gives concentrations too large to compute. Its numbers must be on the "
                "scale of its transform. Correct them, or leave out --model to fit one."
            )


def _warn_of_other_unit(thresholds: tuple[float, ...], stations: Stations) -> None:
    values = stations.observations["value"]
    highest, middle = values.max(), values.median()
    for threshold in thresholds:
        too_high = 0 < _IMPLAUSIBLE_RATIO * highest < threshold
        if too_high or 0 < _IMPLAUSIBLE_RATIO * threshold < middle:
            warn(
                f"The threshold {threshold:g} is far from the readings, which run from "
                f"{values.min():g} to {highest:g}. Check that both are in the same unit."
            )
