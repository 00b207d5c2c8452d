from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure as Canvas
from matplotlib.path import Path as Outline
from matplotlib.text import Text

from satqkd.environment.geometry.earth import side_by_side
from satqkd.environment.stations.site import UK_SITES
from satqkd.reports import Axis, Figure, Series
from satqkd.reports.figure import describe
from satqkd.reports.labels import label_points
from satqkd.reports.maps import on_a_map
from satqkd.reports.printing import _STYLE, _draw


@pytest.mark.parametrize(
    ("east_deg", "north_deg", "on_land"),
    [
        (-3.7, 40.4, True),
        (-30, 45, False),
        (133.9, -23.7, True),
        (183, 67, True),
        (185, 0, False),
        (0, -80, True),
    ],
)
def test_the_land_lies_where_it_should(east_deg, north_deg, on_land):
    around = Series("", [east_deg - 5, east_deg + 5], [north_deg - 5, north_deg + 5], "points")
    land = on_a_map("map", "Map", [around]).land
    assert any(Outline(outline).contains_point((east_deg, north_deg)) for outline in land) == on_land


def test_a_network_stays_together_across_the_date_line():
    assert side_by_side([175, -172, 151]).tolist() == [175, 188, 151]
    assert side_by_side([354, 2]).tolist() == [-6, 2]


def test_printed_labels_keep_apart():
    axes = Canvas((4, 5)).add_subplot(xlim=(-12, 8), ylim=(47, 61))
    label_points(axes, [(site.name, site.longitude_deg, site.latitude_deg) for site in UK_SITES])
    axes.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(label) for label in axes.texts]  # Without their leaders.
    assert len(boxes) == len(UK_SITES) and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_coinciding_curves_are_marked_at_places_of_their_own_and_on_the_curve():
    curves = [Series(name, [1, 10, 100], [8, 4, 2], "step", pattern=k) for k, name in enumerate("abc")]
    marks = [s["marks"] for s in describe(Figure("f", "", Axis("x", "log"), Axis("y"), curves))["series"]]
    places = np.sort(np.log10([x for own in marks for x in own["x"][:-1]]))
    assert len(places) == 9 and np.diff(places).min() > 0.2
    assert all(
        y == (8 if x < 10 else 4 if x < 100 else 2) for m in marks for x, y in zip(*m.values(), strict=True)
    )


def test_a_legend_explains_each_colour_that_nothing_else_names():
    def listed(*series):
        described = describe(Figure("f", "", Axis("x"), Axis("y"), series))
        return [s["name"] for s in described["series"] if s["in_legend"]]

    def node(name, label):
        return Series(name, [0], [0], "labelled", labels=[label])

    def span(name, row):
        return Series(name, [0], [row], "spans", end=[1])

    assert listed(node("Ran out", "York"), node("Has keys left", "Hull")) == ["Ran out", "Has keys left"]
    assert listed(span("York", "Q1"), span("Hull", "Q1")) == ["York", "Hull"]
    assert listed(node("York", "York"), node("Hull", "Hull")) == []
    assert listed(span("York", "York"), span("Hull", "Hull")) == []


def test_a_long_axis_title_is_printed_no_taller_than_its_axis():
    y = Axis("Shortfall from best (%; less is drawn at 0.001)")
    with matplotlib.rc_context(_STYLE):
        canvas = _draw(describe(Figure("f", "F", Axis("x"), y, [Series("", [1, 2], [1, 2])], wide=False)))
        canvas.draw_without_rendering()
    (axes,) = canvas.axes
    assert axes.yaxis.label.get_window_extent().height <= axes.bbox.height


@pytest.mark.parametrize("wide", [True, False])
@pytest.mark.parametrize("letters", [5, 40, 200])
def test_a_printed_legend_stays_on_the_canvas(wide, letters):
    series = [Series(f"{k} {'long name ' * 20}"[:letters], [0, 1], [k, k]) for k in range(7)]
    with matplotlib.rc_context(_STYLE):
        canvas = _draw(describe(Figure("f", "", Axis("x"), Axis("y"), series, wide=wide)))
        canvas.draw_without_rendering()
        box = canvas.legends[0].get_window_extent()
    assert 0 <= box.x0 < box.x1 <= canvas.bbox.width and canvas.axes[0].bbox.height > 1.8 * canvas.dpi


@pytest.mark.parametrize(("nights", "shown"), [(1, 3), (7, 21), (20, 3)])
def test_a_printed_timeline_shows_whole_nights_with_every_transfer_in_sight(nights, shown):
    starts_s = [86_400 * night + 5_700 * k for night in range(nights) for k in range(3)]
    spans = Series("", starts_s, ["A"] * len(starts_s), "spans", end=[s + 120 for s in starts_s])
    stops = [(s - 60, s + 180) for s in starts_s]
    figure = Figure("t", "", Axis("Time", "time", stops[0]), Axis("Station"), [spans], stops=stops)
    (axes,) = _draw(describe(figure)).axes
    ends = [[(s / 86_400, 0), ((s + 120) / 86_400, 0)] for s in starts_s]
    shares = [(axes.transData - axes.transAxes).transform(own)[:, 0] for own in ends]
    assert sum(left > 0 and left + 0.02 < right < 1 for left, right in shares) == shown
    assert ("passes 1 to 3 of 60" in axes.get_xlabel()) == (nights == 20)
