import itertools
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import matplotlib
import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb
from pyproj import CRS

from geoexceed.data.grid import Grid
from geoexceed.data.raster import Raster
from geoexceed.io.samples import sample_regions
from geoexceed.io.styles import PROBABILITY_COLOURS
from geoexceed.report.map_figure import probability_map


def draw(raster=None, points=((5e5, 55e5),), crs=32632, **options):
    stations = gpd.GeoSeries(shapely.points(points), crs=crs)
    defaults = {"title": "PM10", "legend": "Probability", "exceeding": np.zeros(len(points), bool)}
    figure = probability_map(raster, 0, stations=stations, **{**defaults, **options})
    figure.canvas.draw()
    return figure


def raster_of(values):
    height, width = values.shape
    grid = Grid(CRS(32632), 4e5, 56e5, 2e5 / width, 2e5 / height, width, height)
    return Raster(grid, values[np.newaxis], ("50",), "")


def colour_at(figure, across, up):
    pixels = np.asarray(figure.canvas.buffer_rgba())
    x, y = figure.axes[0].transAxes.transform((across, up))
    return pixels[len(pixels) - int(y), int(x), :3] / 255


def test_north_is_up_and_the_colour_scale_is_fixed():
    (_, lowest), (position, second) = PROBABILITY_COLOURS[:2]
    figure = draw(raster_of(np.array([[position, 0], [0, 0]])))
    assert colour_at(figure, 0.25, 0.75) == pytest.approx(to_rgb(second), abs=0.02)
    assert colour_at(figure, 0.25, 0.25) == pytest.approx(to_rgb(lowest), abs=0.02)


def test_thinning_keeps_a_hot_cell():
    values = np.zeros((2500, 2500), dtype=np.float32)
    values[1001, 1001], values[1000, 1000] = 1, np.nan
    shown = draw(raster_of(values)).axes[0].images[0].get_array()
    assert shown.size < values.size / 4 and shown.max() == 1


@pytest.mark.parametrize("crs", [32632, 3857, 4326, "+proj=utm +zone=32 +units=ft"])
def test_scale_bar_is_in_true_kilometres(crs):
    # Two stations 100 km apart along the parallel at 60° north, where a degree is 55.8 km.
    ends = gpd.GeoSeries.from_xy([9 - 50 / 55.8, 9 + 50 / 55.8], [60, 60], crs=4326).to_crs(crs)
    figure = draw(points=ends.get_coordinates().to_numpy(), crs=crs)
    (bar,) = figure.findobj(lambda artist: artist.get_gid() == "scale")
    (km,) = [float(text.get_text()[:-3]) for text in figure.texts if text.get_text()[-2:] == "km"]
    apart = np.ptp(figure.axes[0].lines[0].get_xdata())
    assert np.ptp(bar.get_xdata()) / apart == pytest.approx(km / 100, rel=0.005)


def test_stations_over_the_limit_have_their_own_shape():
    points = [(5e5, 55e5), (6e5, 55e5), (5e5, 56e5)]
    figure = draw(points=points, exceeding=np.array([False, True, False]))
    counts = {line.get_marker(): len(line.get_xdata()) for line in figure.axes[0].lines}
    assert counts == {"o": 2, "^": 1}


def test_all_german_states_are_named_without_overlap():
    states = gpd.read_file(sample_regions())
    texts = draw(regions=states.geometry, region_names=list(states["name"])).axes[0].texts
    assert sorted(text.get_text().replace("\n", "") for text in texts) == sorted(states["name"])
    boxes = [text.get_window_extent() for text in texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_lines_gaps_and_awkward_names_are_drawn_without_changing_settings():
    before = dict(matplotlib.rcParams.copy().items()) | {"backend": None}
    shapes = [
        shapely.box(4e5, 54e5, 5e5, 55e5),
        shapely.LineString([(5e5, 56e5), (6e5, 55e5)]),
        shapely.box(55e4, 54e5, 6e5, 545e4),
        shapely.Polygon(),
        None,
    ]
    names = [r"$\nonsense{$", "A7", "北京", "empty", "none"]
    regions = gpd.GeoSeries(shapes, crs=32632)
    figure = draw(title=names[0], regions=regions, region_names=names)
    assert {text.get_text() for text in figure.axes[0].texts} == set(names[:2])
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert dict(matplotlib.rcParams.copy().items()) | {"backend": None} == before


def test_drawing_never_imports_pyplot():
    script = (
        "import sys, geopandas as gpd\n"
        "from geoexceed.report.map_figure import probability_map\n"
        "at = gpd.GeoSeries.from_xy([9], [50], crs=4326)\n"
        "probability_map(None, 0, title='', legend='', stations=at, exceeding=[1])._repr_png_()\n"
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[2])


@pytest.mark.parametrize("count", [1000, 7000, 50_000])
def test_a_large_network_leaves_most_of_the_map_visible(count):
    points = np.random.default_rng(0).uniform([4e5, 54e5], [6e5, 56e5], (count, 2))
    figure = draw(raster_of(np.ones((2, 2))), points)
    seen = [colour_at(figure, *at) for at in np.random.default_rng(1).uniform(0.05, 0.95, (300, 2))]
    assert np.isclose(seen, to_rgb(PROBABILITY_COLOURS[-1][1]), atol=0.03).all(axis=1).mean() > 0.6
