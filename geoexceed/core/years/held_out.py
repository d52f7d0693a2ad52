"""Every place's series as the other places predict it, from which a year's errors are measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import ModelError
from ..arrays import Floats, by_place
from ..held_out import can_hold_out, held_out_with_lasting
from ..model import Day
from ..posterior import Conditioner
from .errors import FEWEST_DAYS, YearErrors

_FEWEST_PLACES = 4


@dataclass(frozen=True)
class HeldOutSeries:
    """(places, consecutive days) tables on the model's scale, with NaN where there is no test."""

    places: Floats
    first_day: int
    readings: Floats
    mean: Floats
    daily_variance: Floats
    lasting_error: Floats
    lasting_variance: Floats

    def year_errors(self) -> YearErrors:
        enough = int(((~np.isnan(self.mean)).sum(axis=1) >= FEWEST_DAYS).sum())
        if enough < _FEWEST_PLACES:
            raise ModelError(
                f"Simulating a year needs {_FEWEST_PLACES} stations that share at least "
                f"{FEWEST_DAYS} days with others, to measure how errors last. The readings have "
                f"{enough}. Add stations or days."
            )
        errors = (self.readings - self.mean - self.lasting_error) / np.sqrt(self.daily_variance)
        lasting = np.nansum(self.lasting_error, axis=1) / np.sqrt(
            np.nansum(self.lasting_variance, axis=1) * (~np.isnan(errors)).sum(axis=1) + 1e-30
        )
        return YearErrors.measured(errors, self.mean, lasting)


def held_out_series(conditioner: Conditioner, days: Sequence[Day]) -> HeldOutSeries:
    """Instruments that share a place are held out together, and averaged."""
    every = np.concatenate([day.stations for day in days])
    labels = by_place(every)
    places = every[np.unique(labels, return_index=True)[1]]
    numbers = [day.number or 0 for day in days]
    tables = np.full((5, len(places), numbers[-1] - numbers[0] + 1), np.nan)
    ends = np.cumsum([len(day.values) for day in days])
    for day, number, place in zip(days, numbers, np.split(labels, ends[:-1]), strict=True):
        if not can_hold_out(conditioner, day):
            continue
        mixture, (error, variance) = held_out_with_lasting(conditioner, day)
        weights = mixture.weights
        between = weights @ (error - weights @ error) ** 2
        columns = (
            mixture.transform.forward(day.values),
            weights @ mixture.mean,
            weights @ (mixture.variance - variance),
            weights @ error,
            weights @ variance + between,
        )
        present, position, count = np.unique(place, return_inverse=True, return_counts=True)
        tables[:, present, number - numbers[0]] = [
            np.bincount(position, c) / count for c in columns
        ]
    return HeldOutSeries(places, numbers[0], *tables)
