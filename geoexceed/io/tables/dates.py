"""Days, however they are spelled. The order of day and month is never guessed."""

import datetime
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from ...errors import InputError
from ...progress import warn
from .clocks import split_clock
from .table import Table, labelled

_MONTH_NAMES = (
    "january januar janvier",
    "february februar février",
    "march märz mrz mars",
    "april avril",
    "may mai",
    "june juni juin",
    "july juli juillet",
    "august août",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember décembre",
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ]+(\d\d?|[^\W\d]+)[-/. ]+(\d\d?)\.?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4}|\d\d)\.?")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_MONTH = r"(?P<month>[^\W\d]{3,})"
_NAMED_MONTH = [
    re.compile(rf"{first}[-/. ]*{second}[-/., ]*(?P<year>\d{{4}}|(?<!\d)\d\d)")
    for first, second in ((_DAY, _MONTH), (_MONTH, _DAY))
]


@dataclass(frozen=True, eq=False)
class Stamps:
    days: np.ndarray  # datetime64 at midnight; NaT where the cell has no digit
    seconds: np.ndarray  # since then, or NO_CLOCK
    offsets: np.ndarray  # hours ahead of UTC; NaN where unstated

    def moments(self) -> np.ndarray:
        return self.days + np.maximum(self.seconds, 0).astype("timedelta64[s]")


def parse_stamps(table: Table, column: str, order: str | None) -> Stamps:
    cells = table.text(column)
    spellings, seconds, offsets = zip(*map(split_clock, cells.categories), strict=True)
    days = _parse_days(table, column, labelled(cells.codes, spellings), order)
    return Stamps(
        days, np.array(seconds, np.int32)[cells.codes], np.array(offsets, np.float32)[cells.codes]
    )


def _parse_days(table: Table, column: str, cells: pd.Categorical, order: str | None) -> np.ndarray:
    texts = list(cells.categories)
    day_first = [_day(text, day_first=True) for text in texts]
    month_first = [_day(text, day_first=False) for text in texts]

    for i, text in enumerate(texts):
        if not (day_first[i] or month_first[i]) and re.search(r"\d", text):
            wrong = cells.codes == i
            raise InputError(
                f"{table.rows(wrong)}: {table.text(column)[wrong][0]!r} in column {column} is not "
                "a date. Write dates as YYYY-MM-DD, or name another column with --time."
            )

    pairs = list(zip(day_first, month_first, strict=True))
    only_day_first = [i for i, (one, other) in enumerate(pairs) if one and not other]
    only_month_first = [i for i, (one, other) in enumerate(pairs) if other and not one]
    if only_day_first and only_month_first:
        first, second = only_day_first[0], only_month_first[0]
        raise InputError(
            f"{table.rows(np.isin(cells.codes, [first, second]))}: column {column} has the day "
            f"first in {texts[first]} and the month first in {texts[second]}. "
            "Write dates as YYYY-MM-DD."
        )
    # With dots, the day comes first wherever they are in use.
    unsettled = [i for i, pair in enumerate(pairs) if len(set(pair)) > 1 and "." not in texts[i]]
    if order is not None and (only_day_first or only_month_first):
        i = (only_day_first or only_month_first)[0]
        if order == ("month-first" if only_day_first else "day-first"):
            warn(f"{table.name}: dates are not read {order}, since {texts[i]} cannot be.")
    if unsettled and not (only_day_first or only_month_first or order):
        i = unsettled[0]
        raise InputError(
            f"{table.rows(cells.codes == i)}: {texts[i]} in column {column} could be "
            f"{day_first[i]} or {month_first[i]}, and no other row settles it. "
            "Give --date-order day-first or --date-order month-first."
        )
    by_month = only_month_first or (order == "month-first" and not only_day_first)
    days = month_first if by_month else day_first
    for text, day in zip(texts, days, strict=True):
        if day and not re.search(r"\d{4}", text):
            warn(f"{table.name}: years have two digits, and {text} is read as {day}.")
            break
    return np.array(days, dtype="datetime64[D]").astype("datetime64[ns]")[cells.codes]


def holds_dates(table: Table, column: str) -> bool:
    cells = table.cells[column]
    sample = cells.iloc[:: max(1, len(cells) // 50)].dropna()
    dates = [is_date(text) for cell in sample if (text := str(cell).strip())]
    return sum(dates) > 0.8 * len(dates)


def is_date(text: str) -> bool:
    spelling = split_clock(text)[0]
    return bool(_day(spelling, True) or _day(spelling, False))


def is_month(text: str) -> bool:
    """Such as "Jan 2023", which is no day."""
    found = re.fullmatch(rf"{_MONTH}[-/., ]*(\d{{4}}|\d\d)", text.lower())
    return bool(found and _month(found["month"]))


@lru_cache(maxsize=1 << 15)
def _day(text: str, day_first: bool) -> datetime.date | None:
    if found := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        year, month, day = found.groups()
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year = found.group(1, 3, 4) if day_first else found.group(3, 1, 4)
    elif found := _NAMED_MONTH[0].fullmatch(text) or _NAMED_MONTH[1].fullmatch(text):
        day, month, year = found.group("day", "month", "year")
    else:
        return None
    full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    if not 1900 <= full_year <= 2200:
        return None
    try:
        return datetime.date(full_year, _month(month), int(day))
    except ValueError:
        return None


def _month(text: str) -> int:
    """From 1 to 12, or 0 for a word that is no month."""
    if text.isdigit():
        return int(text)
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if any(name.startswith(text) for name in names.split())
    ]
    return found[0] if len(found) == 1 else 0
