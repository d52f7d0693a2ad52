"""`validate --regions`: bound each region without a third of the stations, and compare."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.maximum.bounds import Bounds
from ...core.model import Model
from ...core.scores import exceedances
from ...errors import InputError, ModelError
from ...progress import holding_warnings, report_progress, warn
from ...report import band_words
from .. import modelling
from ..covariates import PLACE
from ..execution import run_units
from ..extrapolation import check_regions
from ..region_bounds import accuracy_for, bound_region, require_smooth, rounded
from ..request import Request
from ..study import Study
from .bands import CONFIDENCE, check_bands
from .region_days import CASE, FOLDS, RegionDays

_REGIONS_PER_UNIT = 16  # they share a posterior
_Unit = tuple[int, int, list[int]]  # a day, a fold and some regions


@dataclass(frozen=True, eq=False)
class RegionCheck:
    rows: pd.DataFrame  # those of validation_regions.csv
    available: int  # the region-days that these were chosen from

    @cached_property
    def content(self) -> dict[str, Any]:
        """That of `regions` in `validation.json`."""
        rows = self.rows
        return {
            "region_days": len(rows) // rows["threshold"].nunique(),
            "available": self.available,
            "regions": rows["region"].nunique(),
            "days": rows["date"].nunique(dropna=False),
            "confidence": CONFIDENCE,
            "thresholds": [
                {"threshold": threshold}
                | check_bands(own["upper"].to_numpy(), own["stations_above"].to_numpy() > 0)
                for threshold, own in rows.groupby("threshold", sort=False)
            ],
        }


def check_method_has_bounds(request: Request) -> None:
    if request["counts"] or request["method"] != "field":
        option = "--counts" if request["counts"] else f"--method {request['method']}"
        raise InputError(
            f"--regions checks the bounds of the field model, and {option} gives no bounds. "
            "Leave out one of them."
        )


def check_region_bounds(request: Request, study: Study, plan: RegionDays) -> RegionCheck:
    cases = plan.hidden[CASE].drop_duplicates()
    _check_can_bound(study, plan)
    without = {int(fold): _study_without(study, plan, fold) for fold in np.unique(cases["fold"])}
    thresholds, seed = np.array(request["threshold"]), request["seed"]
    accuracy, shapes = accuracy_for(request, len(cases)), plan.shapes
    if request.crew.cluster:
        study.network.covariates.keep(np.unique(cases["day"]).tolist())

    def bound(unit: _Unit) -> list[Bounds]:
        day, fold, regions = unit
        others = without[fold].network.readings
        given = without[fold].posterior_given(others[others["day"] == day])
        return [bound_region(given, shapes[each], thresholds, accuracy, seed) for each in regions]

    units = [
        (day, fold, own.tolist()[start : start + _REGIONS_PER_UNIT])
        for (day, fold), own in cases.groupby(["day", "fold"])["region"]
        for start in range(0, len(own), _REGIONS_PER_UNIT)
    ]
    found = run_units(bound, units, request.crew, "Bounding regions")
    bounds = [each for some in found for each in some]
    check = RegionCheck(_table(request, plan, bounds), plan.available)
    if complaint := band_words.complaint(check.content, study.fitted):
        warn(complaint)
    return check


def _check_can_bound(study: Study, plan: RegionDays) -> None:
    day = plan.hidden["day"].iloc[0]
    given = study.posterior_given(plan.readings[plan.readings["day"] == day])
    require_smooth(given, "Checking --regions")
    surfaces = study.network.covariates.on(int(day) or None)
    for name, source in zip(surfaces.names, surfaces.sources, strict=True):
        if source is None:
            raise InputError(
                f"--regions needs the covariate {name} between the stations. Give its raster, as "
                f"in --covariate {name}={name}.tif, or leave out --regions."
            )
    used = np.unique(plan.hidden["region"])
    names = [plan.regions.names[each] for each in used]
    check_regions(study, surfaces, plan.shapes[used], names)


def _study_without(study: Study, plan: RegionDays, fold: int) -> Study:
    report_progress("Hiding stations", fold / FOLDS)
    hidden = plan.readings["fold"] == fold
    others = plan.readings[~hidden]
    network = replace(study.network, observations=others, readings=others)
    if isinstance(network.given, Model):
        places = np.unique(plan.readings.loc[hidden, PLACE].to_numpy(), axis=0)
        return replace(study, network=network, model=_without_sites(network.given, places))
    try:
        with holding_warnings():  # they would read as if about the whole network
            model = modelling.fit(network.given, others, network.covariates)
    except ModelError as error:
        raise ModelError(
            f"--regions fits the model again with a third of the stations hidden. {error}"
        ) from error
    return replace(study, network=network, model=model)


def _without_sites(model: Model, places: Floats) -> Model:
    """A stored model knows each station's site effect, which would give a hidden one away."""
    if (sites := model.sites) is None:
        return model
    kept = ~np.isin(np.arange(len(sites.places)), sites.find(places))
    if kept.sum() < 2 + len(model.covariates):
        raise ModelError(
            "With a third of the stations hidden, --model knows too few sites to bound a region. "
            "Leave out --model to fit one."
        )
    per_site = {name: getattr(sites, name)[kept] for name in ("places", "covariates", "effects")}
    return replace(model, sites=replace(sites, **per_site))


def _table(request: Request, plan: RegionDays, bounds: list[Bounds]) -> pd.DataFrame:
    """`bounds` are in the order of CASE."""
    hidden, thresholds = plan.hidden, request["threshold"]
    by_case = hidden.groupby(CASE)
    cases = by_case.agg(
        date=("date", "first"), stations=("value", "size"), measured_max=("value", "max")
    ).reset_index()
    case = by_case.ngroup().to_numpy()
    above = exceedances(hidden["value"].to_numpy(), thresholds, request["at_or_above"])
    tables = [
        pd.DataFrame(
            {
                "region": [plan.regions.names[each] for each in cases["region"]],
                "date": cases["date"],
                "fold": cases["fold"] + 1,
                "threshold": threshold,
                "stations": cases["stations"],
                "stations_above": np.bincount(case[above[index]], minlength=len(cases)),
                "measured_max": cases["measured_max"],
            }
            | {
                name: [rounded(getattr(each, name)[index], name) for each in bounds]
                for name in ("lower", "upper", "estimate")
            }
        )
        for index, threshold in enumerate(thresholds)
    ]
    return pd.concat(tables, ignore_index=True)
