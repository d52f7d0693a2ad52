"""The declaration of `validate`."""

from dataclasses import replace

from . import daily, days, shared
from .declaration import Kind, Output, Parameter, Tool

METHOD = Parameter(
    "method",
    Kind.CHOICE,
    "Method",
    "The method to check. field is the model that every tool uses by default. The others are "
    "those of daily and of days, and need a limit. Any method of days compares all four.",
    default="field",
    choices=(*daily.METHOD.choices, *days.METHODS),
    advanced=True,
)

VALIDATE = Tool(
    command="validate",
    function="validate",
    title="Check the model on held-out stations",
    summary="Can I trust it?",
    description=(
        "Hides each station in turn, with all of its days, and predicts its readings from the "
        "others. Scores the probabilities, the intervals and the concentrations, beside the "
        "nearest station, inverse distance and plain ordinary kriging, and maps where the model "
        "fails. A limit is needed only for the scores of probabilities."
    ),
    parameters=(
        shared.STATIONS,
        *shared.LIMIT,
        replace(shared.DATE, help="Use only this day, as YYYY-MM-DD. By default all days."),
        *shared.PERIOD,
        Parameter(
            "blocks",
            Kind.INTEGER,
            "Hold out spatial blocks",
            "Split the stations into this many compact groups, and hide a whole group at a time. "
            "This shows how the model does far from any station.",
            above=1,
        ),
        METHOD,
        replace(days.COUNTS, advanced=True),
        *daily.TWO_STEP,
        *shared.READING,
        *shared.MODELLING,
        *shared.STRUCTURE,
        *shared.CREW,
    ),
    outputs=(
        Output(
            "STATIONS_OUTPUT",
            "validation_stations.gpkg",
            "Scores at stations",
            "A point per station, with its own scores: where the model fails.",
            main=True,
        ),
        Output(
            "VALIDATION",
            "validation.csv",
            "Held-out predictions",
            "A row per reading and threshold: what was observed, and what was predicted without "
            "that station.",
        ),
        Output("SCORES", "validation.json", "Scores", "Every method's scores."),
        shared.MODEL_OUTPUT,
        *shared.RECORDS,
    ),
)
