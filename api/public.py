"""Every public name. What stands here keeps working in every later release."""

from .any_input import evaluate, solve
from .common.errors import InputError, InputWarning
from .environment.inputs import load_instance, load_scenario
from .environment.scenario import Scenario
from .experiments.comparison.compare import compare
from .experiments.comparison.standings import Comparison
from .experiments.paper.report import write_paper_report
from .experiments.paper.reproduction import Paper, paper
from .experiments.studies.study import Study, study
from .experiments.studies.study_report import write_study_report
from .experiments.studies.sweep import Sweep, sweep
from .experiments.studies.sweep_report import write_sweep_report
from .experiments.tuning.results import Tuning
from .experiments.tuning.tune import tune
from .formulation.evaluator import Evaluation, ScheduleError
from .formulation.files.instance_file import write_instance
from .formulation.files.result_file import read_result, write_result
from .formulation.files.schedule_file import read_schedule
from .formulation.grid import IDLE, Grid
from .formulation.instance import Instance, Station, Window
from .formulation.models.graph import flow_graph
from .formulation.result import Result
from .formulation.schedule import Transfer
from .operations.finite_keys import count_finite_keys
from .operations.finite_keys_result import FiniteKeys
from .operations.pairs import share_between_pairs
from .operations.pairs_result import PairKeys
from .operations.plan import plan
from .operations.plan_result import Plan
from .operations.replay import replay
from .operations.replay_result import Replay
from .operations.spread import sample_spread
from .operations.spread_result import Spread
from .reports.printing import save_figures
from .reports.run_report import write_run_report as write_report
from .solvers.export import export_model
from .solvers.interface import Params, Solver, Tune
from .solvers.run import Progress, Run

__all__ = [
    "IDLE",
    "Comparison",
    "Evaluation",
    "FiniteKeys",
    "Grid",
    "InputError",
    "InputWarning",
    "Instance",
    "PairKeys",
    "Paper",
    "Params",
    "Plan",
    "Progress",
    "Replay",
    "Result",
    "Run",
    "Scenario",
    "ScheduleError",
    "Solver",
    "Spread",
    "Station",
    "Study",
    "Sweep",
    "Transfer",
    "Tune",
    "Tuning",
    "Window",
    "compare",
    "count_finite_keys",
    "evaluate",
    "export_model",
    "flow_graph",
    "load_instance",
    "load_scenario",
    "paper",
    "plan",
    "read_result",
    "read_schedule",
    "replay",
    "sample_spread",
    "save_figures",
    "share_between_pairs",
    "solve",
    "study",
    "sweep",
    "tune",
    "write_instance",
    "write_paper_report",
    "write_report",
    "write_result",
    "write_study_report",
    "write_sweep_report",
]
