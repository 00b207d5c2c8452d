"""A report with every style of figure, and a name full of markup wherever a user's text can go."""

from satqkd.common.times import parse_time
from satqkd.reports import (
    TIME_AXIS,
    Axis,
    Figure,
    Heatmap,
    Page,
    Section,
    Series,
    Table,
    colours_of,
)

AWKWARD = '_<b>R&D</b> "é" &lt; %{x} $\\no$ </script><!--'


def write_showcase(path):
    name, axis, start_s = AWKWARD, Axis(AWKWARD), parse_time("2022-01-10T23:58:15Z")
    lines = [
        Series(name, [1, 2, 3, 4], [k, k + 2, None, float("inf")], style, labels=[name] * 4)
        for k, style in enumerate(("line", "dashed", "step", "marked", "points", "labelled"), 1)
    ]
    band = Series("Band", [1, 2], [1, 2], "band", end=[3, 5])
    bars = [Series(label, [1, 2], [name, "B"], "bars") for label in (name, "B")]
    boxes = [Series(label, [name] * 4, [1, 2, 3, 9], "box") for label in (name, "B")]
    spans = [Series(name, [start_s], [name], "spans", end=[start_s + 300], labels=["=1+1"])]
    blocks = [
        name,
        Table([name], [[name]], name),
        Figure("lines", name, axis, Axis(name, "log"), [*lines, band], name),
        Figure("bars", name, axis, axis, bars, wide=False),
        Figure("boxes", name, axis, axis, boxes, wide=False),
        Figure("spans", name, TIME_AXIS, axis, spans),
        Heatmap("heat", name, axis, axis, axis, [name, "B"], [name, "B"], [[1, None], [2, 3]]),
    ]
    page = Page(
        name,
        [Section(name, blocks)],
        question=name,
        answer=[name],
        warnings=[name + "!"],
        subtitle=name,
        headlines={name: name},
        notes=[name],
        stations=colours_of([name, "B"]),
    )
    path.write_text(str(page), encoding="utf-8")
