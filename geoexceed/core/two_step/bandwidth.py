"""Plug-in bandwidths, by iteration as in Gasser, Kneip and Köhler's rule, and imputation.

A kernel mean has the least squared error at b⁵ = σ² ∫K² / (μ₂² P″²), in days. The curvature P″
comes from a wider window, which is widened or narrowed with b. All stations share the result,
so that the values that are kriged together are means over the same days.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..arrays import Floats
from .persistence import Persistence, indicators_at_quartiles, slow_residuals
from .windows import Windows, ratio

_SQUARED_KERNEL, _SECOND_MOMENT = 0.5101, 0.2911  # of the Gaussian density cut off at ±1
_WIDEST = 45  # days either side: a season
_ROUNDS = 20
# The pilot's sd over the window's. Their n^(1/10) flattens the bends of a series of one season.
_PILOT = 1.15


def plug_in(values: Floats, *, local: bool) -> Windows:
    """For the exceedances of (days, stations) values, whatever the threshold."""
    series = indicators_at_quartiles(values)
    noise = slow_residuals(series) ** 2 * Persistence.of(series).long_run(len(series))
    return _iterated(series, noise, local)


def imputed(values: Floats) -> Floats:
    """Gaps filled by a kernel mean of the station's own readings, where any are near enough."""
    noise = np.full(values.shape, np.nan)
    noise[1:-1] = np.diff(values, 2, axis=0) ** 2 / 6
    if np.isnan(noise).all():  # no three days in a row
        noise = slow_residuals(values) ** 2
    filled = _iterated(values, noise, local=True).means(values, np.isfinite(values))
    return np.where(np.isnan(values), filled, values)


def _iterated(series: Floats, noise: Floats, local: bool) -> Windows:
    """`noise` estimates σ² on each day, in each series."""
    days, bandwidth = len(series), 1.0
    widest, inner = max(min(days / 4, _WIDEST), 1), slice(days // 10, days - days // 10)
    noise = noise / np.isfinite(series).mean()  # gaps leave a window fewer readings
    if days < 5 or not np.nanmean(noise) > 0:
        return Windows.fixed(bandwidth, days)
    for _ in range(_ROUNDS):
        pilot = max(_PILOT * np.sqrt(_SECOND_MOMENT) * bandwidth, 1)
        bends = np.pad(np.diff(_blurred(series, pilot), 2, axis=0), ((1, 1), (0, 0)), "edge") ** 2
        telling = bends if np.isnan(bends[inner]).all() else bends[inner]  # as after a stray date
        bandwidth = float(np.clip(_best(np.nanmean(noise), np.nanmean(telling)), 1, widest))
    if not local:
        return Windows.fixed(bandwidth, days)
    nearby = (_blurred(each, 2 * pilot, pooled=True) for each in (noise, bends))
    by_day = np.nan_to_num(_best(*nearby), nan=bandwidth)
    return Windows(np.clip(by_day, max(bandwidth / 2, 1), min(2 * bandwidth, widest)))


def _best(noise: Floats, squared_bend: Floats) -> Floats:
    return (noise * _SQUARED_KERNEL / (_SECOND_MOMENT**2 * np.maximum(squared_bend, 1e-30))) ** 0.2


def _blurred(series: Floats, sd: float, *, pooled: bool = False) -> Floats:
    parts = (np.nan_to_num(series), np.isfinite(series).astype(float))
    sums = [gaussian_filter1d(each.sum(axis=1) if pooled else each, sd, axis=0) for each in parts]
    return ratio(*sums)
