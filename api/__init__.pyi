# Every public name, for type checkers and for lazy_loader. Each keeps working in every later release.
# isort: skip_file

from .any_input import (
    evaluate as evaluate,
    export_model as export_model,
    flow_graph as flow_graph,
    solve as solve,
    verify as verify,
    write_instance as write_instance,
    write_report as write_report,
)
from .common.calls import stoppable as stoppable
from .common.errors import InputError as InputError, InputWarning as InputWarning
from .environment.geometry.tracks import build_geometry as build_geometry, geometry_key as geometry_key
from .environment.geometry.windows import list_windows as list_windows
from .environment.link.rates import rate_curve as rate_curve
from .environment.build import build_instance as build_instance, build_instances as build_instances
from .environment.inputs import load_instance as load_instance, load_scenario as load_scenario
from .environment.library.catalogue import list_library as list_library
from .environment.link.decoy import Link as Link
from .environment.link.protocol_search import optimise_protocol as optimise_protocol
from .environment.scenario.scenario import Scenario as Scenario
from .environment.weather.source import load_weather as load_weather
from .experiments.comparison.compare import compare as compare
from .experiments.comparison.result import Comparison as Comparison
from .experiments.families.family import Family as Family
from .experiments.families.generate import generate as generate
from .experiments.paper.report import write_paper_report as write_paper_report
from .experiments.paper.reproduction import Paper as Paper, paper as paper
from .experiments.sites.result import Siting as Siting
from .experiments.sites.site import site as site
from .experiments.studies.study import Study as Study, study as study
from .experiments.studies.study_report import write_study_report as write_study_report
from .experiments.studies.sweep import Sweep as Sweep, sweep as sweep
from .experiments.studies.sweep_report import write_sweep_report as write_sweep_report
from .experiments.tuning.results import Tuning as Tuning
from .experiments.tuning.tune import tune as tune
from .formulation.evaluator import Evaluation as Evaluation, ScheduleError as ScheduleError
from .formulation.files.result_file import read_result as read_result, write_result as write_result
from .formulation.files.schedule_file import read_schedule as read_schedule
from .formulation.supply.slots import IDLE as IDLE
from .formulation.supply.grid import Grid as Grid
from .formulation.instance import Instance as Instance
from .formulation.instance_fields import Window as Window
from .formulation.instance_fields import Station as Station
from .formulation.instance_fields import Store as Store
from .formulation.instance_fields import Limit as Limit
from .formulation.result import Result as Result
from .formulation.schedule import Transfer as Transfer
from .operations.scoring.finite_keys import count_finite_keys as count_finite_keys
from .operations.scoring.finite_keys import FiniteKeys as FiniteKeys
from .operations.scoring.pairs import share_between_pairs as share_between_pairs
from .operations.scoring.pairs import PairKeys as PairKeys
from .operations.planning.ledger import Ledger as Ledger, ledger as ledger
from .operations.planning.plan import plan as plan
from .operations.planning.plan import Plan as Plan
from .operations.planning.replay import replay as replay
from .operations.planning.replay import Replay as Replay
from .operations.scoring.spread import sample_spread as sample_spread
from .operations.scoring.spread import Spread as Spread
from .operations.timetable.timetable import timetable as timetable
from .operations.timetable.timetable import Timetable as Timetable
from .reports.figure_files import save_figures as save_figures
from .solvers.core.choice import list_solvers as list_solvers
from .solvers.core.interface import Params as Params, Solver as Solver, Tune as Tune
from .formulation.instance_fields import Objective as Objective
from .formulation.objectives.plugin import Model as Model
from .solvers.relax.pricing import Pricing as Pricing, price as price
from .solvers.search.relaxation import Relaxation as Relaxation
from .solvers.search.state import SearchState as SearchState
from .solvers.core.run import Progress as Progress, Run as Run, WrongBoundError as WrongBoundError

__version__: str
