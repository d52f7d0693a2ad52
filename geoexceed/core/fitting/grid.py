"""A model from one day or a few: a posterior over range and small-scale share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Floats
from ..covariance import Anisotropy, Term
from ..model import Basis, Covariate, Day, Interval, Member, Model
from ..student import Student
from .choices import Choices
from .likelihood import Evidence, gather_evidence
from .shift import best_predicting, candidate_transforms, log_jacobian
from .small_scale import LocalRange, Prior, SmallScale, small_variance, typical_local_range
from .surface import SHARES, Surface, log_prior, plausible_ranges

DAY_TO_DAY_FREEDOM = (3, 4, 6, 8, 12, 16, 24, 32)
_FEWEST_MEMBERS, _MOST_MEMBERS = 3, 6
_TYPICAL_NOISE_SHARE = 0.4
_CHEAP = 200  # stations


@dataclass(frozen=True)
class GridFit:
    model: Model
    log_evidence: float
    log_bayes_factor: float  # against a model with no spatial correlation


@dataclass(frozen=True)
class _Likelihood:
    """Over (ranges, shares), and a last share of 1: the model with no spatial correlation."""

    logarithm: Floats
    total_variance: Floats
    spread: Student


def fit_on_grid(days: Sequence[Day], all_days: Sequence[Day], choices: Choices) -> GridFit:
    """`days` are those of `all_days` that the likelihood looks at."""
    fit = fit_roughly(days, all_days, choices)
    if choices.one_scale:
        return fit
    # The two ranges compete, so a second round starts from a better regional one.
    for _ in range(2 if max(len(day.values) for day in days) <= _CHEAP else 1):
        fit = _with_local_range(fit.model, days, all_days, choices)
    return fit


def _with_local_range(
    model: Model, days: Sequence[Day], all_days: Sequence[Day], choices: Choices
) -> GridFit:
    weights, own = zip(*((each.weight, each.covariance) for each in model.members), strict=True)
    logs = np.log([(each.regional.range_km, small_variance(each)) for each in own])
    range_km, variance = np.exp(np.average(logs, axis=0, weights=weights))
    regional = replace(own[0].regional, range_km=range_km)

    def log_likelihoods(shapes: list[SmallScale]) -> Floats:
        pairs = [(each.suiting(regional), each) for each in shapes]
        (evidence,) = gather_evidence(days, [model.transform], pairs, SHARES, None)
        spread = model.spread if model.variance_by_day else Student()
        each = evidence.log_likelihood(evidence.likeliest_variance(spread), spread)
        return special.logsumexp(_worth(days) * each + log_prior(np.ones(1), SHARES), axis=1)

    small, ranges = Prior.of(all_days, model.transform, choices).updated(log_likelihoods, variance)
    return _fit(days, all_days, replace(choices, transform=model.transform), small, ranges)


def fit_roughly(days: Sequence[Day], all_days: Sequence[Day], choices: Choices) -> GridFit:
    """With the local range and the noise's share taken as is typical."""
    if choices.one_scale:
        return _fit(days, all_days, choices, SmallScale())
    range_km = choices.local_range_km or typical_local_range(all_days, choices.kernel)
    return _fit(days, all_days, choices, SmallScale(range_km, _TYPICAL_NOISE_SHARE))


def _worth(days: Sequence[Day]) -> float:
    """Days repeat each site's peculiarities, so D of them count as √D independent ones.

    The samples of one day count as one.
    """
    count = len({day.number for day in days})
    return 1 / math.sqrt(count) * (count / len(days))


def _fit(
    days: Sequence[Day],
    all_days: Sequence[Day],
    choices: Choices,
    small: SmallScale,
    local_ranges: LocalRange | None = None,
) -> GridFit:
    series = len(all_days) > 1
    ranges = np.array([choices.range_km])
    if choices.range_km is None:
        fullest = max(all_days, key=lambda day: len(day.values))
        ranges = plausible_ranges(fullest.stations, choices.kernel, small)
    shares = _shares(choices)
    transforms, transform_prior = candidate_transforms(all_days, choices)
    shapes = [(Term(choices.kernel, 1, r, choices.anisotropy), small) for r in ranges]
    evidence = gather_evidence(days, transforms, shapes, np.append(shares, 1), choices.mean)
    count = len({day.number for day in days})
    likelihoods = [_likelihood(each, shares, choices, count * series) for each in evidence]

    worth = _worth(days)
    posteriors = [
        worth * each.logarithm[:, :-1] + log_prior(ranges, shares) for each in likelihoods
    ]
    marginals = special.logsumexp(posteriors, axis=(1, 2))
    jacobians = np.array([log_jacobian(days, each, choices) for each in transforms])
    best = int(np.argmax(marginals + worth * jacobians + transform_prior))
    contrasts = float(evidence[best].contrasts.sum())
    free_variance = _fixed_total_variance(shares, choices) is None

    def surface_of(index: int) -> Surface:
        variances = likelihoods[index].total_variance[:, :-1, None]
        return Surface.of(ranges, shares, posteriors[index], variances)

    def simplest(index: int) -> Model:
        (point,) = surface_of(index).compressed(1)
        member = Member(1, point.covariances(shapes[0][0], small)[0])
        covariates = tuple(Covariate(name) for name in choices.covariates)
        return Model(
            transforms[index], (member,), None, likelihoods[index].spread, series, None, covariates
        )

    if len(transforms) > 1:
        best += best_predicting(map(simplest, range(best, len(transforms))), all_days)
    likelihood, surface = likelihoods[best], surface_of(best)
    places = len(np.unique(np.concatenate([day.stations for day in days]), axis=0))
    intervals = surface.intervals("", worth * contrasts if free_variance else 1e12, small)
    intervals += [local_ranges.interval("")] if local_ranges else []
    model = Model(
        transforms[best],
        _members(surface, choices, small, local_ranges),
        choices.mean,
        Student(worth * contrasts) if free_variance and not series else likelihood.spread,
        free_variance and series,
        Basis(count, places, tuple(intervals)),
        tuple(Covariate(name) for name in choices.covariates),
    )
    log_evidence = marginals[best] + worth * jacobians[best]
    return GridFit(model, log_evidence, marginals[best] - worth * likelihood.logarithm[0, -1])


def fit_anisotropy(days: Sequence[Day], all_days: Sequence[Day], choices: Choices) -> GridFit:
    """The likeliest of a lattice of directions and ratios."""
    lattice = [Anisotropy(a, r) for r in (0.8, 0.6, 0.45, 0.3) for a in np.arange(0, 180, 15.0)]
    if choices.transform is None:
        choices = replace(choices, transform=fit_roughly(days, all_days, choices).model.transform)
    options = [replace(choices, anisotropy=each) for each in lattice]
    choices = max(options, key=lambda each: fit_roughly(days, all_days, each).log_evidence)
    best = fit_on_grid(days, all_days, choices)
    basis, tilt = best.model.basis, vars(choices.anisotropy)
    assert basis is not None
    found = (Interval(f"anisotropy {name}", float(value)) for name, value in tilt.items())
    basis = replace(basis, parameters=(*basis.parameters, *found))
    return replace(best, model=replace(best.model, basis=basis))


def _shares(choices: Choices) -> Floats:
    if choices.nugget == 0:
        return np.zeros(1)
    if choices.nugget is not None and choices.variance is not None:
        return np.array([choices.nugget / (choices.nugget + choices.variance)])
    return SHARES


def _fixed_total_variance(shares: Floats, choices: Choices) -> Floats | None:
    if choices.variance is not None:
        return choices.variance / (1 - shares)
    return choices.nugget / shares if choices.nugget else None


def _likelihood(evidence: Evidence, shares: Floats, choices: Choices, days: int) -> _Likelihood:
    """`days` is 0 where there is no series."""
    fixed = _fixed_total_variance(shares, choices)
    spreads = [Student()]
    if days and fixed is None:
        # Few days cannot show that the variance is steady.
        steadiest = max(days, DAY_TO_DAY_FREEDOM[0])
        spreads = [Student(float(nu)) for nu in DAY_TO_DAY_FREEDOM if nu <= steadiest]
    options = []
    for spread in spreads:
        variance = evidence.likeliest_variance(spread)
        if fixed is not None:
            variance[:, :-1] = fixed
        options.append(_Likelihood(evidence.log_likelihood(variance, spread), variance, spread))
    return max(options, key=lambda option: option.logarithm.max())


def _members(
    surface: Surface, choices: Choices, small: SmallScale, local_ranges: LocalRange | None
) -> tuple[Member, ...]:
    members = []
    unsure = local_ranges is not None and not local_ranges.settled
    points = surface.compressed(_MOST_MEMBERS, _FEWEST_MEMBERS if unsure else 1)
    shapes = small.varied(local_ranges, [point.weight for point in points])
    for point, shape in zip(points, shapes, strict=True):
        total = float(point.total_variances[0])
        regional = Term(
            choices.kernel,
            choices.variance or total * (1 - point.share),
            choices.range_km or point.range_km,
            choices.anisotropy,
        )
        covariance = shape.beside(regional, choices.nugget or total * point.share)
        members.append(Member(point.weight, covariance))
    return tuple(members)
