"""A covariance in `model.json`: the keys of one term, a list of further terms, and a nugget."""

from dataclasses import replace
from typing import Any

from .. import capacity
from ..core.covariance import Anisotropy, Covariance, Term
from ..core.fitting.choices import Choices
from ..core.kernels import KERNELS, Kernel, Matern
from ..core.transforms import Transform
from ..progress import warn
from . import model_series as series
from .json_entries import Entry

_TERM_KEYS = ("family", "smoothness", "variance", "range_km", "anisotropy", "deformation")
_KEYS = (*_TERM_KEYS, "nugget", "terms")


def read_choices(entry: Entry, transform: Transform, mean: float | None) -> Choices:
    """Of a covariance with one term, whose missing numbers are to be fitted."""
    entry.allow(_KEYS)
    variance, range_km = entry.number("variance", above=0), entry.number("range_km", above=0)
    numbers = (mean, variance, range_km, _nugget(entry))
    return Choices(transform, _kernel(entry), _anisotropy(entry), *numbers, one_scale=True)


def read_covariance(entry: Entry) -> Covariance:
    entry.allow(_KEYS)
    if not entry.has("nugget"):
        warn(str(entry.error("nugget", "is not given, so readings count as free of noise")))
    only_listed = entry.has("terms") and not any(map(entry.has, _TERM_KEYS))
    own = () if only_listed else (_term(entry),)
    return with_terms(Covariance(own, _nugget(entry) or 0.0), entry)


def with_terms(covariance: Covariance, entry: Entry) -> Covariance:
    """With those that the entry lists."""
    entry.check_count("terms", capacity.MODEL_TERMS)
    listed = entry.entries("terms", optional=bool(covariance.terms))
    terms = [*covariance.terms, *(_term(each.allow((*_TERM_KEYS, "local"))) for each in listed)]
    if all(term.local for term in terms):
        raise entry.error("terms", "are all local. Leave at least one for the background")
    if any(term.local and term.deformation for term in terms):
        raise entry.error("terms", "give a local term a deformation. Remove it from that term")
    return replace(covariance, terms=tuple(sorted(terms, key=lambda term: term.local)))


def covariance_as_json(covariance: Covariance) -> dict[str, Any]:
    content = _term_as_json(covariance.regional) | {"nugget": float(covariance.nugget)}
    return content | further_terms_as_json(covariance)


def further_terms_as_json(covariance: Covariance) -> dict[str, Any]:
    further = [_term_as_json(term) for term in covariance.terms[1:]]
    return {"terms": further} if further else {}


def _term_as_json(term: Term) -> dict[str, Any]:
    content = {"family": term.kernel.family, **vars(term.kernel)}
    content |= {"variance": float(term.variance), "range_km": float(term.range_km)}
    if term.anisotropy.ratio != 1:
        content["anisotropy"] = {k: float(v) for k, v in vars(term.anisotropy).items()}
    if term.deformation:
        content["deformation"] = series.deformation_as_json(term.deformation)
    return content | ({"local": True} if term.local else {})


def _term(entry: Entry) -> Term:
    variance, range_km = entry.required("variance", above=0), entry.required("range_km", above=0)
    warp = series.read_deformation(entry.entry("deformation")) if entry.has("deformation") else None
    return Term(_kernel(entry), variance, range_km, _anisotropy(entry), warp, entry.flag("local"))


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
