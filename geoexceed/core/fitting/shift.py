"""The logarithm's shift, by how well it predicts concentrations at held-out stations.

The likelihood weighs an error at 5 as much as one at 50, and so favours a small shift, which
stretches the upper tail. Limits lie in that tail.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from ..held_out import days_for_skill, held_out
from ..model import Day, Model, evenly
from ..posterior import Conditioner
from ..spikes import TYPICAL_TAILS

_PROBABILITIES = np.array([0.05, 0.25, 0.5, 0.75, 0.9, 0.97, 0.995])
_MOST_DAYS = 30
_WORTH_IT = 0.005  # of the loss; the larger the shift, the sooner an interval reaches below zero
_FEWEST_READINGS = 300


def best_predicting(models: Iterable[Model], all_days: Sequence[Day]) -> int:
    """The position of the first model that the next does not clearly better; 0 with few readings."""
    least, best = np.inf, 0
    for position, model in enumerate(models):
        conditioner = Conditioner(replace(model, tails=TYPICAL_TAILS))
        if not position:
            days = evenly(days_for_skill(conditioner, all_days), _MOST_DAYS)
        if sum(len(day.values) for day in days) < _FEWEST_READINGS:
            break
        if (loss := sum(_quantile_loss(conditioner, day) for day in days)) >= (
            1 - _WORTH_IT
        ) * least:
            break
        least, best = loss, position
    return best


def _quantile_loss(conditioner: Conditioner, day: Day) -> float:
    """Each quantile's pinball loss, over what it is for a standard normal error."""
    mixture = held_out(conditioner, day)
    errors = day.values - np.array([mixture.quantile(each) for each in _PROBABILITIES])
    losses = np.nansum(errors * (_PROBABILITIES[:, None] - (errors < 0)), axis=1)
    return float(losses @ np.exp(special.ndtri(_PROBABILITIES) ** 2 / 2))
