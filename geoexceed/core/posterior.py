"""A model given one day's readings. Every tool asks this, and averages over its fields."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..capacity import EXACT_READINGS, EXACT_SITES
from ..progress import check_cancelled
from .arrays import Floats
from .covariance import Covariance
from .field import Field, NoSurfaces, Surfaces, with_ones
from .kriging import Area, Kriging, Trend, condition
from .model import Day, Member, Model, Sites
from .neighbours.patchwork import condition_in_patches
from .roster import Roster
from .student import Student
from .transforms import Transform


@dataclass(frozen=True)
class Posterior:
    transform: Transform
    weights: Floats
    fields: tuple[Field, ...]

    def parts(self) -> dict[int, Kriging]:
        """By the id of its whitener, each once. Members often share the day's own part."""
        return {id(part.whitener): part for field in self.fields for part in field.parts}

    def near(self, area: Area) -> "Posterior":
        """With smooth fields over one area, which for a large network takes a set of its own."""
        solved = {key: part.near(area) for key, part in self.parts().items()}
        fields = (
            replace(field, parts=tuple(solved[id(part.whitener)] for part in field.parts))
            for field in self.fields
        )
        return replace(self, fields=tuple(fields))


class Conditioner:
    """Conditions one model on day after day. It solves for the lasting part only once."""

    def __init__(self, model: Model) -> None:
        self.model = model
        weights = np.array([member.weight for member in model.members])
        self.weights = weights / weights.sum()
        slopes, sds = (
            [getattr(c, name) for c in model.covariates] for name in ("slope", "slope_sd")
        )
        self._trend = Trend(np.array([0.0, *slopes]), np.array([np.inf, *sds]) ** 2)
        if model.mean is not None:
            self._trend = Trend.known(model.mean)
        sites = model.sites
        self.lasting = [self._at_sites(each, sites) for each in model.members] if sites else []
        self.roster: Roster | None = None

    def over(self, days: Sequence[Day]) -> "Conditioner":
        """One that solves once for the stations of all these days, and then only mends each day's
        gaps. Its posteriors serve `ManyDays` and predictions at points."""
        shared = copy(self)
        covariances = [member.covariance for member in self.model.members]
        shared.roster = Roster.of([day.stations for day in days], covariances)
        return shared

    def posterior(self, day: Day, surfaces: Surfaces = NoSurfaces()) -> Posterior:  # noqa: B008
        model, members = self.model, self.parts(day)
        freedom = model.spread.degrees_of_freedom
        if model.variance_by_day:
            members = [
                (own.scaled((freedom + own.misfit) / (freedom + own.contrasts)), *others)
                for own, *others in members
            ]
            freedom += members[0][0].contrasts
        spread = joint_spread(members[0], freedom)
        fields = tuple(Field(parts, spread, surfaces) for parts in members)
        return Posterior(model.transform, self.weights, fields)

    def parts(self, day: Day) -> list[tuple[Kriging, ...]]:
        """Per member, before the day's readings have updated its variance."""
        sites, terms = self.model.sites, with_ones(day.covariates)
        readings, noise = self.model.transform.forward(day.values), np.zeros(len(day.values))
        lasting: list[tuple[Kriging, ...]] = [()] * len(self.weights)
        if sites is not None:
            functions = sites.functions(day.number)
            effects, site = sites.effects @ functions, sites.find(day.stations)
            lasting = []
            for member, solved in zip(self.model.members, self.lasting, strict=True):
                variance = functions**2 @ [each.variance for each in member.lasting]
                lasting.append(
                    (solved.with_readings(effects).scaled(variance / solved.covariance.variance),)
                )
            offsets, new = effects[site], site < 0
            if new.any():  # a station that the fit never saw has an unknown effect of its own
                offsets[new], noise[new] = Field(lasting[0]).predict(
                    day.stations[new], day.covariates[new]
                )
                noise[new] += lasting[0][0].covariance.nugget
            readings = readings - offsets

        solve = (
            self.roster.condition if self.roster else _solver(len(readings), EXACT_READINGS.most)
        )
        own: dict[Covariance, Kriging] = {}
        for member in self.model.members:
            check_cancelled()
            if member.covariance not in own:
                own[member.covariance] = solve(
                    member.covariance, day.stations, readings, self._trend, terms, noise
                )
        pairs = zip(self.model.members, lasting, strict=True)
        return [(own[member.covariance], *others) for member, others in pairs]

    def _at_sites(self, member: Member, sites: Sites) -> Kriging:
        variances = [np.inf, *(np.inf if each.lasting else 0 for each in self.model.covariates)]
        trend = Trend(np.zeros(len(variances)), np.array(variances))
        terms = with_ones(sites.covariates)
        solve = _solver(len(terms), EXACT_SITES.most)
        return solve(member.lasting[0], sites.places, sites.effects[:, 0], trend, terms)


def _solver(count: int, most_exact: int) -> Callable[..., Kriging]:
    return condition if count <= most_exact else condition_in_patches


def joint_spread(parts: tuple[Kriging, ...], freedom_of_day: float) -> Student:
    """One random factor for parts whose variances are each uncertain, after Satterthwaite."""
    if len(parts) == 1:
        return Student(freedom_of_day)
    # Between stations, roughly the nugget and a quarter of the field's variance remain.
    own, lasting = (part.covariance.nugget + part.covariance.variance / 4 for part in parts)
    doubt = own**2 / freedom_of_day + lasting**2 / max(parts[1].contrasts, 3)
    return Student(float(np.ceil((own + lasting) ** 2 / doubt)))


def posterior(model: Model, stations: Floats, values: Floats) -> Posterior:
    """For undated readings with no covariates."""
    return Conditioner(model).posterior(Day(stations, values, np.empty((len(values), 0))))
