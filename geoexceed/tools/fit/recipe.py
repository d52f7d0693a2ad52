"""From the options to the result."""

from dataclasses import replace

from ...core.fitting.choices import Choices
from ...core.fitting.likeliest import with_likeliest
from ...specs.fit import FIT
from .. import modelling
from ..declared import declared
from ..request import Request
from ..result import run_of
from ..study import read_network, study_of
from .result import Checks, FitResult


@declared(FIT)
def fit(request: Request) -> FitResult:
    network = read_network(request, needs_limit=False)
    network = replace(network, observations=network.readings)
    study = study_of(network, request)

    rows = modelling.usable_rows(study.model, network.readings)
    days = modelling.days_of(rows, network.covariates)
    if len(days) == 1 and isinstance(network.given, Choices) and not network.given.fixes_numbers:
        study = replace(study, model=with_likeliest(study.model, days[0]))
    checks = Checks.of(study.conditioner, days)
    return FitResult(run_of(request, study), study, checks)
