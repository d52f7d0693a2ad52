"""What `inspect_stations` returns."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ..._version import __version__
from ...data.outliers import likely_outliers
from ...data.stations import Stations, has_places, per_station
from ...errors import InputError
from ...io.csv_output import write_csv
from ...io.geopackage import write_geopackage
from ...report import station_words
from ...report.page import Block, Bullets, Code, Paragraph, Picture, Section, Warnings, render_page
from ...report.plain_text import plain_table
from ..result import Result, Run, Writers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS_PRINTED = 12
_BELOW = "#bcd4e6"


class StationsResult(Result):
    """The readings as tidy tables. `save` writes them, with a report."""

    def __init__(self, run: Run, stations: Stations, compliance: pd.DataFrame | None) -> None:
        super().__init__(run)
        self._stations, self._compliance = stations, compliance
        self._days = per_station(stations.observations)
        self._outliers = likely_outliers(self._days)
        self._limit = run.request.get("limit")
        # A day is not judged by a limit on the annual mean.
        is_annual = self._limit is not None and self._limit.standard.statistic == "year"
        self._thresholds = () if is_annual else sorted(run.request["threshold"] or ())

    @property
    def observations(self) -> pd.DataFrame:
        """The content of `observations.csv`: a row per station and day."""
        return self._days.copy()

    @property
    def compliance(self) -> pd.DataFrame | None:
        """The content of `compliance.csv`: a row per station and year."""
        return None if self._compliance is None else self._compliance.copy()

    @property
    def outliers(self) -> pd.DataFrame:
        """The content of `outliers.csv`."""
        return self._outliers.copy()

    @property
    def sites(self) -> GeoDataFrame:
        """The content of `stations.gpkg`: a row per station."""
        sites, summary = self._stations.sites, self._by_station()
        taken = {"station", *summary}
        renamed = {name: f"{name}_given" for name in sites if str(name).lower() in taken}
        return sites.rename(columns=renamed).join(summary).reset_index()

    def plot(self) -> "Figure":
        """The calendar of coverage and exceedances."""
        from matplotlib import colormaps  # slow to import
        from matplotlib.colors import to_hex

        from ...report.calendar_figure import calendar_figure

        if self._days["date"].isna().all():
            raise InputError(f"{self._stations._name}: a calendar needs values with dates.")
        inclusive = self._run.request["at_or_above"]
        sign, unit = "At or above" if inclusive else "Above", self._stations.unit or ""
        shades = np.linspace(1, 0.4, len(self._thresholds))[::-1] * 0.85
        labels = [f"{sign} {each:g} {unit}".strip() for each in self._thresholds]
        return calendar_figure(
            self._days.pivot(index="station", columns="date", values="value"),
            title=station_words.subject(self._stations),
            breaks=[t if inclusive else np.nextafter(t, np.inf) for t in self._thresholds],
            colours=[_BELOW, *(to_hex(colormaps["YlOrRd"](shade)) for shade in shades)],
            labels=["No exceedance" if labels else "Has a value", *labels],
            missing="No valid value",
        )

    def _by_station(self) -> pd.DataFrame:
        days = self._days
        summary = days.groupby("station").agg(
            days=("value", "size"),
            first_day=("date", "min"),
            last_day=("date", "max"),
            mean_value=("value", "mean"),
            max_value=("value", "max"),
        )
        for name in ("first_day", "last_day"):
            summary[name] = summary[name].dt.strftime("%Y-%m-%d")
        summary = summary.reindex(self._stations.sites.index)
        summary["days"] = summary["days"].fillna(0).astype(int)
        if self._compliance is not None:
            latest = self._compliance.drop_duplicates("station", keep="last").set_index("station")
            summary = summary.join(latest[["year", "exceedances", "complies"]])
        return summary

    def _writers(self) -> Writers:
        writers: Writers = {
            "observations.csv": lambda path: write_csv(self._days, path),
            "outliers.csv": lambda path: write_csv(self._outliers, path),
        }
        if has_places(self._stations):
            writers["stations.gpkg"] = lambda path: write_geopackage(self.sites, path, "stations")
        if self._compliance is not None:
            writers["compliance.csv"] = lambda path: write_csv(self._compliance, path)
        return writers

    def _answer(self) -> list[str]:
        sentences = [station_words.overview(self._stations, self._days)]
        if self._compliance is not None:
            sentences.append(station_words.verdicts(self._compliance, self._limit.standard))
        else:
            inclusive, values = self._run.request["at_or_above"], self._days["value"]
            for each in self._thresholds:
                count = int((values >= each if inclusive else values > each).sum())
                sentences.append(f"Values {'at or ' * inclusive}above {each:g}: {count:,}.")
        if len(self._outliers):
            sentences.append(f"Likely outliers, which are kept: {len(self._outliers):,}.")
        return sentences

    def _summary(self) -> str:
        lines = [*self._answer(), *station_words.reading(self._stations)]
        if self._compliance is not None and len(self._compliance):
            table = station_words.compliance(self._compliance, self._limit.standard)
            lines += ["", plain_table(table, _MOST_ROWS_PRINTED)]
        return "\n".join(lines)

    def _report(self) -> str:
        lead: list[Block] = [Paragraph(" ".join(self._answer()))]
        judged: list[Block] = []
        if self._compliance is not None:
            standard = self._limit.standard
            lead.append(Paragraph(self._limit.describe()))
            table = station_words.compliance(self._compliance, standard)
            judged = [Paragraph(station_words.how_judged(standard))]
            judged += station_words.shortened(table, "compliance.csv")
        caption = "Each station's days. Instruments at one station are averaged."
        calendar = [Picture(self.plot(), caption)] if self._days["date"].notna().any() else []
        outliers: list[Block] = []
        if len(self._outliers):
            outliers.append(Paragraph(station_words.OUTLIERS))
            table = station_words.outliers(self._outliers)
            outliers += station_words.shortened(table, "outliers.csv", 30)
        listed = station_words.shortened(station_words.stations(self._by_station()), None)
        made = Paragraph(f"Made with geoexceed {__version__}.")
        return render_page(
            "Stations",
            station_words.subject(self._stations),
            [*lead, Warnings(self.warnings)],
            [
                Section("What was read", [Bullets(station_words.reading(self._stations))]),
                Section("Calendar", calendar),
                Section("Compliance", judged),
                Section("Likely outliers", outliers),
                Section("The stations", listed),
                Section("Repeating this run", [Code(self._run.request.as_command()), made]),
            ],
        )
