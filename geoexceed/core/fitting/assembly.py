"""A series under fit, and the model that its day's part and its sites' effects make together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats
from ..model import Z90, Basis, Covariate, Interval, Member, Model, Sites
from ..posterior import Conditioner
from .choices import Choices
from .daily_part import Anomalies, DailyPart
from .lasting_part import LastingPart
from .panel import Panel
from .small_scale import LocalRange, Prior, SmallScale, small_variance

_SLIGHT_CHANGE = 0.05  # of the differences between sites
_MOST_MEMBERS = 4
_MEMBERS_WITH_LOCAL_PART = 3
_MOST_SITES_TO_VARY = 700  # with more, the members share the day's part and so its factorisation


@dataclass(frozen=True)
class Series:
    whole: Panel  # gives every site its effects
    part: Panel  # the share of it that the costly steps look at
    first: Model  # a rough fit, which settles the transform
    choices: Choices

    @cached_property
    def site_covariates(self) -> Floats:
        """(sites, covariates): each site's mean."""
        means = [self.whole.site_means(column) for column in self.whole.covariates.T]
        return np.reshape(means, (-1, len(self.whole.places))).T

    @cached_property
    def changing(self) -> Flags:
        """A covariate that hardly changes, such as the altitudes of two instruments at one site,
        cannot show its slope by its changes."""
        within = self.whole.covariates - self.site_covariates[self.whole.site]
        return np.asarray(within.std(axis=0) > _SLIGHT_CHANGE * self.site_covariates.std(axis=0))

    @cached_property
    def prior(self) -> Prior | None:
        if self.choices.one_scale:
            return None
        return Prior.of(self.whole.days(), self.first.transform, self.choices)

    def readings(self, panel: Panel) -> Floats:
        return self.first.transform.forward(panel.values)

    def anomalies(self, seasons: Floats) -> Anomalies:
        seasons = seasons[self.part.numbers[0] - self.whole.numbers[0] :]
        return Anomalies.of(self.part, self.readings(self.part), seasons, self.changing)


def assembled(
    series: Series,
    daily: DailyPart,
    seasons: Floats,
    account: Sequence[Interval] = (),
    local_ranges: LocalRange | None = None,
) -> Model:
    """With no `account` of the day's parameters, a quick model of one member."""
    panel, kernel, changing = series.whole, series.choices.kernel, series.changing
    effects, _ = panel.split(series.readings(panel) - panel.covariates @ daily.slopes, seasons)
    fixed = series.site_covariates * ~changing
    sites = Sites(panel.places, fixed, effects, int(panel.numbers[0]), seasons)
    small, most = SmallScale.of(daily.covariance), _MOST_MEMBERS if account else 1
    part = LastingPart.of(sites, ~changing, kernel, small)
    if local_ranges and series.prior:
        part = part.with_local_range(sites, ~changing, series.prior.lasting())
        most = _MEMBERS_WITH_LOCAL_PART
    weights, lasting_parts = zip(*part.members(most), strict=True)
    if len(panel.places) > _MOST_SITES_TO_VARY:
        local_ranges = None
    own = [
        shape.beside(daily.covariance.regional, small_variance(daily.covariance))
        for shape in small.varied(local_ranges, weights)
    ]
    members = tuple(map(Member, weights, own, lasting_parts))
    errors = daily.slope_errors * math.sqrt((1 + daily.day_to_day) / (1 - daily.day_to_day))
    sds = np.sqrt(daily.slope_variances + errors**2)
    covariates = tuple(
        Covariate(name, float(daily.slopes[k]), float(sds[k]), not changing[k])
        for k, name in enumerate(series.choices.covariates)
    )
    model = Model(
        series.first.transform, members, None, daily.spread, True, None, covariates, sites
    )
    if not account:
        return model

    parameters = list(account)
    parameters += part.intervals(len(panel.places) - 1 - int((~changing).sum()))
    lasting = Conditioner(model).lasting[0]
    lasting_errors = np.sqrt(members[0].lasting[0].variance * (lasting.root**2).sum(axis=1))[1:]
    slopes = np.where(changing, daily.slopes, lasting.coefficients[1:])
    margins = Z90 * np.where(changing, errors, lasting_errors)
    for each, slope, margin in zip(covariates, slopes, margins, strict=True):
        parameters.append(Interval.around(f"slope of {each.name}", slope, margin))
    basis = Basis(len(panel.numbers), len(panel.places), tuple(parameters))
    return replace(model, basis=basis, day_to_day=daily.day_to_day)
