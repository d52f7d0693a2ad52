"""`model.json`: plain data, written by a fit or by hand. `docs/model.md` gives the format."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import capacity
from ..core.covariance import Anisotropy, Covariance
from ..core.fitting.choices import Choices
from ..core.kernels import KERNELS, Kernel, Matern
from ..core.model import Member, Model, Sites
from ..core.student import Student
from ..core.transforms import TRANSFORMS, Logarithm, Transform
from ..data.crs import stored_crs
from ..progress import warn
from . import model_series as series
from .count_model_file import CountPrior, is_count_model, read_count_prior
from .json_entries import Entry, read_json
from .local_files import local_file

FORMAT = 1
_KEYS = (
    *("format", "transform", "shift", "mean", "covariance", "members", "variance_uncertainty"),
    *("working_crs", "covariates", "sites", "day_to_day_correlation", "fitted_to"),
)
_COVARIANCE_KEYS = (
    *("family", "smoothness", "variance", "range_km", "nugget", "anisotropy", "deformation"),
)


def load_model(path: str | Path) -> dict[str, Any]:
    """The checked content of a model.json. Pass it, changed or not, to any tool as `model=`."""
    file = local_file(path, "model")
    content = read_json(file)
    top = _versioned(Entry(content, file.name))
    (read_count_prior if is_count_model(top) else _read)(top)
    return dict(content)


def read_model(source: Any) -> Model | Choices:
    """The model, or what it fixes if it leaves the variance or the range to be fitted.

    `source` is a file, its content, or a result that has a model.
    """
    return _read(_opened(source))


def count_prior_in(source: Any) -> CountPrior | None:
    """None for a model of readings."""
    top = _opened(source)
    return read_count_prior(top) if is_count_model(top) else None


def _opened(source: Any) -> Entry:
    if isinstance(source, str | Path):
        file = local_file(source, "model")
        return _versioned(Entry(read_json(file), file.name))
    return _versioned(Entry(getattr(source, "model", source), "The model"))


def _versioned(top: Entry) -> Entry:
    if (version := top.number("format") or FORMAT) != FORMAT:
        raise top.error("format", f"is {version:g}, and this version reads {FORMAT}. Upgrade it")
    return top


def _read(top: Entry) -> Model | Choices:
    if is_count_model(top):
        raise top.error(
            "method",
            "marks a model of yearly counts, and this run needs one of daily readings. Give it to "
            "geoexceed days as the prior for another year, and leave out --model here",
        )
    top.allow(_KEYS)
    top.check_count("members", capacity.MODEL_MEMBERS)
    top.check_count("covariates", capacity.COVARIATES)
    transform, mean = _transform(top), top.number("mean")
    covariates = tuple(map(series.read_covariate, top.entries("covariates", optional=True)))
    if not top.has("members"):
        choices = _choices(top.entry("covariance"), transform, mean)
        if choices.variance is None or choices.range_km is None:
            return replace(choices, covariates=tuple(each.name for each in covariates))
    shared = _covariance(top.entry("covariance")) if top.has("covariance") else None
    sites = series.read_sites(top.entry("sites"), len(covariates)) if top.has("sites") else None
    listed = top.entries("members") if top.has("members") or sites or not shared else []
    members = [_member(entry, shared, sites) for entry in listed]

    spread, by_day = Student(), False
    if top.has("variance_uncertainty"):
        entry = top.entry("variance_uncertainty").allow(("degrees_of_freedom", "by_day"))
        spread = Student(entry.required("degrees_of_freedom", above=2))
        by_day = entry.flag("by_day")
    if mean is not None and (covariates or sites):
        raise top.error("mean", "cannot stand beside covariates or sites. Remove it")
    return Model(
        transform,
        tuple(members) if members or not shared else (Member(1.0, shared),),
        mean,
        spread,
        by_day,
        series.read_basis(top.entry("fitted_to")) if top.has("fitted_to") else None,
        covariates,
        sites,
        top.number("day_to_day_correlation", above=-1e-9, most=0.999),
        _plane(top) if top.has("working_crs") else None,
    )


def _plane(top: Entry) -> str:
    text = top.text("working_crs", longest=100_000)
    if not stored_crs(text, top.place_of("working_crs")).is_projected:
        raise top.error("working_crs", "is in degrees. Give a projected coordinate system")
    return text


def model_as_json(model: Model) -> dict[str, Any]:
    shared = len({member.covariance for member in model.members}) == 1
    members = [_member_as_json(member, shared) for member in model.members]
    uncertainty = {"degrees_of_freedom": model.spread.degrees_of_freedom}
    content = {
        "format": FORMAT,
        "transform": model.transform.name,
        "shift": getattr(model.transform, "shift", 0) or None,
        "mean": model.mean,
        "covariance": _covariance_as_json(model.members[0].covariance) if shared else None,
        "members": members if len(members) > 1 or model.sites else None,
        "variance_uncertainty": (
            None if model.spread.normal else uncertainty | {"by_day": model.variance_by_day}
        ),
        "covariates": [series.covariate_as_json(each) for each in model.covariates] or None,
        "day_to_day_correlation": model.day_to_day,
        "fitted_to": series.basis_as_json(model.basis) if model.basis else None,
        "working_crs": model.plane,
        "sites": series.sites_as_json(model.sites) if model.sites else None,
    }
    return {key: value for key, value in content.items() if value is not None}


def _member_as_json(member: Member, shared: bool) -> dict[str, Any]:
    content: dict[str, Any] = {"weight": member.weight}
    if not shared:
        content["covariance"] = _covariance_as_json(member.covariance)
    if member.lasting:
        content["lasting"] = [_covariance_as_json(each) for each in member.lasting]
    return content


def _covariance_as_json(covariance: Covariance) -> dict[str, Any]:
    content = {"family": covariance.kernel.family, **vars(covariance.kernel)}
    content |= {key: float(getattr(covariance, key)) for key in ("variance", "range_km", "nugget")}
    if covariance.anisotropy.ratio != 1:
        content["anisotropy"] = {k: float(v) for k, v in vars(covariance.anisotropy).items()}
    if covariance.deformation:
        content["deformation"] = series.deformation_as_json(covariance.deformation)
    return content


def _transform(top: Entry) -> Transform:
    name = top.choice("transform", TRANSFORMS)
    if not (shift := top.number("shift")):
        return TRANSFORMS[name]()
    if name != Logarithm.name:
        raise top.error("shift", "belongs to the log transform. Remove it")
    return Logarithm(shift)


def _kernel(entry: Entry) -> Kernel:
    family = entry.choice("family", KERNELS)
    smoothness = entry.number("smoothness", above=0, most=Matern.MAX_SMOOTHNESS)
    if smoothness is None:
        return KERNELS[family]()
    if family != Matern.family:
        raise entry.error("smoothness", "belongs to the matern family. Remove it")
    return Matern(smoothness)


def _anisotropy(covariance: Entry) -> Anisotropy:
    if not covariance.has("anisotropy"):
        return Anisotropy()
    entry = covariance.entry("anisotropy").allow(("azimuth", "ratio"))
    return Anisotropy(entry.required("azimuth"), entry.required("ratio", above=0, most=1))


def _nugget(entry: Entry) -> float | None:
    nugget = entry.number("nugget")
    if nugget is not None and nugget < 0:
        raise entry.error("nugget", f"is {nugget:g}. Give a variance, which is 0 or more")
    return nugget


def _choices(entry: Entry, transform: Transform, mean: float | None) -> Choices:
    entry.allow(_COVARIANCE_KEYS)
    variance, range_km = entry.number("variance", above=0), entry.number("range_km", above=0)
    return Choices(
        transform, _kernel(entry), _anisotropy(entry), mean, variance, range_km, _nugget(entry)
    )


def _covariance(entry: Entry) -> Covariance:
    entry.allow(_COVARIANCE_KEYS)
    if not entry.has("nugget"):
        warn(str(entry.error("nugget", "is not given, so readings count as free of noise")))
    variance, range_km = entry.required("variance", above=0), entry.required("range_km", above=0)
    warp = series.read_deformation(entry.entry("deformation")) if entry.has("deformation") else None
    nugget = _nugget(entry) or 0.0
    return Covariance(_kernel(entry), variance, range_km, nugget, _anisotropy(entry), warp)


def _member(entry: Entry, shared: Covariance | None, sites: Sites | None) -> Member:
    entry.allow(("weight", "covariance", "lasting"))
    lasting = tuple(map(_covariance, entry.entries("lasting", optional=True)))
    if len(lasting) != (sites.effects.shape[1] if sites else 0):
        raise entry.error("lasting", "needs a covariance for each of the sites' effects")
    own = (
        _covariance(entry.entry("covariance")) if entry.has("covariance") or not shared else shared
    )
    return Member(entry.required("weight", above=0), own, lasting)
