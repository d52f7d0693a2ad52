"""One set of defaults, on three real networks."""

import pytest

import geoexceed as gx

pytestmark = pytest.mark.filterwarnings("ignore::geoexceed.GeoexceedWarning")
UTM = {"input_crs": "EPSG:32632", "value": "PM10"}


@pytest.mark.parametrize(
    ("network", "options", "each_day_alone"),
    [
        ("piemonte", UTM | {"threshold": 50}, 0.1106),
        ("germany_2005", UTM | {"threshold": 30}, 0.0523),
        ("germany_2005", UTM | {"threshold": 30, "covariate": "altitude"}, 0.0469),
        ("california_2014", {"value": "PM25", "threshold": 35}, None),
    ],
)
def test_intervals_cover_and_the_series_beats_single_days(
    reference_data, network, options, each_day_alone
):
    folder = reference_data / "data" / network
    scores = gx.validate(
        folder / "observations.csv", sites=folder / "stations.csv", **options
    ).scores
    field, plain = scores["field"], scores["ordinary-kriging"]
    assert 0.87 <= field["coverage"] <= 0.93
    assert field["thresholds"][0]["brier"] < (each_day_alone or plain["thresholds"][0]["brier"])
