"""What the library needs from the Python of QGIS. Some builds lack a package."""

import re
from importlib import metadata
from importlib.util import find_spec

OLDEST = {
    "geopandas": (1, 0),
    "matplotlib": (3, 7),
    "numpy": (1, 24),
    "pandas": (2, 0),
    "pyogrio": (0, 9),
    "pyproj": (3, 6),
    "scipy": (1, 10),
    "shapely": (2, 0),
}


def what_is_missing() -> str:
    """A message for the user, or "" if all is there. Imports none of the packages."""
    missing = [
        f"{name} {oldest[0]}.{oldest[1]} or later"
        for name, oldest in OLDEST.items()
        if not _is_usable(name, oldest)
    ]
    if not missing:
        return ""
    return (
        f"geoexceed needs {', '.join(missing)}, which the Python of this QGIS lacks. On Windows, "
        "add the python3 packages of these names with the OSGeo4W setup. On macOS, install the "
        "latest QGIS. On Linux, use the package manager, or QGIS from conda-forge. "
        "Then restart QGIS."
    )


def _is_usable(name: str, oldest: tuple[int, int]) -> bool:
    if find_spec(name) is None:
        return False
    try:
        version = metadata.version(name) or ""
    except metadata.PackageNotFoundError:
        return True
    found = tuple(map(int, re.findall(r"\d+", version)[:2]))
    return found >= oldest or not any(found)  # some builds record no version, or 0
