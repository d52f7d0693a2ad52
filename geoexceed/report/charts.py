"""Panels with axes, in the reports' colours."""

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from .sheet import INK, Sheet, plain_text

ACCENT, GREY = "#b5322e", "#8896a5"
OTHERS = ("#2b72ad", "#56b3bf", "#c77700", "#52606d")


def chart(sheet: Sheet, box: tuple[float, float, float, float], across: str, up: str) -> Axes:
    """`box` is left, bottom, width and height, in inches."""
    axes = sheet.add_panel(*box)
    axes.set_xlabel(across, **plain_text(8.5))
    axes.set_ylabel(up, **plain_text(8.5))
    axes.tick_params(labelsize=8, colors=INK)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e4e7eb", linewidth=0.6)
    axes.set_axisbelow(True)
    return axes


def date_axis(axes: Axes, fewest: int = 2, most: int | None = None) -> None:
    """`fewest` and `most` count the ticks."""
    locator = AutoDateLocator(minticks=fewest, maxticks=most)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))


def key(sheet: Sheet, axes: Axes, left: float, top: float, columns: int = 1) -> None:
    place = {"loc": "upper left", "bbox_to_anchor": (left, top) / sheet.get_size_inches()}
    sheet.legend(
        *axes.get_legend_handles_labels(), ncols=columns, frameon=False, fontsize=8.5, **place
    )
