"""The stations and model of the latest run for one day, kept for "Draw a region"."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .library.specs import shared
from .library.specs.declaration import Tool
from .library.specs.map import MAP
from .runner import Outcome

# The fitted model settles the last four.
_NOT_KEPT = {p.name for p in shared.GRID} | {
    "regions",
    "region_name",
    "at",
    "radius",
    "transform",
    "covariance",
    "local_range",
    "instrument_error",
}


@dataclass(frozen=True, eq=False)
class LastRun:
    keywords: Mapping[str, Any]  # of `exceedance_map`, as plain data


_latest: LastRun | None = None


def remember(tool: Tool, keywords: Mapping[str, Any], outcome: Outcome) -> None:
    global _latest
    has_limit = keywords.get("threshold") or keywords.get("standard")
    takes_a_day = any(each.name == "date" for each in tool.parameters)
    if outcome.model is None or keywords.get("counts") or not (has_limit and takes_a_day):
        return
    day = json.loads((outcome.folder / "run.json").read_bytes())["options"]["date"]
    if " to " not in (day or ""):  # a period cannot answer for a drawn region
        names = {parameter.name for parameter in MAP.parameters} - _NOT_KEPT
        kept = {name: value for name, value in keywords.items() if name in names}
        _latest = LastRun(kept | {"model": outcome.model, "date": day})


def latest() -> LastRun | None:
    return _latest


def forget() -> None:
    global _latest
    _latest = None
