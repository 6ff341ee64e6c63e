"""Plans aid convoys over damaged, unsafe roads, and proves how far from the best each plan can be.

The names in `__all__` are the whole public surface; the modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybrid_relief.api import build_model, check, export, ideal, replan, solve, tradeoffs
    from hybrid_relief.files.loading import load, load_plan
    from hybrid_relief.files.questions import Answer, Question, QuestionsError
    from hybrid_relief.files.saving import save
    from hybrid_relief.files.tables.dataframes import from_graph, from_tables
    from hybrid_relief.importing.steps import import_maps
    from hybrid_relief.planning.given_routes import plan_from_routes
    from hybrid_relief.planning.result import Result
    from hybrid_relief.problem.errors import InputError, InputWarning, NoPlanError
    from hybrid_relief.problem.instance import Instance
    from hybrid_relief.problem.plan import Plan
    from hybrid_relief.problem.reference import Reference
    from hybrid_relief.report.outputs import dispatch_table, write_report
    from hybrid_relief.rules.replay import Verdict
    from hybrid_relief.stress.outcome import Stress
    from hybrid_relief.stress.simulation import stress_test
    from hybrid_relief.studies.calibration import calibrate
    from hybrid_relief.studies.comparing import compare, load_runs
    from hybrid_relief.studies.generator import generate

_HOMES = {
    "Answer": "files.questions",
    "InputError": "problem.errors",
    "InputWarning": "problem.errors",
    "Instance": "problem.instance",
    "NoPlanError": "problem.errors",
    "Plan": "problem.plan",
    "Question": "files.questions",
    "QuestionsError": "files.questions",
    "Reference": "problem.reference",
    "Result": "planning.result",
    "Stress": "stress.outcome",
    "Verdict": "rules.replay",
    "build_model": "api",
    "calibrate": "studies.calibration",
    "check": "api",
    "compare": "studies.comparing",
    "dispatch_table": "report.outputs",
    "export": "api",
    "from_graph": "files.tables.dataframes",
    "from_tables": "files.tables.dataframes",
    "generate": "studies.generator",
    "ideal": "api",
    "import_maps": "importing.steps",
    "load": "files.loading",
    "load_plan": "files.loading",
    "load_runs": "studies.comparing",
    "plan_from_routes": "planning.given_routes",
    "replan": "api",
    "save": "files.saving",
    "solve": "api",
    "stress_test": "stress.simulation",
    "tradeoffs": "api",
    "write_report": "report.outputs",
}
__all__ = [
    "Answer",
    "InputError",
    "InputWarning",
    "Instance",
    "NoPlanError",
    "Plan",
    "Question",
    "QuestionsError",
    "Reference",
    "Result",
    "Stress",
    "Verdict",
    "build_model",
    "calibrate",
    "check",
    "compare",
    "dispatch_table",
    "export",
    "from_graph",
    "from_tables",
    "generate",
    "ideal",
    "import_maps",
    "load",
    "load_plan",
    "load_runs",
    "plan_from_routes",
    "replan",
    "save",
    "solve",
    "stress_test",
    "tradeoffs",
    "write_report",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` and the model process start quickly.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
