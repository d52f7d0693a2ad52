"""The two-step methods and the regions' days, in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import measured_words
from .page import Table

_FIRST_STEP = {
    "indicator": "Each station counts as 1 on a day when it exceeds, and else as 0.",
    "edf": "Each station's exceedances are averaged over {} days either side, weighted by the rank "
    "of the reading. High readings weigh more, so the result is above the true frequency.",
    "kernel": "Each station's exceedances are averaged over {} days either side, with Gaussian "
    "weights.",
}
_SCHEMES = {
    "dated": "Percentiles bracket the probability that is usual for the place and the time of "
    "year, whatever that day's weather was. They are as wide near a station as far from one.",
    "ordered": "Blocks are drawn from the whole period and sorted, which shifts dates by weeks.",
}


def two_step(
    options: Mapping[str, Any], bandwidths: np.ndarray, block_errors: Mapping[int, float] | None
) -> list[str]:
    reach = " to ".join(dict.fromkeys(f"{end:.3g}" for end in (min(bandwidths), max(bandwidths))))
    family, link = options["covariance"], options["link"]
    fit = "restricted likelihood" if family == "matern" else "weighted least squares"
    words = ["Gaps are first filled from the station's nearby days."] * options["impute"]
    words += [
        _FIRST_STEP[options["method"]].format(reach),
        f"Each day's values are kriged{f' on the {link} scale' * (link != 'none')}, with a "
        f"{family} covariance fitted to that day by {fit}. Results are kept within 0 and 1.",
    ]
    if options["bootstrap"]:
        words.append(
            f"The bootstrap has {options['bootstrap']:,} replicates, in blocks of "
            f"{options['block_length']} days. {_SCHEMES[options['scheme']]}"
        )
    if block_errors:
        errors = ", ".join(f"{error:.4f} with {days} days" for days, error in block_errors.items())
        words.append(f"The block length had the least error at held-out stations: {errors}.")
    return words


def region_days(
    days: pd.DataFrame, measured: pd.DataFrame, limit: str, level: float, *, fitted: bool
) -> Table:
    """For one threshold. `days` has a row per day and region, and `measured` one per region.

    The sum of daily probabilities is the expected number of days, however they are linked.
    """
    own = days.dropna(subset="lower")
    own = own.assign(surely=own["lower"] >= level, maybe=own["upper"] >= level)
    sums = own.groupby("region")[["lower", "upper", "surely", "maybe"]].sum()
    rows = sums.reset_index().merge(measured, on="region").sort_values("lower", ascending=False)
    headers = ["Region", *measured_words.HEADERS, f"Expected days above {limit} somewhere"]
    headers.append(f"Days at {level:.0%} or more")
    cells = [
        [
            row["region"],
            *measured_words.cells(row),
            _expected_days(row["lower"], row["upper"], fitted),
            " to ".join(dict.fromkeys([str(row["surely"]), str(row["maybe"])])),
        ]
        for row in rows.to_dict("records")
    ]
    return Table(headers, cells, numeric=range(1, len(headers)))


def _expected_days(lower: float, upper: float, fitted: bool) -> str:
    if fitted and upper < 0.1:
        return "<0.1"
    return f"{np.floor(lower * 10) / 10:g} to {np.ceil(upper * 10) / 10:g}"
