"""Writing a layer, with whatever attributes its owner gave it, as a GeoPackage."""

import json
import shutil
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ..errors import OutputError
from ..progress import warn

# The table in which QGIS looks for a layer's default style.
_STYLE_TABLE = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
    f_table_catalog TEXT(256), f_table_schema TEXT(256), f_table_name TEXT(256),
    f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME
)"""


def write_geopackage(
    frame: gpd.GeoDataFrame, path: str | Path, layer: str, style: str | None = None
) -> None:
    """Write a new file of one layer. The QML text `style` becomes its default style in QGIS.

    Of columns whose names differ only in case, the last keeps its name, so that results
    appended to a user's attributes are where a style expects them.
    """
    path = Path(path)
    frame = frame.reset_index(drop=True)
    columns = [column for name, column in frame.items() if name != frame.geometry.name]
    names = _distinct_names([str(column.name) for column in columns], path.name)
    geometry_name = _free_name("geom", names)
    table = gpd.GeoDataFrame(
        {name: _storable(column) for name, column in zip(names, columns, strict=True)}
        | {geometry_name: frame.geometry},
        geometry=geometry_name,
    )
    try:
        # By way of a draft, as pyogrio misreads a path with a `!` in it.
        with TemporaryDirectory() as folder:
            draft = Path(folder, "draft.gpkg")
            pyogrio.write_dataframe(
                table,
                draft,
                layer=layer,
                driver="GPKG",
                promote_to_multi=frame.geom_type.nunique() > 1,
                dataset_options={"VERSION": "1.2"},  # older programs warn about later versions
                layer_options={"FID": _free_name("fid", names), "GEOMETRY_NAME": geometry_name},
            )
            with closing(sqlite3.connect(draft)) as database, database:
                _check_whole(database, len(table), f"rtree_{layer}_{geometry_name}")
                if style is not None:
                    _embed_style(database, layer, geometry_name, style)
            shutil.copyfile(draft, path)
    except (OSError, DataSourceError, DataLayerError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or str(error)[-200:]
        raise OutputError(
            f"{path.name} cannot be written: {cause}. Check the free space and permissions of "
            f"its folder, and of {gettempdir()}."
        ) from error


def _free_name(wanted: str, taken: Iterable[str]) -> str:
    used = {name.lower() for name in taken}
    name, number = wanted, 1
    while name.lower() in used:
        number += 1
        name = f"{wanted}_{number}"
    return name


def _distinct_names(names: list[str], file: str) -> list[str]:
    distinct = list(names)
    for index, name in enumerate(names):
        if name.lower() in (later.lower() for later in names[index + 1 :]):
            distinct[index] = _free_name(name, distinct)
            warn(
                f"{file}: column {name} is written as {distinct[index]}, because a GeoPackage "
                "cannot hold two names that differ only in case."
            )
    return distinct


def _storable(column: pd.Series) -> pd.Series:
    """The column as numbers, truth values or times if it is one of those, else as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if column.dtype == object:
        column = column.convert_dtypes()
    if column.dtype == np.float16:
        return column.astype(float)
    if column.dtype.kind in "bifM" or (column.dtype.kind == "u" and not (column >= 2**63).any()):
        return column.astype("Int64") if column.dtype.kind == "u" else column
    texts = [None if gap else _text(v) for v, gap in zip(column, column.isna(), strict=True)]
    return pd.Series(texts, dtype=object)


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return value.hex() if isinstance(value, bytes) else str(value)


def _check_whole(database: sqlite3.Connection, rows: int, index: str) -> None:
    # GDAL finishes the file as it closes it, where an error is not always passed on.
    counted = database.execute("SELECT feature_count FROM gpkg_ogr_contents").fetchone()
    if counted != (rows,) and (rows, counted) != (0, (None,)):  # GDAL 3.8 counts no empty layer
        raise OSError("not all features reached the disk")
    indexed = database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (index,)).fetchone()
    if rows and not indexed:
        raise OSError("its index did not reach the disk")


def _embed_style(database: sqlite3.Connection, layer: str, geometry_name: str, qml: str) -> None:
    database.execute(_STYLE_TABLE)
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
        "VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
    )
    database.execute(
        "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, "
        "f_geometry_column, styleName, styleQML, useAsDefault) VALUES ('', '', ?, ?, ?, ?, 1)",
        (layer, geometry_name, layer, qml),
    )
