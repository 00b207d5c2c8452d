"""Reports: one offline HTML page for each command, and its figures as files."""

from .colours import colours_of
from .figure import TIME_AXIS, Axis, Figure, Heatmap, Series
from .page import Section, Table, percent, show, write_page

__all__ = [
    "TIME_AXIS",
    "Axis",
    "Figure",
    "Heatmap",
    "Section",
    "Series",
    "Table",
    "colours_of",
    "percent",
    "show",
    "write_page",
]
