"""The two-step methods for `validate --method`."""

from ...core.scores import Forecast
from ...core.two_step.validation import held_out
from ...progress import report_progress
from ..validate.trial import Trial
from .calendar import Calendar
from .two_step import TwoStepMethod


def two_step_forecast(trial: Trial) -> Forecast:
    """Each station is hidden with all its days, also from the fit of each day's covariance."""
    report_progress("Holding out stations", 0)
    network = trial.study.network
    calendar = Calendar.of(network, len(trial.thresholds))
    method = TwoStepMethod.of(network, calendar, trial.request)
    found = held_out(method.core, trial.grouping(method.core.places))
    stations = method.stations.get_indexer(trial.rows["station"].to_numpy(object))
    return Forecast(found[calendar.days_of(trial.rows), :, stations].T)
