"""The posterior of a count model: a lattice of parameters, and the latent field at each node."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...progress import check_cancelled, warn
from ..arrays import Floats
from ..covariance import Covariance
from ..field import Field
from ..fitting.compress import clusters
from ..kernels import Kernel
from ..kriging import Trend, condition
from .families import Family
from .lattice import Lattice, explore
from .prior import FIELD_SD, NOISE, RANGE, Beliefs, Counts, Normal, default_prior
from .propagation import Latent, LogLikelihood, effective_share, propagate

_MOST_MEMBERS = 12
_DRAWS_A_MEMBER = 250
_DOUBTFUL_ERROR = 0.1  # posterior sds


@dataclass(frozen=True)
class CountModel:
    """`point` is always (log sd of the field, log range, and any log sd of the noise)."""

    data: Counts
    family: Family
    kernel: Kernel
    prior: Beliefs

    @property
    def names(self) -> list[str]:
        return [FIELD_SD, RANGE, NOISE][: 2 + self.family.has_noise]

    def beliefs(self, names: list[str]) -> Floats:
        """(2, names): means and sds."""
        return np.array([(self.prior[name].mean, self.prior[name].sd) for name in names]).T

    @cached_property
    def trend(self) -> Trend:
        means, sds = self.beliefs(self.data.trend_names)
        return Trend(means, sds**2)

    def covariance(self, point: Floats) -> Covariance:
        return Covariance.single(self.kernel, np.exp(2 * point[0]), np.exp(point[1]), 0.0)

    def noise(self, point: Floats) -> float:
        return float(np.exp(point[2])) if self.family.has_noise else 1.0

    def at_stations(self, point: Floats) -> tuple[Floats, Floats, LogLikelihood]:
        """The prior mean and covariance of the log intensity, and its likelihood."""
        data, field, terms = self.data, self.covariance(point), self.data.terms
        counts, offsets = data.counts[:, None], np.log(data.exposures)[:, None]
        covariance = field.variance * field.correlation(data.places, data.places)
        return (
            terms @ self.trend.means,
            covariance + (terms * self.trend.variances) @ terms.T,
            lambda f: self.family.log_likelihood(counts, f + offsets, self.noise(point)),
        )

    def latent(self, point: Floats, near: Latent | None) -> Latent:
        check_cancelled()
        if near is not None and near.settled:
            return propagate(*self.at_stations(point), (near.readings, near.precisions))
        counts = self.data.counts + 0.5
        variances = 1 / counts + self.family.has_noise * self.noise(point) ** 2
        start = np.log(counts / self.data.exposures), 1 / variances
        return propagate(*self.at_stations(point), start)

    def field(self, point: Floats, latent: Latent) -> Field:
        """It takes covariates that are centred."""
        data, noise = self.data, 1 / latent.precisions
        given = (data.places, latent.readings, self.trend, data.terms, noise)
        return Field((condition(self.covariance(point), *given),))


@dataclass(frozen=True)
class Quality:
    nodes: int
    integration_error: float  # at most, in posterior sds
    draws: int
    effective_sample_size: float


@dataclass(frozen=True, eq=False)
class CountFit:
    model: CountModel
    lattice: Lattice
    latents: tuple[Latent, ...]  # at the lattice's nodes

    @cached_property
    def members(self) -> list[tuple[float, Floats, Latent]]:
        """A few weighted points that stand for the lattice on a map."""
        points, weights, members = self.lattice.points, self.lattice.weights, []
        # A step in the range matters about half as much as one in an sd.
        scaled = points * [1, 0.5, 1][: points.shape[1]]
        for group in clusters(scaled, weights, most=_MOST_MEMBERS, fine_enough=0.03):
            centre = np.average(points[group], axis=0, weights=weights[group])
            near = self.latents[group[weights[group].argmax()]]
            members.append((float(weights[group].sum()), centre, self.model.latent(centre, near)))
        return members

    @cached_property
    def fields(self) -> list[Field]:
        return [self.model.field(point, latent) for _, point, latent in self.members]

    @cached_property
    def trends(self) -> Floats:
        """(2, members, terms): the means and sds of the level and the slopes."""
        parts = [field.parts[0] for field in self.fields]
        sds = [np.sqrt(part.covariance.variance * (part.root**2).sum(axis=1)) for part in parts]
        return np.array([[part.coefficients for part in parts], sds])

    def posterior(self) -> dict[str, Normal]:
        """Each parameter's mean and sd."""
        weights = np.array([weight for weight, _, _ in self.members])
        found: dict[str, Normal] = {}
        for names, shares, (means, sds) in (
            (self.model.data.trend_names, weights, self.trends),
            (self.model.names, self.lattice.weights, (self.lattice.points, 0)),
        ):
            mean = shares @ means
            sd = np.sqrt(shares @ ((means - mean) ** 2 + sds**2))
            found |= dict(zip(names, map(Normal, mean.tolist(), sd.tolist()), strict=True))
        return found

    def quality(self, seed: int) -> Quality:
        random, shape = np.random.default_rng(seed), (len(self.model.data.counts), _DRAWS_A_MEMBER)
        share = sum(
            weight
            * effective_share(*self.model.at_stations(at), latent, random.standard_normal(shape))
            for weight, at, latent in self.members
        )
        draws = _DRAWS_A_MEMBER * len(self.members)
        return Quality(len(self.latents), self.lattice.error(), draws, share * draws)


def fit_counts(data: Counts, family: Family, kernel: Kernel, prior: Beliefs) -> CountFit:
    """`prior` replaces the default for the parameters that it names."""
    model = CountModel(data, family, kernel, {**default_prior(data, kernel), **prior})
    means, sds = model.beliefs(model.names)
    solved: list[Latent] = []
    points: list[Floats] = []

    def log_density(point: Floats) -> float:
        nearest = np.square(np.array(points) - point).sum(axis=1).argmin() if points else None
        solved.append(model.latent(point, None if nearest is None else solved[nearest]))
        points.append(point)
        return solved[-1].log_evidence - float(np.sum(((point - means) / sds) ** 2)) / 2

    lattice = explore(log_density, means, sds)
    latents = tuple(solved[-len(lattice.steps) :])
    unsettled = lattice.weights @ [not latent.settled for latent in latents]
    if unsettled > 0.02 or not lattice.complete or lattice.error() > _DOUBTFUL_ERROR:
        warn(
            f"The {family.name} model's posterior could not be computed accurately for these "
            "counts. Treat its results as rough, or choose another --method."
        )
    return CountFit(model, lattice, latents)
