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
from .spikes import Spikes, Tails, excesses_of
from .student import Student
from .transforms import Transform

_LEAST_FREEDOM = 3.0


@dataclass(frozen=True)
class Posterior:
    transform: Transform
    weights: Floats
    fields: tuple[Field, ...]
    instrument_error: float = 0.0
    whole: "Posterior | None" = None  # where `fields` are the background: that of the field

    def noise_at(self, means: Floats) -> Floats:
        """The variance of a reading's noise, where the members have these (members, m) means."""
        nuggets = np.array([[field.nugget] for field in self.fields])
        if not self.instrument_error:
            return nuggets
        values = self.transform.inverse(means)
        return nuggets + (self.instrument_error * self.transform.elasticity(values)) ** 2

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

    def __init__(self, model: Model, *, background: bool = False) -> None:
        """With `background`, its posteriors' fields leave out the local part."""
        self.whole = Conditioner(model) if background and model.has_local_part else None
        if self.whole:
            model = replace(model, members=tuple(each.background() for each in model.members))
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
        shared.whole = self.whole and self.whole.over(days)
        return shared

    def posterior(self, day: Day, surfaces: Surfaces = NoSurfaces()) -> Posterior:  # noqa: B008
        model, (members, excesses) = self.model, self.parts(day)
        freedom = model.spread.degrees_of_freedom
        if model.variance_by_day:
            members = [
                (own.scaled((freedom + own.misfit) / (freedom + own.contrasts)), *others)
                for own, *others in members
            ]
            freedom += members[0][0].contrasts
        spread = joint_spread(members[0], freedom, model.tails)
        if model.tails:
            members = [tuple(p.scaled(model.tails.scale**2) for p in parts) for parts in members]
        spikes = Spikes()
        if model.tails and not self.whole:
            excesses = excesses + self._effects_of_new_sites(day, members[0])
            spikes = Spikes.of(excesses, day.stations, members[0][0].covariance)
        fields = tuple(Field(parts, spread, surfaces, spikes) for parts in members)
        whole = self.whole.posterior(day, surfaces) if self.whole else None
        return Posterior(model.transform, self.weights, fields, model.instrument_error, whole)

    def parts(self, day: Day) -> tuple[list[tuple[Kriging, ...]], Floats]:
        """Per member, before the day's readings have updated its variance. Also each reading's
        excess, which no part has seen."""
        readings, noise, excesses = (self.whole or self)._anomalies(day)
        own: dict[Covariance, Kriging] = {}
        for member in self.model.members:
            check_cancelled()
            if member.covariance not in own:
                own[member.covariance] = self._solved(member.covariance, day, readings, noise)
        pairs = zip(self.model.members, self._lasting_on(day), strict=True)
        return [(own[member.covariance], *others) for member, others in pairs], excesses

    def _effects_of_new_sites(self, day: Day, parts: tuple[Kriging, ...]) -> Floats:
        """Kriging took them for noise. They are local, so the field must follow them."""
        effects, sites = np.zeros(len(day.values)), self.model.sites
        if sites is not None and (new := sites.find(day.stations) < 0).any():
            own, lasting = parts
            kriged = own.moments(day.stations[new], own.terms[new])[0]
            local = sum(term.variance for term in lasting.covariance.local)
            effects[new] = (own.readings[new] - kriged) * local / (local + Field(parts).nugget)
        return effects

    def _solved(self, covariance: Covariance, day: Day, readings: Floats, noise: Floats) -> Kriging:
        solve = (
            self.roster.condition if self.roster else _solver(len(readings), EXACT_READINGS.most)
        )
        return solve(
            covariance, day.stations, readings, self._trend, with_ones(day.covariates), noise
        )

    def _lasting_on(self, day: Day, members: int | None = None) -> list[tuple[Kriging, ...]]:
        if (sites := self.model.sites) is None:
            return [()] * len(self.weights)
        functions, found = sites.functions(day.number), []
        effects = sites.effects @ functions
        for member, solved in zip(self.model.members[:members], self.lasting, strict=False):
            variance = functions**2 @ [each.variance for each in member.lasting]
            found.append(
                solved.with_readings(effects).scaled(variance / solved.covariance.variance)
            )
        return [(each,) for each in found]

    def _anomalies(self, day: Day) -> tuple[Floats, Floats, Floats]:
        """Per reading: what is left for the day's own part, its noise, and its excess."""
        model, first = self.model, self.model.members[0].covariance
        readings, unknown = model.transform.forward(day.values), np.zeros(len(day.values))
        if (sites := model.sites) is not None:
            site = sites.find(day.stations)
            offsets, new = (sites.effects @ sites.functions(day.number))[site], site < 0
            if new.any():  # a station that the fit never saw has an unknown effect of its own
                lasting = Field(self._lasting_on(day, 1)[0])
                offsets[new], unknown[new] = lasting.predict(day.stations[new], day.covariates[new])
                unknown[new] += lasting.nugget
            readings = readings - offsets
        noise = unknown + (model.instrument_error * model.transform.elasticity(day.values)) ** 2
        if model.tails is None:
            return readings, noise, np.zeros(len(readings))
        residuals = readings
        if day.covariates.size:
            slopes = self._solved(first, day, readings, noise).coefficients[1:]
            residuals = readings - day.covariates @ slopes
        limits = model.tails.spike_score, model.spread.degrees_of_freedom
        excesses = excesses_of(residuals, day.stations, first, noise, *limits)
        return readings - excesses, noise, excesses

    def _at_sites(self, member: Member, sites: Sites) -> Kriging:
        variances = [np.inf, *(np.inf if each.lasting else 0 for each in self.model.covariates)]
        trend = Trend(np.zeros(len(variances)), np.array(variances))
        terms = with_ones(sites.covariates)
        solve = _solver(len(terms), EXACT_SITES.most)
        return solve(member.lasting[0], sites.places, sites.effects[:, 0], trend, terms)


def _solver(count: int, most_exact: int) -> Callable[..., Kriging]:
    return condition if count <= most_exact else condition_in_patches


def joint_spread(parts: tuple[Kriging, ...], freedom_of_day: float, tails: Tails | None) -> Student:
    """A day's readings tell its variance, but not how that differs from place to place."""
    spread = _spread_of_parts(parts, freedom_of_day)
    if tails is None:
        return spread
    doubt = 1 / spread.degrees_of_freedom + 1 / tails.degrees_of_freedom
    # In halves, so that days share their tables of the distribution.
    return Student(max(round(2 / doubt) / 2, _LEAST_FREEDOM)) if doubt else spread


def _spread_of_parts(parts: tuple[Kriging, ...], freedom_of_day: float) -> Student:
    """One random factor for parts whose variances are each uncertain, after Satterthwaite."""
    if len(parts) == 1:
        return Student(freedom_of_day)
    own, lasting = (_between_stations(part.covariance) for part in parts)
    doubt = own**2 / freedom_of_day + lasting**2 / max(parts[1].contrasts, 3)
    return Student(float(np.ceil((own + lasting) ** 2 / doubt)))


def _between_stations(covariance: Covariance) -> float:
    """Roughly the variance that remains there."""
    terms = (*covariance.terms, *covariance.noise_terms)
    return covariance.nugget + sum(term.variance / (1 if term.local else 4) for term in terms)


def posterior(model: Model, stations: Floats, values: Floats) -> Posterior:
    """For undated readings with no covariates."""
    return Conditioner(model).posterior(Day(stations, values, np.empty((len(values), 0))))
