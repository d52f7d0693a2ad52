"""Choosing among isotropy, anisotropy and deformations, by how they predict held-out sites."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from .choices import ANISOTROPIC, DEFORMED, ISOTROPIC
from .daily_part import contrast_precision, joint_covariance
from .geometry import Geometry, Problem

FEWEST_SITES = {ISOTROPIC: 0, ANISOTROPIC: 8, DEFORMED: 12}
_STIFFNESSES = (10_000, 1000, 100, 10)
_FOLDS = 4
_MOST_SITES_UNASKED = 150
_CONVINCING = 2  # standard errors of a gain, over the sites


def choose_geometry(problem: Problem, kind: str | None) -> Geometry:
    """With no `kind`, a richer one has to predict convincingly better than a simpler one."""
    if kind in (ISOTROPIC, ANISOTROPIC):
        return Geometry(kind)
    count = len(problem.places)
    if kind == DEFORMED:
        return _best_deformation(problem)[0]
    best = Geometry()
    if not FEWEST_SITES[ANISOTROPIC] <= count <= _MOST_SITES_UNASKED:
        return best
    losses = _losses(problem)
    tilted = Geometry(ANISOTROPIC)
    rivals = [(tilted, _losses(replace(problem, geometry=tilted)))]
    if count >= FEWEST_SITES[DEFORMED]:
        rivals.append(_best_deformation(problem))
    for rival, its_losses in rivals:
        if is_convincing(losses - its_losses):
            best, losses = rival, its_losses
    return best


def is_convincing(gains: Floats) -> bool:
    """Of gains in log score per site."""
    return bool(gains.mean() > max(_CONVINCING * gains.std() / np.sqrt(len(gains) - 1), 0.002))


def without_folds(problem: Problem) -> tuple[Problem, Floats]:
    """The solution, after stiffening a deformation until it no longer folds."""
    while True:
        parameters = problem.solve()
        deformation = problem.covariance(parameters).regional.deformation
        if deformation is None or not deformation.folds:
            return problem, parameters
        problem = replace(problem, geometry=Geometry(DEFORMED, 3 * problem.geometry.stiffness))


def _best_deformation(problem: Problem) -> tuple[Geometry, Floats]:
    tried: list[tuple[Geometry, Floats]] = []
    for stiffness in _STIFFNESSES:
        geometry = Geometry(DEFORMED, stiffness)
        losses = _losses(replace(problem, geometry=geometry))
        if tried and losses.mean() > tried[-1][1].mean():
            break
        tried.append((geometry, losses))
    return tried[-1]


def _losses(problem: Problem) -> Floats:
    """Each site's mean log score when predicted from the others, by a fit that did not see it."""
    places, losses = problem.places, np.empty(len(problem.places))
    fold = np.argsort(np.lexsort(places.T)) % _FOLDS
    for held in range(_FOLDS):
        training, parameters = without_folds(problem.only(np.flatnonzero(fold != held)))
        joint = joint_covariance(training.covariance(parameters), places)
        precision = contrast_precision(joint)[0]
        squares = ((precision @ problem.scatter) * precision).sum(axis=1) / precision.diagonal()
        losses[fold == held] = (squares - np.log(precision.diagonal()))[fold == held] / 2
    return losses
