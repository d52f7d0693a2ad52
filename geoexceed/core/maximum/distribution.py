"""The whole distribution of a region's maximum: how high it is, and where it lies."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...progress import check_cancelled
from ..arrays import Floats
from ..posterior import Posterior
from .anchors import Anchors
from .bounds import Accuracy, bound_maximum
from .curve import Curve, narrowed
from .lattice import lattice
from .scene import Scene, Shape
from .survey import Survey

_CHANCES = np.array([0.999, 0.97, 0.88, 0.72, 0.5, 0.3, 0.14, 0.05, 0.01])  # that the curve visits
_TAIL_CHANCES = np.array([1e-4, 1e-6, 1e-9])  # at the likeliest single point
_DRAWS_AT_ONCE = 1000


def maximum_curve(
    posterior: Posterior, shape: Shape, targets: Floats, accuracy: Accuracy, seed: int
) -> Curve:
    """P(maximum > concentration) from near 1 far into the tail, and closely around `targets`."""
    evaluate = partial(bound_maximum, posterior, shape, accuracy=accuracy, seed=seed)
    curve = Curve.of(evaluate, _telling_levels(posterior, shape, targets.min(), seed))
    curve = narrowed(curve, evaluate, targets, rising=False)
    return replace(curve, bounds=curve.bounds.falling())


def where_highest(
    posterior: Posterior, shape: Shape, most: int, seed: int
) -> tuple[Floats, Floats, float]:
    """About `most` points in km, the chance that each is the highest, and their spacing."""
    points, spacing = _points(posterior, shape, most)
    _, highest = _simulate(posterior, points, 40 * len(points) + 2000, seed)
    return points, np.bincount(highest, minlength=len(points)) / len(highest), spacing


def _points(posterior: Posterior, shape: Shape, most: int) -> tuple[Floats, float]:
    """A lattice and its spacing. With local terms, also the stations with the highest means."""
    points, spacing = lattice(shape, most, finest=0)
    if not (field := posterior.fields[0]).local:
        return points, spacing
    stations = field.all_stations()
    stations = stations[shape.covers(stations)]
    if len(stations):
        stations = stations[np.argsort(-field.predict(stations)[0])[: most // 4]]
    return np.vstack([points, stations]), spacing


def _telling_levels(posterior: Posterior, shape: Shape, least: float, seed: int) -> Floats:
    """Concentrations, from a rough simulation for the body and single points for the tail."""
    points, _ = _points(posterior, shape, 150)
    maxima, _ = _simulate(posterior, points, 2000, seed)
    body = np.quantile(maxima, 1 - _CHANCES)
    if (field := posterior.fields[0]).local and field.smooth:
        # So few points miss most peaks of a wide region.
        tried = body[0] + np.ptp(body) * np.linspace(0, 6, 40)
        guesses = Survey(Scene(field, shape, body[-2:-1])).guess_at(tried)
        body = np.maximum(body, np.interp(-_CHANCES, -guesses, tried))
    tail_chances = np.append(_TAIL_CHANCES, [least / 1e3] if least < 1e-6 else [])
    tails = []
    for field in posterior.fields:
        mean, variance = field.predict(points)
        heights = field.spread.exceeded_with(tail_chances)[:, None]
        tails.append((mean + heights * np.sqrt(variance)).max(axis=1))
    tail = posterior.weights @ tails
    # A heavy tail would otherwise lead to concentrations that mean nothing.
    reach = (1 if posterior.fields[0].local else 5) * np.ptp(body)
    tail = np.clip(tail, body[-1], body[-1] + reach) if least >= 1e-6 else tail
    levels = np.concatenate([body, [(body[-1] + tail[0]) / 2], tail])
    with np.errstate(over="ignore"):
        concentrations = posterior.transform.inverse(levels)
    return concentrations[np.isfinite(concentrations)]


def _simulate(posterior: Posterior, points: Floats, count: int, seed: int) -> tuple[Floats, Floats]:
    """The maximum over `points` in about `count` draws, and the index of the point that has it."""
    random = np.random.default_rng(seed)
    maxima, places = [], []
    for weight, field in zip(posterior.weights, posterior.fields, strict=True):
        anchors = Anchors.at(field, points, np.ones(len(points), bool))
        mean = anchors.values.mean
        left = round(weight * count)
        while left > 0:
            check_cancelled()
            draws, _ = anchors.draw(random, min(left, _DRAWS_AT_ONCE))
            values = mean + draws * anchors.sd * field.spread.draw_factor(random, (len(draws), 1))
            maxima.append(values.max(axis=1))
            places.append(anchors.order[values.argmax(axis=1)])
            left -= len(draws)
    return np.concatenate(maxima), np.concatenate(places)
