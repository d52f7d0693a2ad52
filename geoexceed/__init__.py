"""How likely is an air-quality limit exceeded, here and anywhere in a region?

The names in `__all__` are the whole public interface. They load on first use, so that
importing the package needs nothing but the standard library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .errors import GeoexceedError, GeoexceedWarning

if TYPE_CHECKING:
    from .io.model_file import load_model
    from .io.stations import read_stations
    from .tools.daily.recipe import daily_exceedance
    from .tools.days.recipe import exceedance_days
    from .tools.design.recipe import design_standard
    from .tools.exposure.recipe import exposure
    from .tools.fit.recipe import fit
    from .tools.map.recipe import exceedance_map
    from .tools.maximum.recipe import regional_maximum
    from .tools.siting.recipe import suggest_sites
    from .tools.stations.recipe import compliance, inspect_stations
    from .tools.validate.recipe import validate

_MODULE_OF = {
    "compliance": ".tools.stations.recipe",
    "inspect_stations": ".tools.stations.recipe",
    "daily_exceedance": ".tools.daily.recipe",
    "design_standard": ".tools.design.recipe",
    "exceedance_days": ".tools.days.recipe",
    "exceedance_map": ".tools.map.recipe",
    "regional_maximum": ".tools.maximum.recipe",
    "suggest_sites": ".tools.siting.recipe",
    "load_model": ".io.model_file",
    "read_stations": ".io.stations",
    "exposure": ".tools.exposure.recipe",
    "fit": ".tools.fit.recipe",
    "validate": ".tools.validate.recipe",
}

__all__ = [
    "GeoexceedError",
    "GeoexceedWarning",
    "__version__",
    "compliance",
    "daily_exceedance",
    "design_standard",
    "exceedance_days",
    "exceedance_map",
    "exposure",
    "fit",
    "inspect_stations",
    "load_model",
    "read_stations",
    "regional_maximum",
    "suggest_sites",
    "validate",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name], __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
