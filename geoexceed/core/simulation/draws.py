"""Joint draws from a posterior: a member, its Student factor, and the error of each part."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..field import Field, with_ones
from ..kriging import Kriging
from ..posterior import Posterior
from .errors import Conditioning, ErrorSampler

_VALUES_PER_BATCH = 4_000_000
_BLOCK = 200_000  # correlations at a time


@dataclass(frozen=True)
class Batch:
    """Draws from one member. Its random numbers depend on nothing but its key."""

    key: tuple[int, ...]
    size: int

    def random(self) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(self.key))


def plan_batches(weights: Floats, count: int, values: int, seed: int) -> list[list[Batch]]:
    """For each member, its share of `count` draws of so many `values` each."""
    offset = np.random.default_rng(seed).random()
    ends = np.floor(np.cumsum(weights)[:-1] * count + offset).clip(0, count).astype(int)
    step = int(np.clip(_VALUES_PER_BATCH // values, 8, 128))
    return [
        [Batch((seed, member, first), min(step, share - first)) for first in range(0, share, step)]
        for member, share in enumerate(np.diff([0, *ends, count]).tolist())
    ]


@dataclass(frozen=True, eq=False)
class PartSampler:
    sampler: ErrorSampler
    given: Conditioning
    terms: Floats

    @classmethod
    def of(cls, part: Kriging, points: Floats, terms: Floats) -> "PartSampler":
        sampler = ErrorSampler(part, points)
        return cls(sampler, sampler.conditioning(part), terms)

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """(points, count) errors, per unit variance."""
        normals = random.standard_normal((self.sampler.size(self.given), count), np.float32)
        return self.sampler.errors(self.given, self.terms, normals)


@dataclass(frozen=True, eq=False)
class FieldSampler:
    field: Field
    mean: Floats
    parts: tuple[PartSampler, ...]

    def draw(self, batch: Batch) -> Floats:
        """(points, draws), on the model's scale."""
        random = batch.random()
        factor = self.field.spread.draw_factor(random, (batch.size,))
        values = self.mean[:, None].astype(np.float32)
        for part, sampler in zip(self.field.parts, self.parts, strict=True):
            errors = sampler.draw(random, batch.size)
            errors *= (factor * np.sqrt(part.covariance.variance)).astype(np.float32)
            values = np.add(errors, values, out=errors)
        return values


def field_samplers(
    posterior: Posterior, points: Floats, count: int, seed: int
) -> Iterator[tuple[FieldSampler, list[Batch]]]:
    """Member by member, since a million points take much memory for each."""
    terms = with_ones(posterior.fields[0].surfaces.at(points))
    plan = plan_batches(posterior.weights, count, len(points), seed)
    own: dict[object, PartSampler] = {}
    for field, batches in zip(posterior.fields, plan, strict=True):
        if not batches:
            continue
        if field.covariance not in own:  # members often share the day's own part
            own.clear()
            own[field.covariance] = PartSampler.of(field.parts[0], points, terms)
        lasting = (PartSampler.of(part, points, terms) for part in field.parts[1:])
        mean = np.sum([kriged_mean(part, points, terms) for part in field.parts], axis=0)
        mean += field.spikes.at(points)
        yield FieldSampler(field, mean, (own[field.covariance], *lasting)), batches


def in_blocks(points: Floats, part: Kriging) -> list[Floats]:
    return np.array_split(points, len(points) * len(part.stations) // _BLOCK + 1)


def kriged_mean(part: Kriging, points: Floats, terms: Floats) -> Floats:
    weights = part.whitener @ part.whitened_residuals
    blocks = in_blocks(points, part)
    pulls = [part.covariance.correlation(block, part.stations) @ weights for block in blocks]
    return terms @ part.coefficients + np.concatenate(pulls)
