"""The entries of `model.json` that only a fit writes."""

import datetime
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from .. import capacity
from ..core.deformation import Deformation
from ..core.model import Basis, Covariate, Interval, Sites, Skill
from .json_entries import Entry


def read_basis(entry: Entry) -> Basis:
    entry.allow(("days", "stations", "parameters", "skill"))
    parameters = [
        Interval(
            each.text("name"), each.required("value"), *(_or_nan(each, k) for k in ("low", "high"))
        )
        for each in entry.entries("parameters", optional=True)
    ]
    skill = None
    if entry.has("skill"):
        own = entry.entry("skill")
        scores = (own.required(key) for key in ("coverage", "rmse", "rmse_of_mean"))
        skill = Skill(int(own.required("readings")), *scores)
    counts = (int(entry.required(key, above=0)) for key in ("days", "stations"))
    return Basis(next(counts), next(counts), tuple(parameters), skill)


def basis_as_json(basis: Basis) -> dict[str, Any]:
    content: dict[str, Any] = {"days": basis.days, "stations": basis.stations}
    content["parameters"] = [_finite(asdict(each)) for each in basis.parameters]
    return content | ({"skill": asdict(basis.skill)} if basis.skill else {})


def read_covariate(entry: Entry) -> Covariate:
    entry.allow(("name", "slope", "slope_sd", "lasting", "least", "most"))
    sd, least, most = (entry.number(key) for key in ("slope_sd", "least", "most"))
    return Covariate(
        entry.text("name"),
        entry.number("slope") or 0.0,
        math.inf if sd is None else sd,
        entry.flag("lasting"),
        (math.inf, -math.inf) if least is None or most is None else (least, most),
    )


def covariate_as_json(covariate: Covariate) -> dict[str, Any]:
    content = asdict(covariate)
    content["least"], content["most"] = content.pop("seen")
    return _finite(content)


def read_sites(entry: Entry, covariates: int) -> Sites:
    entry.allow(("places_km", "covariates", "effects", "first_day", "seasons"))
    places = entry.table("places_km", columns=2)
    effects = entry.table("effects", rows=len(places))
    try:
        first = datetime.date.fromisoformat(entry.text("first_day")).toordinal()
    except ValueError:
        raise entry.error("first_day", "is not a day. Write it as YYYY-MM-DD") from None
    fixed, seasons = np.empty((len(places), 0)), np.empty((1, 0))
    if covariates:
        fixed = entry.table("covariates", rows=len(places), columns=covariates)
    if effects.shape[1] > 1:
        seasons = entry.table("seasons", columns=effects.shape[1] - 1)
    return Sites(places, fixed, effects, first, seasons)


def sites_as_json(sites: Sites) -> dict[str, Any]:
    tables = {"places_km": sites.places, "covariates": sites.covariates}
    tables |= {"effects": sites.effects, "seasons": sites.seasons}
    first = datetime.date.fromordinal(sites.first_day).isoformat()
    return {"first_day": first} | {key: each.tolist() for key, each in tables.items() if each.size}


def read_deformation(entry: Entry) -> Deformation:
    entry.allow(("knots_km", "weights", "affine", "softening_km"))
    entry.check_count("knots_km", capacity.MODEL_KNOTS)
    knots = entry.table("knots_km", columns=2)
    weights = entry.table("weights", rows=len(knots), columns=2)
    affine = entry.table("affine", rows=3, columns=2)
    deformation = Deformation(knots, weights, affine, entry.required("softening_km", above=0))
    if deformation.folds:
        raise entry.error("weights", "fold the plane. Fit the model again")
    return deformation


def deformation_as_json(deformation: Deformation) -> dict[str, Any]:
    return {
        "knots_km": deformation.knots.tolist(),
        "weights": deformation.weights.tolist(),
        "affine": deformation.affine.tolist(),
        "softening_km": deformation.softening_km,
    }


def _or_nan(entry: Entry, key: str) -> float:
    return entry.required(key) if entry.has(key) else math.nan


def _finite(content: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity, so such an entry is left out."""
    return {k: v for k, v in content.items() if not isinstance(v, float) or math.isfinite(v)}
