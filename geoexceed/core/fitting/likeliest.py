"""The single likeliest parameters for one day, with one scale, as other programs report them."""

import math
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from ...progress import check_cancelled
from ..arrays import Floats
from ..covariance import Covariance
from ..field import with_ones
from ..kriging import Kriging, Trend, condition
from ..model import Day, Interval, Model
from .small_scale import small_variance

_MOST_READINGS = 600


def with_likeliest(model: Model, day: Day) -> Model:
    if model.basis is None or len(day.values) > _MOST_READINGS:
        return model
    parameters = (*model.basis.parameters, *likeliest_parameters(model, day))
    return replace(model, basis=replace(model.basis, parameters=parameters))


def likeliest_parameters(model: Model, day: Day) -> list[Interval]:
    """By restricted (REML) and by full (ML) likelihood, on the model's scale."""
    start, terms = model.members[0].covariance.regional, with_ones(day.covariates)
    readings, count = model.transform.forward(day.values), terms.shape[1]
    trend = Trend(np.zeros(count), np.full(count, np.inf))

    def solved(logs: Floats) -> Kriging:
        range_km, nugget = np.exp(logs)
        covariance = Covariance.single(start.kernel, 1, range_km, nugget, start.anisotropy)
        return condition(covariance, day.stations, readings, trend, terms)

    def cost(logs: Floats, restricted: bool) -> float:
        check_cancelled()
        part = solved(logs)
        n = part.contrasts if restricted else len(readings)
        log_determinant = -2 * np.log(part.whitener.diagonal()).sum()
        log_determinant -= 2 * np.log(np.abs(part.root.diagonal())).sum() * restricted
        variance = max(part.misfit, 1e-300) / n
        return (log_determinant + n * (1 + math.log(2 * math.pi * variance))) / 2

    # The likelihood can have several peaks, so the search starts from the best member.
    own = [member.covariance for member in model.members]
    starts = np.log(
        [(c.regional.range_km, max(small_variance(c) / c.regional.variance, 1e-5)) for c in own]
    )
    limits = [(starts[:, 0].min() - 4, starts[:, 0].max() + 4), (-12, 12)]
    names = [f"slope of {each.name}" for each in model.covariates]
    found = []
    for method, restricted in (("REML", True), ("ML", False)):
        first = starts[np.argmin([cost(each, restricted) for each in starts])]
        best = optimize.minimize(cost, first, (restricted,), "Nelder-Mead", bounds=limits, tol=1e-5)
        part = solved(best.x)
        variance = part.misfit / (part.contrasts if restricted else len(readings))
        margins = np.sqrt(variance * (part.root**2).sum(axis=1))
        margins *= special.stdtrit(part.contrasts, 0.95) if restricted else np.nan
        found += [
            Interval.around(f"{method} {name}", value, margin)
            for name, value, margin in zip(
                ["intercept" if names else "mean", *names], part.coefficients, margins, strict=True
            )
        ]
        numbers = {"variance": variance, "range_km": part.covariance.regional.range_km}
        numbers |= {"nugget": variance * part.covariance.nugget}
        numbers |= {} if restricted else {"log likelihood": -best.fun}
        found += [Interval(f"{method} {key}", float(value)) for key, value in numbers.items()]
    return found
