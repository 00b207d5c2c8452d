"""A comparison's folder: every run, and the summary as CSV, Markdown and LaTeX."""

from collections.abc import Sequence
from functools import partial
from os import PathLike

from ...common.output import Content, csv_text, rows_text
from ...formulation.files.folder import Output
from ...formulation.files.result_file import result_files
from .markup import latex_table, markdown_table
from .report import page
from .result import Comparison, run_folder
from .standings import GUROBI_NOTE, Speedup
from .summary import (
    cautions,
    chosen_columns,
    conditions,
    default_columns,
    doubts,
    ranking_tables,
    summary_rows,
    summary_table,
)


def write(
    comparison: Comparison, folder: str | PathLike[str], report: bool, columns: Sequence[str] | None
) -> None:
    summary = summary_table(comparison, chosen_columns(columns or default_columns(comparison)))
    marked = {run.entrant for run in comparison.runs if run.used_gurobi}
    speedups = ((*o, GUROBI_NOTE if marked & {o.entrant, o.rival} else None) for o in comparison.overtakings)
    files: dict[str, Content] = {
        "runs.csv": rows_text(comparison.rows()),
        "summary.csv": rows_text(summary_rows(comparison)),
        "ranking.csv": rows_text(comparison.ranking()),
        "sooner.csv": csv_text((*Speedup._fields, "note"), speedups),
    }
    wrong = [f"WRONG BOUND: {sentence}" for sentence in comparison.wrong_bounds]
    remarks = [conditions(comparison), *comparison.records, *cautions(comparison)]
    warned = doubts(comparison) + ["Not all runs were finished."] * comparison.interrupted
    for name, (*first, last) in (("summary", [summary]), ("ranking", ranking_tables(comparison))):
        notes = [*wrong, last.caption] if last.caption else wrong
        markdown = [markdown_table(table, [table.caption]) for table in first]
        files[f"{name}.md"] = "\n".join([*markdown, markdown_table(last, [*notes, *remarks])])
        latex = [latex_table(table, [table.caption]) for table in first]
        latex.append(latex_table(last, notes + warned, [conditions(comparison)]))
        files[f"{name}.tex"] = "\\medskip\\noindent\n".join(latex)
    for run in comparison.runs:
        own = {"error.txt": run.details} if run.result is None else result_files(run.result)
        files |= {f"{run_folder(run)}/{name}": text for name, text in own.items() if text}
    Output(folder, "compare", comparison.inputs, report).write(files, partial(page, comparison))
