"""A fit's parameters and figures, in words."""

import math
from collections.abc import Sequence

from ..core.model import Interval, Model
from ..data.stations import listing
from .page import Bullets, Table

CAPTIONS = {
    "variogram": "Half the mean squared difference between two stations, on the model's scale and "
    "after the trend. Larger dots rest on more pairs. The line is what the model expects of the "
    "same pairs; it was fitted to the readings, not to the dots.",
    "basis": "How the differences between places change through the period. Each place follows "
    "each function to its own degree. What all places share is in the day's level instead.",
    "deformation": "Where the grid is stretched, correlation fades quickly with distance. Where "
    "it is squeezed, it reaches far.",
    "correlation": "The correlation of each two stations over the days, as their squared "
    "differences imply it. A deformation that helps gathers the dots around one curve.",
    "errors": "Each reading's error when its station is held out. If the model is right, the dots "
    "on the left follow the line, and elsewhere nine in ten lie between the lines.",
}
_MEANINGS = {
    "range_km": "range_km is the distance scale of the correlation, along its longest direction.",
    "nugget": "variance is that of the regional part, and nugget that of a reading's noise, both "
    "on the model's scale. Where days differ in variance, these are a typical day's.",
    "local": "local parameters describe the variation within a town or a valley. Only stations "
    "that stand close together show its range.",
    "lasting": "lasting parameters describe how places differ over the whole period.",
    "anisotropy": "The anisotropy ratio is the shortest range over the longest, whose direction "
    "is the azimuth, in degrees clockwise from north.",
    "slope": "A slope is the change on the model's scale per unit of the covariate.",
    "day-to-day": "day-to-day correlation is that of an error with the next day's.",
    "REML": "REML and ML are the single likeliest values, by restricted and by full likelihood, "
    "for comparison with other programs. The results do not use them.",
}


def structure(model: Model) -> str:
    covariance, parts = model.members[0].covariance.regional, []
    if model.covariates:
        parts.append(f"a trend in {listing(each.name for each in model.covariates)}")
    if model.sites is not None:
        parts.append("lasting differences between places")
        if count := model.sites.seasons.shape[1]:
            parts.append(f"{count} seasonal function{'s' * (count > 1)}")
    if covariance.deformation or covariance.anisotropy.ratio != 1:
        parts.append("a deformation" if covariance.deformation else "anisotropy")
    else:
        parts.append("the same correlation in every direction")
    return f"It has {listing(parts)}."


def parameters(intervals: Sequence[Interval]) -> Table:
    rows = [
        [
            each.name,
            f"{each.value:.4g}",
            "–" if math.isnan(each.low) else f"{each.low:.3g} to {each.high:.3g}",
        ]
        for each in intervals
    ]
    return Table(["Parameter", "Estimate", "90% interval"], rows, numeric=(1, 2))


def meanings(intervals: Sequence[Interval]) -> Bullets:
    present = {each.name.split(" ")[0] for each in intervals}
    return Bullets([text for word, text in _MEANINGS.items() if word in present])
