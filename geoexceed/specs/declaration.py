"""The vocabulary in which a tool is declared."""

from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    """What a parameter holds. It decides the command's parsing and the QGIS widget."""

    STATIONS = auto()  # files, or a table or layer of readings
    POINTS = auto()  # a file, table or layer of locations
    SHAPES = auto()  # a file or layer of polygons or lines
    RASTER = auto()
    MODEL = auto()
    COLUMN = auto()  # of the parameter named by `Parameter.parent`
    EXTENT = auto()
    CRS = auto()
    DATE = auto()
    NUMBER = auto()
    INTEGER = auto()
    TEXT = auto()
    CHOICE = auto()
    FLAG = auto()


@dataclass(frozen=True)
class Parameter:
    name: str  # the Python keyword
    kind: Kind
    label: str
    help: str
    default: float | str | bool | None = None
    required: bool = False
    repeatable: bool = False
    advanced: bool = False
    choices: tuple[str, ...] = ()
    parent: str | None = None
    above: float | None = None  # numbers lie strictly between `above` and `below`
    below: float | None = None
    metavar: str | None = None
    in_qgis: bool = True

    @property
    def flag(self) -> str:
        # A trailing underscore only keeps a name such as `from_` legal in Python.
        return "--" + self.name.rstrip("_").replace("_", "-")


@dataclass(frozen=True)
class Output:
    """A file that a tool can write. Its extension says what it is."""

    name: str  # the QGIS output
    file: str
    label: str
    help: str
    needs: str | None = None  # written only when this parameter is given
    main: bool = False  # loaded in QGIS by default


@dataclass(frozen=True)
class Tool:
    command: str  # also the QGIS algorithm's id
    function: str  # the public Python name
    title: str
    summary: str
    description: str
    parameters: tuple[Parameter, ...]
    outputs: tuple[Output, ...]
