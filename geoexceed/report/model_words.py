"""A model, for readers who know no variograms."""

import numpy as np

from ..core.kernels import Matern
from ..core.model import Model, Skill
from ..core.transforms import Logarithm, SquareRoot, Transform

ASSUMPTIONS = (
    "The stations are typical of the places between them. A hot spot smaller than their spacing, "
    "such as a street or a chimney, is not on the map unless they sample such places.",
    "Terrain and land use count only through the stations and any covariates.",
    "Very small probabilities depend on the shape of the model's tail, which the readings "
    "cannot confirm.",
)


def describe_model(model: Model) -> list[str]:
    covariances = [member.covariance.regional for member in model.members]
    first, weights = covariances[0], np.array([member.weight for member in model.members])
    kernel, anisotropy = first.kernel, first.anisotropy
    family = f"Matérn {kernel.smoothness:g}" if isinstance(kernel, Matern) else kernel.family
    range_km = np.exp(np.average(np.log([c.range_km for c in covariances]), weights=weights))
    half, gone = (_km(range_km * kernel.reach(to)) for to in (0.5, 0.05))
    parts = [(member.covariance, *member.lasting) for member in model.members]
    shares = [sum(c.nugget for c in p) / sum(c.nugget + c.variance for c in p) for p in parts]
    sentences = [
        _origin(model),
        f"Each reading is taken as a smooth ambient field plus noise, {_scale(model.transform)}.",
        f"On a given day, places {half} apart are half alike (a correlation of 0.5), and beyond "
        f"{gone} a station says almost nothing. The covariance is {family}.",
    ]
    if anisotropy.ratio != 1:
        sentences.append(
            f"These distances hold along the direction {anisotropy.azimuth:.0f}° from north. "
            f"Across it they are {anisotropy.ratio:.2g} times as long."
        )
    if first.deformation:
        sentences.append("They also differ from place to place, through a smooth deformation.")
    sentences += [
        f"Noise makes up {np.average(shares, weights=weights):.0%} of the variance between distant "
        "readings. It stands for the instrument and for whatever is local to a site.",
        "The general level is "
        + ("estimated from the day's readings." if model.mean is None else "given by the model."),
    ]
    if model.covariates:
        sentences.append(f"It varies with {', '.join(each.name for each in model.covariates)}.")
    if model.sites is not None:
        count = model.sites.seasons.shape[1]
        seasons = f", with {count} seasonal pattern{'s' * (count > 1)}" * (count > 0)
        sentences.append(
            f"Places also differ lastingly{seasons}. The whole series shows how, and a site's own "
            "peculiarity is not spread to its surroundings."
        )
    return sentences


def skill_sentence(skill: Skill | None, unit: str | None) -> str:
    if skill is None:
        return "There are too few stations to check the model by holding one out."
    return (
        f"With each station held out in turn, 90% intervals held {skill.coverage:.0%} of "
        f"{skill.readings:,} readings, and the typical error (RMSE) was "
        f"{skill.rmse:.3g}{' ' + unit if unit else ''}, against {skill.rmse_of_mean:.3g} for the "
        "mean of the other stations."
    )


def holds_too_few(coverage: float, count: int) -> bool:
    """Of `count` 90% intervals. Few of them get more benefit of the doubt."""
    return bool(coverage < min(0.8, 0.9 - 0.75 / np.sqrt(count)))


def poor_skill(skill: Skill | None) -> str | None:
    """A warning, if one is due."""
    if skill is None:
        return None
    if holds_too_few(skill.coverage, skill.readings):
        return (
            f"The model predicts held-out stations poorly: its 90% intervals hold only "
            f"{skill.coverage:.0%} of their readings, so its probabilities are too sure. "
            "Look for faulty stations with geoexceed validate."
        )
    if skill.rmse > 0.98 * skill.rmse_of_mean:
        return (
            "The model predicts held-out stations no better than the mean of the others does, so "
            "the pattern on the map says little. More stations, or a --covariate, may help."
        )
    return None


def _origin(model: Model) -> str:
    if model.basis is None:
        return "The model was given, and its parameters are taken as exact."
    days = "one day" if model.basis.days == 1 else f"{model.basis.days} days"
    carried = [f"{len(model.members)} plausible sets of parameters"] * (len(model.members) > 1)
    carried += ["the uncertain size of the variation"] * (not model.spread.normal)
    averaged = f" The results are averaged over {' and over '.join(carried)}." if carried else ""
    return f"The model was fitted to {days} at {model.basis.stations} stations.{averaged}"


def _scale(transform: Transform) -> str:
    if isinstance(transform, Logarithm):
        shifted = f" of the concentration plus {transform.shift:.3g}" if transform.shift else ""
        return f"on the scale of the logarithm{shifted}"
    return "on the square-root scale" if isinstance(transform, SquareRoot) else "with no transform"


def _km(length: float) -> str:
    return f"{float(f'{length:.2g}'):g} km"
