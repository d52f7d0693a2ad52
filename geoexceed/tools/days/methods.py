"""The two ways to a count: simulating years of readings, and modelling the counts themselves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ... import capacity
from ...core.arrays import Floats, distances
from ...core.counts.families import FAMILIES
from ...core.counts.fit import CountFit, fit_counts
from ...core.counts.forecast import CountForecaster
from ...core.counts.prior import Counts
from ...core.kernels import KERNELS
from ...core.model import Basis, Covariate, Day, Member, Model
from ...core.student import Student
from ...core.transforms import Logarithm
from ...core.years.held_out import HeldOutSeries, held_out_series
from ...core.years.outlook import Outlooks
from ...core.years.rule import Rule
from ...core.years.simulation import Judge, Outlook, Simulation
from ...data.stations import listing
from ...errors import InputError
from ...progress import report_progress, warn
from ...specs.days import SPACETIME
from .. import modelling
from ..covariates import PLACE, DaySurfaces, day_numbers
from ..study import Study, study_of
from .question import Question

PLACE_DAYS_PER_UNIT = 1_500_000  # of work


@dataclass(frozen=True, eq=False)
class Spacetime:
    question: Question
    study: Study
    name = SPACETIME

    @cached_property
    def days(self) -> list[Day]:
        """Those with enough readings to be mapped. The others are simulated like missing ones."""
        model, network = self.study.model, self.study.network
        days = modelling.days_of(modelling.usable_rows(model, network.readings), network.covariates)
        unknown = sum(np.isinf(each.slope_sd) for each in model.covariates)
        return [day for day in days if not unknown or len(day.values) > unknown + 1]

    @cached_property
    def series(self) -> HeldOutSeries:
        report_progress("Measuring how errors last", 0)
        return held_out_series(self.study.conditioner, self.days)

    @cached_property
    def judge(self) -> Judge:
        question, errors = self.question, self.series.year_errors()
        spread = Student(float(max(len(self.series.places) - 1, 3)))
        rule = question.rule or Rule(question.cutoff, allowed=0)
        if not self.study.model.transform.takes(np.array(rule.cutoff)):
            raise InputError(
                f"The threshold {rule.cutoff:g} lies below any value that a reading can have, so "
                "every day exceeds it. Give a higher one."
            )
        return Judge(rule, self.study.model.transform, errors, spread)

    @cached_property
    def machinery(self) -> tuple[Outlooks, Simulation]:
        known, seed = np.array([day.number for day in self.days]), self.question.request["seed"]
        simulation = Simulation.of(self.judge, self.question.period.years, known, seed)
        return Outlooks(self.study.conditioner, self.days), simulation

    def at(self, places: Floats, covariates: Sequence[Floats]) -> Floats:
        """(5, m): the count's summaries and the probability. `covariates` are those of `days`."""
        outlooks, simulation = self.machinery
        count, broken = simulation.run(outlooks.at(places, covariates))
        return np.vstack([count.summaries() / len(self.question.period.years), broken])

    def held_out(self) -> Floats:
        """(4, stations): the summaries of each count on the station's own days; NaN if untested."""
        series, tally = self.series, self.question.tally
        rows = self.study.network.readings.groupby("station", observed=True)
        nearest = distances(tally[PLACE].to_numpy(), series.places).argmin(axis=1)
        found = np.full((4, len(tally)), np.nan)
        for index, (station, place) in enumerate(zip(tally.index, nearest, strict=True)):
            report_progress("Holding out stations", index / len(tally))
            own = np.unique(day_numbers(rows.get_group(station)))
            tested = np.flatnonzero(~np.isnan(series.mean[place])) + series.first_day
            if len(known := np.intersect1d(own, tested)):
                block = np.ix_([place], known - series.first_day)
                lasting = series.lasting_variance[block].mean(axis=1)
                outlook = Outlook(series.mean[block], series.daily_variance[block], lasting)
                count, _ = Simulation.of(self.judge, [own], known, seed=index).run(outlook)
                found[:, index] = count.summaries()[:, 0]
        return found


@dataclass(frozen=True, eq=False)
class Bayesian:
    question: Question
    fit: CountFit

    @property
    def name(self) -> str:
        return self.fit.model.family.name

    @cached_property
    def study(self) -> Study:
        """With the log intensity as its model, for the checks of distance and extrapolation."""
        data, network = self.fit.model.data, self.question.network
        model = Model(
            Logarithm(),
            tuple(Member(w, self.fit.model.covariance(point)) for w, point, _ in self.fit.members),
            basis=Basis(len(self.question.period.numbers), len(data.counts)),
            covariates=tuple(map(Covariate, data.names)),
        )
        files = [*network.stations._log.files, *network.covariates.files]
        if isinstance(source := self.question.request["model"], str | Path):
            files.append(Path(source).expanduser())
        means = self.question.tally  # the range of a covariate is that of its means
        return Study(replace(network, observations=means), model, tuple(files))

    @cached_property
    def _allowed(self) -> int:
        rule = self.question.rule
        return ((rule and rule.allowed_days) or 0) * len(self.question.period.years)

    @cached_property
    def _forecaster(self) -> CountForecaster:
        return CountForecaster(self.fit, self.question.most, self._allowed)

    def at(self, places: Floats, covariates: Sequence[Floats]) -> Floats:
        """(9, m): the count's summaries, the probability, and the intensity's summaries."""
        years = len(self.question.period.years)
        intensity = self._forecaster.intensity(places, np.mean(covariates, axis=0))
        count = self._forecaster.count(intensity, years)
        levels = [intensity.mean_and_sd()[0], *map(intensity.quantile, (0.05, 0.5, 0.95))]
        capped = np.minimum(levels, self._forecaster.most / years)
        return np.vstack([count.summaries() / years, count.exceeds(self._allowed), capped])

    def held_out(self) -> Floats:
        tally = self.question.tally
        if (twins := tally.duplicated(PLACE, keep=False)).any():
            warn(
                f"Stations {listing(tally.index[twins], most=6)} share places. A model of counts "
                "holds out one station at a time, so their held-out counts look too good."
            )
        return self._forecaster.held_out(tally["measured"].to_numpy()).summaries()


Method = Spacetime | Bayesian


def fit_method(question: Question, name: str) -> Method:
    network, tally, prior = question.network, question.tally, question.prior
    if name == SPACETIME:
        return Spacetime(question, study_of(network, question.reading))
    capacity.COUNT_STATIONS.check(len(tally), network.stations._name)
    report_progress(f"Fitting the {name} model", 0)
    data = Counts(
        tally[PLACE].to_numpy(float),
        tally["observed"].to_numpy(float),
        tally["share"].to_numpy(float) * len(question.period.years),
        tally[network.covariates.columns].to_numpy(float),
        network.covariates.names,
    )
    beliefs = prior.beliefs if prior else {}
    if unused := [n for n in beliefs if n.startswith("slope of ") and n not in data.trend_names]:
        warn(f"The prior's {unused[0]} is not used, since --covariate does not name it.")
    if not data.counts.any():
        warn("No station has an exceedance, so the map says only how rare they must be.")
    family = question.request["covariance"] or (prior and prior.covariance) or "exponential"
    return Bayesian(question, fit_counts(data, FAMILIES[name], KERNELS[family](), beliefs))


def surfaces_by_day(method: Method) -> list[DaySurfaces]:
    """The covariates of each day with readings. They are one object if none changes by day."""
    network = method.question.network
    numbers = np.unique(day_numbers(network.readings)).tolist()
    if isinstance(method, Spacetime):
        numbers = [day.number for day in method.days]
    if any(raster and raster.bands for raster in network.covariates.rasters.values()):
        return [network.covariates.on(number or None) for number in numbers]
    return [network.covariates.on(None)] * len(numbers)


def by_day(surfaces: list[DaySurfaces], read: Callable[[DaySurfaces], Floats]) -> list[Floats]:
    if surfaces[0] is surfaces[-1]:
        return [read(surfaces[0])] * len(surfaces)
    return [read(each) for each in surfaces]
