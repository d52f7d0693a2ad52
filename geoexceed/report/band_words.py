"""The check of region bounds, for people.

`content` is `regions` in validation.json, and `check` one of its `thresholds`.
"""

from collections.abc import Mapping
from typing import Any

from ..data.stations import listing
from .page import Table

CAPTION = (
    "Region-days are grouped by their upper bound. The dark bar is the number of exceedances that "
    "the bounds allow on average, and the light bar what chance can add. A mark beyond both "
    "refutes the bounds. A mark well inside is normal, as stations see only a few places."
)


def band_name(band: Mapping[str, Any]) -> str:
    low, high = (f"{100 * band[end]:g}" for end in ("upper_from", "upper_to"))
    if band["upper_from"] == 0:
        return f"under {high}%"
    return f"over {low}%" if band["upper_to"] == 1 else f"{low}–{high}%"


def verdict(check: Mapping[str, Any], limit: str) -> str:
    bands = check["bands"]
    found, count = (sum(band[name] for band in bands) for name in ("exceedances", "region_days"))
    if failed := [band for band in bands if not band["holds"]]:
        worst = failed[0]
        answer = (
            f"The regions' upper bounds for {limit} do not hold. Where they were "
            f"{band_name(worst)}, a hidden station exceeded on {worst['exceedances']:,} of "
            f"{_counted(worst['region_days'], 'region-day')}, and chance explains "
            f"{f'at most {most:,}' if (most := worst['sampling_limit']) else 'none'}."
        )
        if others := [band_name(band) for band in failed[1:]]:
            answer += f" They also fail at {listing(others)}."
    elif found:
        answer = (
            f"The regions' upper bounds for {limit} hold. A hidden station exceeded on {found:,} "
            f"of {_counted(count, 'region-day')}, and in no band more often than the bounds allow."
        )
    else:
        answer = (
            f"No hidden station exceeded {limit} on {_counted(count, 'region-day')}, so the "
            "regions' upper bounds are not refuted, but hardly tested. A lower limit tests them."
        )
    share = check["share_under_5_percent"]
    return f"{answer} The upper bound was under 5% on {share:.1%} of the region-days."


def complaint(content: Mapping[str, Any], fitted: bool) -> str | None:
    failed = [f"{each['threshold']:g}" for each in content["thresholds"] if not each["holds"]]
    if not failed:
        return None
    remedy = "add a --covariate that explains them" if fitted else "leave out --model to fit one"
    return (
        f"Hidden stations exceeded {listing(failed, most=6)} more often than the regions' upper "
        "bounds allow, so a low bound does not clear a region. Look in validation_regions.csv for "
        f"the places and days: check those readings, or {remedy}."
    )


def band_table(check: Mapping[str, Any]) -> Table:
    headers = ["Upper bound", "Region-days", "Exceeded", "Allowed", "With chance", "Holds"]
    rows = [
        [band_name(band), "0", *"––––"]
        if not band["region_days"]
        else [
            band_name(band),
            f"{band['region_days']:,}",
            f"{band['exceedances']:,}",
            "<0.1" if band["allowed"] < 0.1 else f"{band['allowed']:,.1f}",
            f"{band['sampling_limit']:,}",
            "yes" if band["holds"] else "NO",
        ]
        for band in check["bands"]
    ]
    return Table(headers, rows, numeric=range(1, 5))


def method(fitted: bool) -> str:
    model = (
        "the whole model was fitted again without it"
        if fitted
        else "its readings and site effects were taken out of the given model, whose other "
        "numbers were kept"
    )
    return (
        f"The stations were split at random into thirds. Each third was hidden in turn, and "
        f"{model}. Where a region held a hidden station, the other stations gave its bounds for "
        "that day. That is one region-day, so a region can count up to three times on a day."
    )


def extent(content: Mapping[str, Any], most_shown: int) -> str:
    count, available = content["region_days"], content["available"]
    text = (
        f"The check covers {_counted(count, 'region-day')}, in "
        f"{_counted(content['regions'], 'region')} on {_counted(content['days'], 'day')}."
    )
    if count < available:
        text += (
            f" They are a sample of the {available:,} with a hidden station, spread evenly over "
            "the days whatever was measured. A shorter period (--from, --to) is checked more fully."
        )
    if len(content["thresholds"]) > most_shown:
        text += f" The first {most_shown} limits are shown, and validation.json has them all."
    return text


def meanings(content: Mapping[str, Any]) -> list[str]:
    return [
        "Exceeded: the region-days on which a hidden station inside exceeded the limit. "
        "Allowed: the sum of their upper bounds. With chance: the count that is not passed "
        f"{content['confidence']:.0%} of the time if every region-day exceeds as often as its "
        "bound allows. A band holds up to that count.",
        "Hidden stations are only some places of a region. If one exceeds, the region does, so "
        "they can refute an upper bound. If none does, the air may still exceed elsewhere, so "
        "they cannot refute a lower bound.",
        "A bound of 100% always holds. The share of region-days under 5% shows how often the "
        "bounds say something.",
        "The count takes region-days as independent, and readings as true. One episode, one odd "
        "station or an instrument's error can therefore tip a band that is close to its limit.",
    ]


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
