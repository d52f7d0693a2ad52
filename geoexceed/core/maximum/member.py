"""The terms of the bounds for one member of the posterior."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ..arrays import Flags, Floats
from .anchors import Anchors
from .discrete import Discrete
from .mesh import MOST_ANCHORS, Mesh
from .rice import Crossings
from .scene import Scene
from .tally import Estimate

_OVERRATED = 3.5  # the mesh's ratings over what the anchors really miss, typically


@dataclass(frozen=True)
class Effort:
    """What one member may leave uncertain at each level, relative to its own probability."""

    noise: Floats
    missed: Floats
    tolerance: float  # as the user gave it
    seconds: float  # the longest that the member may take

    @property
    def share(self) -> float:
        """The member's part of the probability, at the level where that is largest."""
        return min(float(self.tolerance / self.noise.min()) ** 2, 1)


@dataclass(frozen=True)
class Terms:
    """Per level."""

    at_least: Floats  # exact bounds on P(some anchor exceeds)
    at_most: Floats
    discrete: Estimate  # P(some anchor exceeds)
    discrete_inside: Floats  # the part of it where no boundary anchor does
    start: Floats  # P(the first point of the boundary exceeds)
    missed_on_boundary: Estimate
    missed_inside: Estimate


def scale_of(probability: Floats) -> Floats:
    """What a relative tolerance is relative to. Errors near 1 matter as much as those at a half."""
    return np.minimum(probability, 0.5)


def rice_terms(mesh: Mesh, effort: Effort, random: np.random.Generator) -> Terms:
    scene, probability = mesh.scene, mesh.guess()
    allowed = _OVERRATED * effort.missed * scale_of(probability) / np.maximum(1 - probability, 1e-3)
    for retries in (2, 1, 0):
        mesh = mesh.refined(allowed)
        anchors, loose_starts = _anchors(mesh, effort.missed * scale_of(probability))
        discrete = Discrete(anchors, scene.levels, random)
        probability = discrete.rough
        wanted = np.maximum(effort.missed * scale_of(probability), 1e-300)
        crossings = [Crossings(scene, each, anchors, wanted / 2, random) for each in mesh.pieces]
        on_boundary, *within = terms = [each.estimate() for each in crossings]
        missed = np.minimum(sum(each.mean for each in terms), 1 - probability)
        if mesh.full or not retries or (missed < 1.7 * wanted).all():
            break
        allowed = mesh.missed * wanted / np.maximum(missed, wanted)

    if scene.field.local and mesh.full:  # more draws would hardly narrow the bounds
        effort = replace(
            effort, noise=np.maximum(effort.noise, missed / scale_of(probability).clip(1e-300) / 3)
        )
    found, inside = _estimate(discrete, effort)
    nothing = Estimate.exact(np.zeros(len(scene.levels)))
    return Terms(
        discrete.at_least,
        discrete.at_most,
        found,
        inside,
        scene.chance_at(scene.start)[:, 0],
        on_boundary + Estimate.exact(loose_starts),
        within[0] if within else nothing,
    )


def discrete_terms(
    scene: Scene, points: Floats, effort: Effort, random: np.random.Generator
) -> Terms:
    """For a field with no derivatives, where nothing bounds what the points miss."""
    if scene.field.local:
        points = np.vstack([points, scene.stations_inside(), scene.spike_tops()])
    anchors = Anchors.at(scene.field, points, np.ones(len(points), bool))
    discrete = Discrete(anchors, scene.levels, random)
    found, inside = _estimate(discrete, effort)
    nothing = Estimate.exact(np.zeros(len(scene.levels)))
    return Terms(discrete.at_least, discrete.at_most, found, inside, nothing.mean, nothing, nothing)


def _estimate(discrete: Discrete, effort: Effort) -> tuple[Estimate, Floats]:
    allowed = effort.noise * scale_of(discrete.rough)
    seconds = discrete.seconds(allowed)
    if seconds > effort.seconds:
        feasible = effort.tolerance * np.sqrt(4 * seconds / effort.seconds)
        raise InputError(
            f"A tolerance of {effort.tolerance:g} would take too long for these regions: probably "
            f"hours. Try --tolerance {feasible:.1g} or more, or fewer regions and thresholds."
        )
    return discrete.estimate(allowed)


def _anchors(mesh: Mesh, allowed: Floats) -> tuple[Anchors, Floats]:
    """The anchors, and the start terms of the paths whose start is not one of them."""
    scene = mesh.scene
    points, on_boundary = mesh.candidates()
    # A sharp summit in a filled inlet can be no anchor. The nearest point of the region stands in
    # for it, and what that point's chance falls short is charged like a loose start.
    summits, shortfall = np.concatenate([mesh.summits, mesh.inner_summits]), 0.0
    if len(stray := summits[~scene.shape.covers(summits)]):
        ashore = scene.shape.nearest(stray)
        points, on_boundary = (
            np.vstack([points, ashore]),
            np.append(on_boundary, [True] * len(ashore)),
        )
        shortfall = np.maximum(scene.chance_at(stray) - scene.chance_at(ashore), 0).sum(axis=1)
    usable = scene.shape.covers(points)
    chances = scene.chance_at(points)
    kept = _worth_keeping(chances * usable, allowed / 20) & usable
    starts = len(scene.shape.paths)
    kept[np.argmax(usable)] |= not kept.any()
    loose_starts = chances[:, :starts] @ ~kept[:starts] + shortfall
    return Anchors.at(scene.field, points[kept], on_boundary[kept]), loose_starts


def _worth_keeping(chances: Floats, negligible: Floats) -> Flags:
    """Leave out the points whose chances add up to `negligible` at every level."""
    ordered = np.sort(chances, axis=1)
    count = (np.cumsum(ordered, axis=1) < negligible[:, None]).sum(axis=1)
    least = ordered[np.arange(len(ordered)), np.minimum(count, chances.shape[1] - 1)]
    merit = (chances / np.maximum(least, 1e-300)[:, None]).max(axis=0)
    merit[np.argsort(-merit)[MOST_ANCHORS:]] = 0
    return merit >= 1
