"""A few stations' probabilities over time, with their confidence bands."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .charts import date_axis
from .sheet import INK, new_sheet, plain_text

_MOST_STATIONS = 5
_WIDTH, _PANEL, _GAP = 7.6, 0.8, 0.32  # inches


def station_curves_figure(curves: pd.DataFrame, title: str) -> Figure:
    """`curves` has the columns station, date, probability, lower and upper."""
    ranked = curves.groupby("station")["probability"].mean().sort_values().index
    shown = ranked[np.unique(np.linspace(0, len(ranked) - 1, _MOST_STATIONS).round().astype(int))]
    height = 0.4 + len(shown) * (_PANEL + _GAP)
    sheet = new_sheet(_WIDTH, height + 0.3)
    sheet.write(0.15, height + 0.05, title, 11, weight="bold")
    days = pd.date_range(curves["date"].min(), curves["date"].max())
    margin = pd.Timedelta(hours=12)
    for row, station in enumerate(shown):
        own = curves[curves["station"] == station].set_index("date").reindex(days)
        bottom = 0.4 + row * (_PANEL + _GAP)
        axes = sheet.add_panel(0.5, bottom, _WIDTH - 0.7, _PANEL)
        band = own[["lower", "upper"]].to_numpy().T  # numpy 1.24.0 cannot mask a Series
        axes.fill_between(days, *band, color="#fac170", linewidth=0)
        axes.plot(days, own["probability"], color=INK, linewidth=1)
        axes.set(xlim=(days[0] - margin, days[-1] + margin), ylim=(-0.03, 1.03))
        axes.set_yticks([0, 0.5, 1], ["0", "50%", "100%"], **plain_text(8))
        date_axis(axes)
        axes.tick_params(labelbottom=row == 0, labelsize=8)
        axes.xaxis.get_offset_text().set_visible(row == 0)
        axes.spines[["top", "right"]].set_visible(False)
        sheet.write(0.5, bottom + _PANEL + 0.05, str(station)[:80], 9)
    return sheet
