"""What `validate` returns."""

from copy import deepcopy
from typing import TYPE_CHECKING, Any

import pandas as pd
from geopandas import GeoDataFrame

from ...data import fairmode
from ...io.csv_output import write_csv
from ...io.geopackage import write_geopackage
from ...io.run_record import write_json
from ...io.styles import point_style
from ...report import band_words
from ...report import validation_words as words
from ...report.page import Block, Bullets, Paragraph, Picture, Section
from ...report.plain_text import plain_table
from ..result import Run, StudyResult, Writers, choose_threshold
from ..study_report import limit_words, study_page, subject
from .region_check import RegionCheck
from .scores import Scorecard

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DIAGRAMS = 4


class ValidationResult(StudyResult):
    """How held-out stations were predicted. `save` writes the tables, the layer and a report."""

    def __init__(self, run: Run, card: Scorecard, regions: RegionCheck | None = None) -> None:
        super().__init__(run, card.trial.study)
        self._card, self._regions = card, regions

    @property
    def scores(self) -> dict[str, Any]:
        """The scores in `validation.json`, by method."""
        return deepcopy(self._card.content["scores"])

    @property
    def predictions(self) -> pd.DataFrame:
        """The content of `validation.csv`: a row per reading and threshold."""
        return self._card.by_reading()

    @property
    def sites(self) -> GeoDataFrame:
        """The content of `validation_stations.gpkg`: each station's own scores."""
        table = self._card.by_station
        places = self._study.network.stations.sites.geometry.loc[table.index]
        return GeoDataFrame(table.reset_index(), geometry=places.to_numpy(), crs=places.crs)

    @property
    def region_days(self) -> pd.DataFrame | None:
        """The content of `validation_regions.csv`, or None without `regions`."""
        return None if self._regions is None else self._regions.rows.copy()

    @property
    def region_bands(self) -> pd.DataFrame | None:
        """A row per threshold and band of `upper`: whether it holds. None without `regions`."""
        if self._regions is None:
            return None
        checks = self._regions.content["thresholds"]
        return pd.DataFrame(
            {"threshold": check["threshold"], **band} for check in checks for band in check["bands"]
        )

    def plot(self, threshold: float | None = None) -> "Figure":
        """A threshold's reliability diagram. Without any, the map of where the model fails."""
        from ...report.validation_figures import reliability_figure  # matplotlib is slow to import

        thresholds = self._card.trial.thresholds
        index = choose_threshold(threshold, thresholds)
        if not thresholds:
            return self._failures()
        curves = {
            name: own["thresholds"][index]["reliability"] for name, own in self.scores.items()
        }
        del curves["nearest-station"]  # it says only 0 or 1
        title = f"{subject(self._study)}, limit {limit_words(self._study, thresholds[index])}"
        return reliability_figure(curves, title)

    def _failures(self) -> "Figure":
        from ...report.validation_figures import failure_map

        table = self._card.by_station
        bias, error, legend = "probability_bias", "brier", "Mean probability − share that exceeded"
        if "rmse" in table:
            bias, error, legend = "bias", "rmse", "Mean of predicted − observed"
        return failure_map(
            self._card.places.loc[table.index].to_numpy(),
            [str(name) for name in table.index],
            table[bias].to_numpy(),
            table[error].to_numpy(),
            title=subject(self._study),
            legend=legend,
        )

    def _writers(self) -> Writers:
        content, writers = self._card.content, super()._writers()
        if regions := self._regions:
            content = content | {"regions": regions.content}
            writers["validation_regions.csv"] = lambda path: write_csv(regions.rows, path)
        return {
            **writers,
            "validation.csv": lambda path: write_csv(self.predictions, path),
            "validation.json": lambda path: write_json(path, content),
            "validation_stations.gpkg": lambda path: write_geopackage(
                self.sites, path, "stations", point_style()
            ),
        }

    def _headline(self) -> str:
        return words.headline(self._card.content, self._study.network.stations.unit)

    def _summary(self) -> str:
        parts = [self._headline(), plain_table(words.comparison(self._card.content))]
        for check, limit in self._region_checks():
            parts += [band_words.verdict(check, limit), plain_table(band_words.band_table(check))]
        if self._regions:
            parts.append(band_words.extent(self._regions.content, _MOST_DIAGRAMS))
        return "\n\n".join(parts)

    def _region_checks(self) -> list[tuple[dict[str, Any], str]]:
        """Those that are shown, each with its limit in words."""
        checks = self._regions.content["thresholds"][:_MOST_DIAGRAMS] if self._regions else []
        return [(check, limit_words(self._study, check["threshold"])) for check in checks]

    def _region_blocks(self) -> list[Block]:
        from ...report.validation_figures import band_figure

        if self._regions is None:
            return []
        blocks: list[Block] = [
            Paragraph(band_words.method(self._study.fitted)),
            Paragraph(band_words.extent(self._regions.content, _MOST_DIAGRAMS)),
        ]
        for check, limit in self._region_checks():
            figure = band_figure(check["bands"], f"{subject(self._study)}, limit {limit}")
            blocks += [Picture(figure, band_words.CAPTION), band_words.band_table(check)]
        return [*blocks, Bullets(band_words.meanings(self._regions.content))]

    def _report(self) -> str:
        card, content = self._card, self._card.content
        why_not = card.uncertainty if isinstance(card.uncertainty, str) else None
        indicator = content["scores"][card.method]["mqi"]
        scores: list[Block] = [
            words.comparison(content),
            Bullets(words.MEANINGS),
            Paragraph(words.quality_objective(indicator, why_not, fairmode.VERSION)),
        ]
        reliable = (
            "Honest probabilities lie on the diagonal: of the readings that were given 30%, three "
            "in ten exceed. A point that rests on few readings can stray by chance."
        )
        diagrams = [Picture(self.plot(t), reliable) for t in card.trial.thresholds[:_MOST_DIAGRAMS]]
        fails = (
            "A red station reads higher than the others predict, and a blue one lower. The larger "
            "the dot, the larger the error. Look for a local source, a faulty instrument, or a "
            "missing covariate."
        )
        failures = (Picture(self._failures(), fails), words.worst_stations(card.by_station))
        sections = [
            Section("Scores", scores),
            Section("Are the probabilities honest?", diagrams),
            Section("Where the model fails", failures),
            Section("What was not refitted", [Paragraph(words.NOT_REFITTED)]),
            Section("Do the regions' bounds hold?", self._region_blocks()),
        ]
        verdicts = [band_words.verdict(check, limit) for check, limit in self._region_checks()]
        lead = [Paragraph(text) for text in (self._headline(), *verdicts)]
        return study_page("Validation", self._run, self._study, lead, sections, with_skill=False)
