"""A tool's public Python function, made from its declaration."""

import inspect
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from ..specs.declaration import Kind, Parameter, Tool
from .execution import running
from .request import Request

Answer = TypeVar("Answer")

_ACCEPTS = {
    Kind.STATIONS: "files, a data frame, or what read_stations returns",
    Kind.POINTS: "file or data frame",
    Kind.SHAPES: "file, GeoDataFrame or GeoSeries",
    Kind.RASTER: "file",
    Kind.MODEL: "file or dict",
    Kind.EXTENT: "four numbers or a GeoSeries",
    Kind.CRS: "str or pyproj.CRS",
    Kind.DATE: "str or date",
    Kind.NUMBER: "float",
    Kind.INTEGER: "int",
    Kind.FLAG: "bool",
}


def declared(tool: Tool) -> Callable[[Callable[[Request], Answer]], Callable[..., Answer]]:
    """Give a recipe the tool's keywords, defaults and help. It receives them checked."""
    signature = inspect.Signature([_keyword(parameter) for parameter in tool.parameters])

    def decorate(recipe: Callable[[Request], Answer]) -> Callable[..., Answer]:
        @wraps(recipe)
        def function(*given: Any, **keywords: Any) -> Answer:
            arguments = signature.bind(*given, **keywords)
            arguments.apply_defaults()
            request = Request.of(tool, arguments.arguments)
            with running(request.crew):
                return recipe(request)

        function.__signature__ = signature  # type: ignore[attr-defined]
        function.__annotations__ = {}
        function.__doc__ = _manual(tool)
        return function

    return decorate


def _keyword(parameter: Parameter) -> inspect.Parameter:
    if parameter.kind is Kind.STATIONS:
        return inspect.Parameter(parameter.name, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    # A missing required keyword gets the library's own message, as in the other front ends.
    return inspect.Parameter(
        parameter.name, inspect.Parameter.KEYWORD_ONLY, default=parameter.default
    )


def _manual(tool: Tool) -> str:
    lines = [tool.summary, "", textwrap.fill(tool.description, 90), "", "Parameters", "-" * 10]
    for parameter in tool.parameters:
        accepts = " | ".join(parameter.choices) or _ACCEPTS.get(parameter.kind, "str")
        lines.append(f"{parameter.name} : {accepts}{', or a list' * parameter.repeatable}")
        lines.append(textwrap.indent(textwrap.fill(parameter.help, 86), "    "))
    return "\n".join(lines)
