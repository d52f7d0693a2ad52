"""Times of day and time zones, as they are written."""

import datetime
import math
import re
from functools import lru_cache
from zoneinfo import ZoneInfo

NO_CLOCK = -1

_CLOCK = re.compile(
    r"(?:^|t|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?\s*(?:uhr|h)?"
    r"\s*(z|utc|gmt|cest|cet|mesz|mez)?\s*(?:([-+])(\d\d?)(?::?(\d\d))?)?$"
)
_ZONE_IN_TITLE = re.compile(r"(?:utc|gmt)(?: ?([-+]) ?(0?\d|1[0-4])(?::?(\d\d))?(?!\d))?")
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+")
_SPREADSHEET_DAYS = {"": 0, "1899-12-30": 0, "1899-12-31": 0, "1900-01-01": 1, "1 day": 1}


@lru_cache(maxsize=1 << 15)  # a folder of stations has the same times in every file
def split_clock(text: str) -> tuple[str, int, float]:
    """The date's text, the seconds since midnight, and the hours ahead of UTC (NaN if unstated)."""
    text = _WEEKDAY.sub("", " ".join(text.lower().strip("'").split()))
    found = _CLOCK.search(text, max(0, text.find(":") - 4))
    if not found:
        return text, NO_CLOCK, math.nan
    hour, minute, second, half, zone, sign, ahead, ahead_minutes = found.groups()
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    # A spreadsheet's 03:00 is often 02:59:59.995.
    seconds = 3600 * hours + 60 * int(minute) + round(float((second or "0").replace(",", ".")))
    if seconds > 86400 or int(minute) > 59:
        return text, NO_CLOCK, math.nan
    offset = _ZONE_HOURS.get(zone, math.nan)
    if sign:
        offset = _hours_ahead(sign, ahead, ahead_minutes)
    return text[: found.start()], seconds, offset


def clock_alone(text: str) -> tuple[int, float] | None:
    """From a column of times: 13:00, 13, 1300 or H13. None if the text is no time."""
    if not re.search(r"\d", text):
        return NO_CLOCK, math.nan
    if found := re.fullmatch(r"[Hh]?(\d\d?)(00)?", text):
        return (3600 * int(found[1]), math.nan) if int(found[1]) <= 24 else None
    rest, seconds, offset = split_clock(text)
    if seconds == NO_CLOCK or rest not in _SPREADSHEET_DAYS:
        return None
    return seconds or 86400 * _SPREADSHEET_DAYS[rest], offset


def offset_in(title: str) -> float | None:
    """Hours ahead of UTC, if a column's name states them: "time_utc", "Date (GMT+1)"."""
    if not (found := _ZONE_IN_TITLE.search(title.lower().replace("−", "-"))):
        return None
    return _hours_ahead(*found.groups()) if found[1] else 0


def standard_offset(zone: str | datetime.tzinfo, year: int) -> float:
    """Hours ahead of UTC outside daylight saving, of "Europe/Rome" or "UTC+01". Else NaN."""
    if isinstance(zone, str):
        if found := re.fullmatch(r"(?:UTC|GMT)([-+]\d\d?)", zone):
            return float(found[1])
        if not re.fullmatch(r"[A-Z]\w+(/[A-Z][\w-]+)+", zone):
            return math.nan
        try:
            zone = ZoneInfo(zone)
        except (KeyError, ValueError, OSError):
            return math.nan
    utc = datetime.timezone.utc
    seasons = (datetime.datetime(year, month, 1, tzinfo=utc).astimezone(zone) for month in (1, 7))
    return (
        min((moment.utcoffset() or datetime.timedelta()).total_seconds() for moment in seasons)
        / 3600
    )


def _hours_ahead(sign: str, hours: str, minutes: str | None) -> float:
    return int(sign + "1") * (int(hours) + int(minutes or 0) / 60)
