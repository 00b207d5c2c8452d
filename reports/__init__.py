"""Reports: one offline HTML page for each command, and its figures as files."""

from .colours import colours_of
from .figure import TIME_AXIS, Axis, Figure, Heatmap, Series
from .page import Page, Section, Table, percent, show

__all__ = [
    "TIME_AXIS",
    "Axis",
    "Figure",
    "Heatmap",
    "Page",
    "Section",
    "Series",
    "Table",
    "colours_of",
    "percent",
    "show",
]
