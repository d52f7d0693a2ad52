"""From the options and the readings to a two-step method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Flags, Floats, distances
from ...core.kernels import KERNELS
from ...core.many_days import Footprint
from ...core.two_step.bandwidth import imputed
from ...core.two_step.curves import Curves
from ...core.two_step.interpolation import Lattice
from ...core.two_step.method import KrigedDays, TwoStep, fewest_stations
from ...core.two_step.validation import BLOCK_LENGTHS, block_length_errors, scheme_of
from ...data.stations import listing
from ...errors import InputError
from ...progress import report_progress, warn
from ...specs.daily import BOOTSTRAP, TWO_STEP
from ..covariates import PLACE
from ..request import Request
from ..study import Network
from .calendar import Calendar

_FEW_DAYS, _FEW_REPLICATES = 60, 50
_CURVES_CONFIDENCE = 0.9


def check_options(request: Request) -> None:
    """Refuse what the chosen method would pass over."""
    method = request["method"]
    given = [p for p in (*TWO_STEP, *BOOTSTRAP) if request.get(p.name) not in (None, 0, p.default)]
    if method == "field" and given:
        raise InputError(
            f"{given[0].flag} belongs to the methods indicator, edf and kernel. The default method "
            "has the model's uncertainty in its probabilities already. Leave it out, or add "
            "--method kernel."
        )
    if not request.get("bootstrap") and (idle := [p for p in given if p in BOOTSTRAP]):
        raise InputError(f"{idle[0].flag} needs replicates. Add --bootstrap 500, or leave it out.")
    _bandwidth(request)


def _bandwidth(request: Request) -> float | str | None:
    method, given = request["method"], request["bandwidth"]
    if given is None or (method == "kernel" and given in ("global", "local")):
        return given
    if method == "indicator":
        raise InputError("indicator smooths nothing. Leave out --bandwidth, or use kernel.")
    try:
        if 1 <= (days := float(given)) < np.inf:
            return days
    except (TypeError, ValueError):
        pass
    others = ", or global or local" * (method == "kernel")
    raise InputError(f"--bandwidth is {given}. Give a number of days from 1 up{others}.")


@dataclass(frozen=True, eq=False)
class TwoStepMethod:
    core: TwoStep
    calendar: Calendar
    stations: pd.Index
    read: Flags  # (days, stations): not imputed
    replicates: int = 0
    block_length: int | None = None
    block_errors: dict[int, float] | None = None

    @classmethod
    def of(cls, network: Network, calendar: Calendar, request: Request) -> "TwoStepMethod":
        columns = ["value", *network.covariates.columns]
        by_day = network.readings.groupby(["station", "date"], observed=True)
        rows = by_day[columns].mean().join(by_day[PLACE].first()).reset_index()
        if len(rows) < len(network.readings):
            warn(
                f"--method {request['method']} takes one value per station and day, so co-located "
                "instruments are averaged. --keep can choose one of them."
            )
        column, stations = pd.factorize(rows["station"].to_numpy(object), sort=True)
        table = np.full((len(calendar), len(stations), len(columns)), np.nan)
        table[calendar.days_of(rows), column] = rows[columns].to_numpy(float)
        places = np.empty((len(stations), 2))
        places[column] = rows[PLACE].to_numpy()

        values = imputed(table[..., 0]) if request["impute"] else table[..., 0]
        curves = Curves.of(
            request["method"],
            values,
            np.array(request["threshold"]),
            _bandwidth(request),
            at_or_above=request["at_or_above"],
        )
        lattice = Lattice.of(places, KERNELS[request["covariance"] or "matern"]())
        core = TwoStep(curves, places, _without_gaps(table[..., 1:]), request["link"], lattice)
        if not core.mapped.any():
            raise InputError(
                f"{network.stations._name} has no day with the {fewest_stations(len(columns) - 1)} "
                f"readings that --method {request['method']} needs. Add stations, leave out a "
                "--covariate, or use the default method."
            )
        return cls(core, calendar, pd.Index(stations), np.isfinite(table[..., 0]))

    def with_bootstrap(self, request: Request) -> "TwoStepMethod":
        count, length, days = request["bootstrap"], request["block_length"], len(self.calendar)
        if length and length > days:
            raise InputError(f"--block-length is {length}, and the period has only {days} days.")
        if days < _FEW_DAYS:
            warn(f"{days} days show little of how the weather varies, so the bands may be narrow.")
        if count < _FEW_REPLICATES:
            warn(f"Percentiles of {count} replicates are rough. The usual --bootstrap is 500.")
        if request["method"] != "kernel":
            warn(
                f"The bands of {request['method']} miss the true probability more often than they "
                "should, above all for a period's mean. Those of --method kernel do better."
            )
        if request["scheme"] == "ordered":
            warn(
                "The ordered scheme shifts dates by weeks, so a day's percentiles describe that "
                "part of the season, and not that day."
            )
        report_progress("Preparing the bootstrap", 0)
        draw, errors = scheme_of(self.core, request["scheme"]), None
        if length is None:
            errors = block_length_errors(self.core, draw, request["seed"])
            length = min(errors, key=errors.__getitem__, default=min(BLOCK_LENGTHS[0], days))
        core = replace(self.core, resampling=draw(length, count, request["seed"]))
        return replace(self, core=core, replicates=count, block_length=length, block_errors=errors)

    @property
    def mapped(self) -> Flags:
        return self.core.mapped

    @property
    def footprint(self) -> Footprint:
        return Footprint(64 * (1 + self.replicates) * self.core.curves.exceeds[0].size)

    def batch(self, days: Sequence[int]) -> KrigedDays:
        return KrigedDays(self.core, days)

    def warn_if_remote(self, points: Floats, names: pd.Index) -> None:
        reach = max(np.hypot(*np.ptp(self.core.places, axis=0)) / 2, 1)
        if len(remote := names[distances(points, self.core.places).min(axis=1) > reach]):
            warn(
                f"Point{'s' * (len(remote) > 1)} {listing(remote, most=6)}: more than {reach:.3g} "
                "km from every station, so the answer says little. Check the coordinates."
            )

    def as_options(self) -> dict[str, Any]:
        """What was chosen for the options that were left open."""
        bandwidths = self.core.curves.windows.bandwidths
        return {
            "bandwidth": "local" if np.ptp(bandwidths) else float(bandwidths[0]) or None,
            "block_length": self.block_length,
            "covariance": self.core.lattice.kernels[0].family,
        }

    def curves_table(self) -> pd.DataFrame:
        """A row per station, day and threshold, wherever the window holds a reading."""
        curves = self.core.curves
        lower, upper = curves.confidence_band(_CURVES_CONFIDENCE)
        station, day, limit = np.nonzero(np.isfinite(curves.probabilities).transpose(2, 0, 1))
        values = curves.values[day, station]
        columns = {
            "station": self.stations[station],
            "date": self.calendar.dates[day],
            "threshold": curves.thresholds[limit],
            "value": values,
            "imputed": np.isfinite(values) & ~self.read[day, station],
            "probability": curves.probabilities[day, limit, station],
            "lower": lower[day, limit, station],
            "upper": upper[day, limit, station],
        }
        return pd.DataFrame(columns)


def _without_gaps(covariates: Floats) -> Floats:
    """A station with no reading on a day takes its covariates from the days either side."""
    days, filled = np.arange(len(covariates)), np.empty(covariates.shape)
    for station, column in np.ndindex(covariates.shape[1:]):
        known = np.isfinite(series := covariates[:, station, column])
        filled[:, station, column] = np.interp(days, days[known], series[known])
    return filled
