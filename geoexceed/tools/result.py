"""What every tool returns: an object that can describe and save itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from .._version import __version__
from ..data.raster import Raster
from ..data.stations import Stations
from ..errors import InputError
from ..io import run_record
from ..io.model_file import model_as_json
from ..io.output_folder import staged_output
from ..io.rasters import write_raster
from ..io.rasters.tiled import TiledRaster
from ..io.styles import probability_style
from ..progress import collecting_warnings, report_progress, warnings_so_far
from ..report.page import framed
from .execution import running
from .request import Request
from .study import Study

# By file name. A writer may put a style beside its file.
Writers = dict[str, Callable[[Path], None]]


@dataclass(frozen=True)
class Run:
    """How a result came about."""

    request: Request
    record: Mapping[str, Any]  # run.json, less its list of outputs
    files: tuple[Path, ...]


def run_of(
    request: Request,
    study: Study,
    other_files: tuple[Path, ...] = (),
    resolved: Mapping[str, Any] | None = None,
) -> Run:
    """`resolved` holds what the tool chose for the options that were left open."""
    network, model = study.network, model_as_json(study.model)
    run = run_of_readings(request, network.stations, (*study.files, *other_files))
    chosen = {
        "date": network.day,
        "transform": "shifted " * ("shift" in model) + model["transform"],
        "covariance": study.model.members[0].covariance.regional.kernel.family,
        "projection": network.plane.crs.to_string(),
        **(resolved or {}),
    }
    record = {
        **run.record,
        "options": run.record["options"] | chosen,
        "rows": run.record["rows"] | {"on_the_day": len(network.readings)},
        "model": model,
    }
    return Run(request, record, run.files)


def run_of_readings(request: Request, stations: Stations, files: tuple[Path, ...] = ()) -> Run:
    """What every run records, with or without a model."""
    log, limit = stations._log, request.get("limit")
    files = tuple(dict.fromkeys([*log.files, *files]))
    columns = {role: column for role, column in log.columns.items() if role in request.values}
    record = {
        "format": run_record.FORMAT,
        "version": __version__,
        "command": request.tool.command,
        "inputs": run_record.describe_inputs(files),
        "options": request.as_json() | columns,
        "rows": {"read": log.rows_read, "used": log.rows_used, "dropped": log.dropped},
        "readings": {
            "pollutant": stations.pollutant,
            "unit": stations.unit,
            "statistic": stations._statistic,
            "notes": list(log.notes),
        },
        "standard": None if limit is None else limit.as_json(),
        "warnings": list(dict.fromkeys([*log.warnings, *warnings_so_far()])),
    }
    return Run(request, record, files)


class Result(ABC):
    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def warnings(self) -> list[str]:
        """The caveats that go with these results."""
        return list(self._run.record["warnings"])

    def save(
        self, folder: str | Path, *, overwrite: bool = False, report: bool = True
    ) -> list[Path]:
        """Write the files into `folder`, all of them or none, and return their paths.

        `overwrite` replaces the results of an earlier run, and never any other file.
        """
        writers = self._writers()
        if report:
            writers["report.html"] = lambda path: _write_text(path, self._report())
        with (
            running(),
            collecting_warnings() as warnings,
            staged_output(folder, overwrite=overwrite, inputs=self._run.files) as staging,
        ):
            warnings += self.warnings
            for done, (name, write) in enumerate(writers.items()):
                report_progress("Writing", done / len(writers))
                write(staging / name)  # some compute as they write, and may warn
                self._run = replace(self._run, record={**self._run.record, "warnings": warnings})
            outputs = sorted(path.name for path in staging.iterdir())
            run_record.write_json(staging / "run.json", {**self._run.record, "outputs": outputs})
        return [Path(folder).expanduser() / name for name in (*outputs, "run.json")]

    def __repr__(self) -> str:
        limit = self._run.request.get("limit")
        return (f"{limit.describe()}\n" if limit else "") + self._summary()

    def _repr_html_(self) -> str:
        return framed(self._report())

    @abstractmethod
    def _writers(self) -> Writers: ...

    @abstractmethod
    def _report(self) -> str:
        """The HTML page."""

    @abstractmethod
    def _summary(self) -> str:
        """The answer in a few lines of plain text."""


class StudyResult(Result):
    """A result that rests on a model."""

    def __init__(self, run: Run, study: Study) -> None:
        super().__init__(run)
        self._study = study
        # Also a stored one, unlike `study.fitted`. Only a hand-written model's tails are as stated.
        self._fitted_model = study.model.basis is not None

    @property
    def model(self) -> dict[str, Any]:
        """The content of `model.json`. Pass it as `model=` to use it again."""
        return model_as_json(self._study.model)

    def _writers(self) -> Writers:
        if not self._study.fitted:
            return {}
        return {"model.json": lambda path: run_record.write_json(path, self.model)}


def choose_threshold(wanted: float | None, thresholds: Sequence[float]) -> int:
    """Its position; by default the first."""
    if wanted is not None and wanted not in thresholds:
        known = ", ".join(f"{each:g}" for each in thresholds)
        raise InputError(f"The threshold {wanted} was not asked for. Choose from: {known}.")
    return 0 if wanted is None else thresholds.index(wanted)


def raster_writer(raster: Raster | TiledRaster, style: str) -> Callable[[Path], None]:
    return partial(_write_styled_raster, raster, style)


def probability_raster_writers(
    rasters: Mapping[str, Raster | TiledRaster], band: int = 1
) -> Writers:
    return {name: raster_writer(each, probability_style(band)) for name, each in rasters.items()}


def _write_styled_raster(raster: Raster | TiledRaster, style: str, path: Path) -> None:
    write_raster(path, raster)
    _write_text(path.with_suffix(".qml"), style)


def _write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", errors="replace")
