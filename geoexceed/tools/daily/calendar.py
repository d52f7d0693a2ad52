"""The days of a period, and its seasons."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from ... import capacity
from ...core.arrays import Indices
from ...errors import InputError
from ..covariates import day_numbers
from ..study import Network


@dataclass(frozen=True, eq=False)
class Calendar:
    """Every day of the period that the file spans. Elsewhere a day is its position in here."""

    dates: pd.DatetimeIndex

    @classmethod
    def of(
        cls, network: Network, thresholds: int, asked: tuple[Any, Any] = (None, None)
    ) -> "Calendar":
        """`asked` is --from and --to, whose days count even if nothing was read on them."""
        dates, name = network.readings["date"], network.stations._name
        if dates.isna().any():
            raise InputError(
                f"{name}: the readings have no dates. Name the column of dates with --time, or "
                "use map for a single day."
            )
        every = network.stations.observations["date"]
        first, last = (each and pd.Timestamp(str(each).strip()).tz_localize(None) for each in asked)
        start = max(first, every.min()) if first else dates.min()
        end = min(last, every.max()) if last else dates.max()
        days = end.toordinal() - start.toordinal() + 1
        capacity.DAILY_BANDS.check(days * thresholds, f"{name}, from {network.day},")
        return cls(pd.date_range(start, end))

    def __len__(self) -> int:
        return len(self.dates)

    @cached_property
    def names(self) -> list[str]:
        return list(self.dates.strftime("%Y-%m-%d"))

    def number(self, day: int) -> int:
        """As in `date.toordinal`."""
        return self.dates[0].toordinal() + int(day)

    def days_of(self, rows: pd.DataFrame) -> Indices:
        return day_numbers(rows) - self.number(0)

    def stations_by_day(self, rows: pd.DataFrame) -> Indices:
        distinct = rows.drop_duplicates(["station", "date"])
        return np.bincount(self.days_of(distinct), minlength=len(self))

    def seasons(self) -> dict[str, list[int]]:
        """Summer is April to September, as in Draghicescu and Ignaccolo."""

        def name(day: int) -> str:
            year, half = divmod(12 * self.dates[day].year + self.dates[day].month - 4, 12)
            return f"Apr-Sep {year}" if half < 6 else f"Oct {year}-Mar {year + 1}"

        return {season: list(days) for season, days in groupby(range(len(self)), name)}
