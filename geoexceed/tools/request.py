"""A tool's arguments, checked against its declaration."""

import math
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from numbers import Real
from os import PathLike, fspath
from typing import Any

from .. import capacity
from ..data.stations import Stations
from ..errors import InputError
from ..specs.declaration import Kind, Parameter, Tool
from .cluster.address import Cluster
from .execution import Crew

_INPUTS = (Kind.STATIONS, Kind.POINTS, Kind.SHAPES, Kind.MODEL, Kind.EXTENT)


@dataclass(frozen=True)
class Request:
    tool: Tool
    values: Mapping[str, Any]
    # What a standard comes to in the readings' unit, which is known only once they are read.
    settled: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, tool: Tool, arguments: Mapping[str, Any]) -> "Request":
        return cls(tool, {p.name: _checked(p, arguments[p.name]) for p in tool.parameters})

    def __getitem__(self, name: str) -> Any:
        return self.settled[name] if name in self.settled else self.values[name]

    def get(self, name: str) -> Any:
        """None also where this tool has no such parameter."""
        return self.settled.get(name, self.values.get(name))

    @property
    def crew(self) -> Crew:
        return Crew(self.get("workers"), self.get("scheduler"))

    def without_inputs(self) -> "Request":
        """With their descriptions in place of the tables and layers that were given."""
        names = [p.name for p in self.tool.parameters if p.kind in _INPUTS]
        return replace(self, values={**self.values, **{n: _plain(self.values[n]) for n in names}})

    def select(self, parameters: tuple[Parameter, ...]) -> dict[str, Any]:
        return {parameter.name: self.values[parameter.name] for parameter in parameters}

    def as_json(self) -> dict[str, Any]:
        return {name.rstrip("_"): _plain(self[name]) for name in self.values}

    def as_command(self) -> str:
        """The command that repeats the run. A table in memory stands as <its name>."""
        words = ["geoexceed", self.tool.command]
        for parameter in self.tool.parameters:
            value = _plain(self.values[parameter.name])
            if value is None or value == parameter.default:
                continue
            if parameter.kind is Kind.MODEL and isinstance(value, dict):
                value = "model.json"
            if parameter.kind is Kind.EXTENT and isinstance(value, list):
                value = ",".join(map(str, value))
            if parameter.kind is Kind.TEXT and isinstance(value, dict):
                value = [
                    f"{key}={one}" if one else key
                    for key, all_ in value.items()
                    for one in _listed(all_)
                ]
            for item in _listed(value):
                flag = [] if parameter.kind is Kind.STATIONS else [parameter.flag]
                text = f"{item:.15g}" if isinstance(item, float) else str(item)
                words += flag if parameter.kind is Kind.FLAG else [*flag, text]
        return shlex.join([*words, "--out", "results"])


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _checked(parameter: Parameter, value: Any) -> Any:
    if parameter.repeatable and parameter.kind is Kind.NUMBER and value is not None:
        single = isinstance(value, str | Real) or not hasattr(value, "__iter__")
        given = [value] if single else list(islice(value, capacity.THRESHOLDS.most + 1))
        if len(given) > capacity.THRESHOLDS.most:
            raise capacity.THRESHOLDS.error(parameter.flag)
        numbers = [_number(parameter, each) for each in given]
        value = tuple(dict.fromkeys(numbers)) or None
    elif parameter.kind in (Kind.NUMBER, Kind.INTEGER) and value is not None:
        value = _number(parameter, value)
    if value is None:
        if parameter.required:
            raise InputError(f"{parameter.flag} is missing. {parameter.help}")
        return parameter.default
    if parameter.name == "scheduler":
        return Cluster(value)
    if parameter.kind is Kind.CHOICE and value not in parameter.choices:
        choices = ", ".join(parameter.choices)
        raise InputError(f"{parameter.flag} is {value!r}. Give one of: {choices}.")
    return bool(value) if parameter.kind is Kind.FLAG else value


def _number(parameter: Parameter, value: Any) -> float:
    whole = parameter.kind is Kind.INTEGER
    low = -math.inf if parameter.above is None else parameter.above
    high = math.inf if parameter.below is None else parameter.below
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if low < number < high and (number.is_integer() or not whole):
        return int(number) if whole else number
    limits = [
        f"{word} {end:g}" for word, end in (("above", low), ("below", high)) if abs(end) < 1e99
    ]
    if whole and len(limits) == 2:
        limits = [f"from {low + 1:,.0f} to {high - 1:,.0f}"]
    kind = "a whole number" if whole else "a number"
    wanted = f"{kind} {' and '.join(limits)}" if limits else f"{kind}, with a point for decimals"
    raise InputError(f"{parameter.flag} is {value}. Give {wanted}.")


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [_plain(item) for item in value]
    if isinstance(getattr(value, "model", None), dict):  # an earlier result
        return "model.json"
    if isinstance(value, Stations):
        return _plain(value._log.files) or "<a table>"
    if hasattr(value, "attrs"):  # a data frame
        return f"<{value.attrs.get('source') or value.attrs.get('name', 'a table')}>"
    if hasattr(value, "isoformat"):
        return value.isoformat()[:10]
    return value.tolist() if hasattr(value, "tolist") else str(value)
