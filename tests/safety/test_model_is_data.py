"""Whatever a model.json holds, a run ends in sound numbers or in one clear message."""

import copy
import json
import random
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoexceed as gx

RELEASED = Path(__file__).parents[1] / "released"
BY_HAND = {
    "format": 1,
    "transform": "log",
    "shift": 1,
    "mean": 3.5,
    "covariance": {
        **{"family": "matern", "smoothness": 1.5, "variance": 0.2, "range_km": 80, "nugget": 0.02},
        "anisotropy": {"azimuth": 30, "ratio": 0.5},
    },
    "variance_uncertainty": {"degrees_of_freedom": 8, "by_day": True},
    "day_to_day_correlation": 0.5,
    "working_crs": "EPSG:32632",
}
MODELS = [BY_HAND, *(json.loads(p.read_bytes()) for p in sorted(RELEASED.glob("*/model.json")))]
ODD = [
    *(None, True, "", "x", "\0", "\ud800", "9" * 5000, "__import__('os')", "EPSG:4326"),
    *([], {}, [[]], [[1, 2], [3]], {"a": 1}, [None], [[1e300, 1e300]]),
    *(0, -1, 1e-320, 1e-99, 1e-12, 1e12, 1e99, -1e99, 1e308, 10**400, float("nan"), float("inf")),
]
READINGS = pd.DataFrame(
    [(f"S{n}", 9 + n % 4, 49 + n // 4, "2005-03-24", 20 + 3 * n) for n in range(16)],
    columns=["station", "lon", "lat", "date", "pm10"],
)


def paths(content, path=()):
    """To every value. Of a list, the first item stands for all."""
    if isinstance(content, dict | list):
        for key in content if isinstance(content, dict) else range(min(len(content), 1)):
            yield (*path, key)
            yield from paths(content[key], (*path, key))


CHANGES = [(model, path, odd) for model in MODELS for path in paths(model) for odd in ODD]


def try_change(model, path, odd, folder):
    inner = changed = copy.deepcopy(model)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = odd
    (file := folder / "model.json").write_text(json.dumps(changed))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", gx.GeoexceedWarning)
        try:
            result = gx.exceedance_map(READINGS, threshold=50, model=file, at=READINGS[:2])
        except gx.GeoexceedError as error:
            assert len(str(error)) < 600, (path, odd)
            return "refused"
    str(result), json.dumps(result.model, allow_nan=False)
    assert result.points["probability"].between(0, 1).all(), (path, odd)
    assert not np.isnan(result.points["median"]).any(), (path, odd)
    return "answered"


def test_an_odd_value_anywhere_gives_an_answer_or_a_message(tmp_path):
    outcomes = {try_change(*change, tmp_path) for change in random.Random(1).sample(CHANGES, 60)}
    assert outcomes == {"refused", "answered"}


@pytest.mark.parametrize(
    "text",
    [
        "[" * 10**6,
        '{"mean":' * 900 + "1" + "}" * 900,
        '{"transform": "log", "mean": ' + "[" * 900 + "]" * 900 + "}",
        '{"mean": ' + "9" * 10**5 + "}",
        "{" + ",".join(f'"{n % 99_999}": 0' for n in range(10**5)) + "}",
        "cos\nsystem\n(S'true'\ntR.",
    ],
    ids=["deep list", "deep object", "deep value", "long number", "many keys", "pickle"],
)
def test_a_file_of_absurd_shape_gets_a_short_message(tmp_path, text):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(gx.GeoexceedError, match=r"^model\.json.{,500}$"):
        gx.load_model(tmp_path / "model.json")
