"""A report is one HTML file that needs no network: sections of paragraphs, tables and figures."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..common.calls import warned
from ..common.output import NO_MATHS
from ..common.version import VERSION as PACKAGE_VERSION
from .figure import Figure, Heatmap, describe, figure_csv

FORMAT = "satqkd-figures"
VERSION = 1

_TEMPLATES = Path(__file__).parent / "templates"
_SCRIPTS = ("traces.js", "axes.js", "layout.js", "figures.js")


@dataclass(frozen=True)
class Table:
    """The first `text_columns` columns are words. Numbers are rounded for reading; None is a dash."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    text_columns: int = 1


@dataclass(frozen=True)
class Section:
    """A string is a paragraph. All text is shown as it is, never read as markup."""

    title: str
    blocks: Sequence[str | Table | Figure | Heatmap]


def show(value: object) -> str:
    """A number with at least four significant digits, and separators in the thousands."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, int | float):
        return f"{value:,.0f}" if 999.95 <= abs(value) < 1e15 else f"{value:.4g}"
    return str(value)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def percent(share: float | None) -> str:
    return "–" if share is None or not math.isfinite(share) else f"{100 * share:.2f}%"


@dataclass(frozen=True, eq=False)
class Page:
    """Every report opens alike: the question, its answer, and each warning that the work gave."""

    title: str
    sections: Sequence[Section]
    _: KW_ONLY
    question: str
    answer: Sequence[str]
    """One sentence that the report's tables bear out, and then any that explain it."""
    subtitle: str = ""
    headlines: Mapping[str, object] = field(default_factory=dict)
    notes: Sequence[str] = ()
    stations: Mapping[str, str] = field(default_factory=dict)
    """From `colours_of`. They are marked in tables, and can be highlighted."""
    result_digest: str = ""
    warnings: Sequence[str] = field(default_factory=warned)

    def __str__(self) -> str:
        """Its HTML."""
        figures = [figure | {"csv": figure_csv(figure)} for figure in self.described()]
        document = json.dumps(
            {"format": FORMAT, "version": VERSION, "figures": figures}, separators=(",", ":")
        )
        return self.render(
            "page.html",
            figures=document.replace("<", "\\u003c"),  # No text can then close the script element.
            style=(_TEMPLATES / "page.css").read_text(encoding="utf-8"),
            script="\n".join((_TEMPLATES / name).read_text(encoding="utf-8") for name in _SCRIPTS),
            plotly=_plotly_script(),
        )

    def summary(self) -> str:
        """Its opening, for a notebook's cell."""
        return self.render("summary.html", no_maths=NO_MATHS)

    def described(self) -> list[dict[str, Any]]:
        blocks = (block for section in self.sections for block in section.blocks)
        return [describe(block) for block in blocks if isinstance(block, Figure | Heatmap)]

    def figures(self) -> dict[str, Any]:
        from .printing import Figures

        return Figures.of(self.described())

    def render(self, template: str, **values: object) -> str:
        """Fill in one of the templates. All text is escaped."""
        from jinja2 import Environment, FileSystemLoader, StrictUndefined

        templates = Environment(
            loader=FileSystemLoader(_TEMPLATES), autoescape=True, undefined=StrictUndefined, trim_blocks=True
        )
        templates.filters["show"] = show
        templates.tests["table"] = lambda block: isinstance(block, Table)
        values = vars(self) | {"notes": [own for own in self.notes if own not in self.warnings]} | values
        return templates.get_template(template).render(version=PACKAGE_VERSION, **values)


def _plotly_script() -> str:
    """Plotly's own bundle, found without importing the package."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("reports need the plotly package")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
