"""A model from one day or a few: a posterior over range and nugget, the rest integrated out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Floats
from ..covariance import Anisotropy, Covariance
from ..model import Basis, Covariate, Day, Interval, Member, Model
from ..student import Student
from ..transforms import Logarithm, Transform
from .choices import Choices
from .likelihood import Evidence, gather_evidence
from .surface import SHARES, Surface, log_prior, plausible_ranges

_SHIFTS = np.array([0.01, 0.03, 0.1, 0.3, 1.0, 3.0])  # times the typical reading
_LOG_PRIOR_OF_SHIFTS = -((np.log(_SHIFTS / 0.2) / 1.2) ** 2) / 2
DAY_TO_DAY_FREEDOM = (3, 4, 6, 8, 12, 16, 24, 32)
_MOST_MEMBERS = 6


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
    series = len(all_days) > 1
    ranges = np.array([choices.range_km])
    if choices.range_km is None:
        ranges = plausible_ranges(
            max(all_days, key=lambda d: len(d.values)).stations, choices.kernel
        )
    shares = _shares(choices)
    transforms, transform_prior = _transforms(all_days, choices)
    covariances = [Covariance(choices.kernel, 1, r, 0, choices.anisotropy) for r in ranges]
    evidence = gather_evidence(days, transforms, covariances, np.append(shares, 1), choices.mean)
    count = len({day.number for day in days})
    likelihoods = [_likelihood(each, shares, choices, count * series) for each in evidence]

    # Days repeat each site's peculiarities, so D of them count as √D independent ones.
    # The samples of one day count as one.
    worth = 1 / math.sqrt(count) * (count / len(days))
    posteriors = [
        worth * each.logarithm[:, :-1] + log_prior(ranges, shares) for each in likelihoods
    ]
    marginals = special.logsumexp(posteriors, axis=(1, 2))
    jacobians = np.array([_log_jacobian(days, each, choices) for each in transforms])
    best = int(np.argmax(marginals + worth * jacobians + transform_prior))
    likelihood, contrasts = likelihoods[best], float(evidence[best].contrasts.sum())

    surface = Surface.of(ranges, shares, posteriors[best], likelihood.total_variance[:, :-1, None])
    free_variance = _fixed_total_variance(shares, choices) is None
    places = len(np.unique(np.concatenate([day.stations for day in days]), axis=0))
    intervals = surface.intervals("", worth * contrasts if free_variance else 1e12)
    model = Model(
        transforms[best],
        _members(surface, choices),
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
    fits = (fit_on_grid(days, all_days, replace(choices, anisotropy=each)) for each in lattice)
    best = max(fits, key=lambda fit: fit.log_evidence)
    basis, tilt = best.model.basis, vars(best.model.members[0].covariance.anisotropy)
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


def _transforms(days: Sequence[Day], choices: Choices) -> tuple[list[Transform], Floats]:
    """The candidates, and their log prior."""
    if choices.transform is not None:
        return [choices.transform], np.zeros(1)
    values = np.concatenate([day.values for day in days])
    shifts = _SHIFTS * np.median(np.abs(values[values != 0])) + max(0, -values.min())
    return [Logarithm(float(shift)) for shift in shifts], _LOG_PRIOR_OF_SHIFTS


def _log_jacobian(days: Sequence[Day], transform: Transform, choices: Choices) -> float:
    """What makes likelihoods under different shifts comparable: one mean log slope per contrast."""
    if choices.transform is not None:
        return 0.0
    spent = 1 + len(choices.covariates)
    return -sum(float(transform.forward(d.values).mean()) * (len(d.values) - spent) for d in days)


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


def _members(surface: Surface, choices: Choices) -> tuple[Member, ...]:
    members = []
    for point in surface.compressed(_MOST_MEMBERS):
        total = float(point.total_variances[0])
        covariance = Covariance(
            choices.kernel,
            choices.variance or total * (1 - point.share),
            choices.range_km or point.range_km,
            choices.nugget or total * point.share,
            choices.anisotropy,
        )
        members.append(Member(point.weight, covariance))
    return tuple(members)
