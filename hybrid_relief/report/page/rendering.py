"""Renders the report and the map from their templates, which escape every value that they insert."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.instance import fair_share
from hybrid_relief.report import words
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.page import charts, drawing, summary
from hybrid_relief.report.page.projection import WIDTH
from hybrid_relief.stress.simulation import DEFAULT_DRAWS, simulate

_FEW_DRAWS = 1_000  # where there are many convoys, to keep within the time
_MANY_CONVOYS = 400


class ReportPage:
    """The report of one plan, or of several plans for the same instance."""

    def __init__(self, contexts: list[ReportContext]) -> None:
        self._contexts, self._instance = contexts, contexts[0].instance
        base = drawing.MapDrawing(self._instance)
        layers = [{"convoys": base.convoys(each), "sites": base.deliveries(each)} for each in contexts]
        self._map = {"map": base, "layers": layers, "width": WIDTH, "instance": self._instance}

    def svg(self) -> str:
        """Return the map as a stand-standalone SVG file, with its legend."""
        return _environment().get_template("map.svg.jinja").render(self._map, standalone=True)

    def html(self) -> str:
        """Return the report as one HTML file. This runs a stress test of each plan."""
        contexts = self._contexts
        draws = _FEW_DRAWS if sum(len(each.convoys) for each in contexts) > _MANY_CONVOYS else DEFAULT_DRAWS
        plans = [
            {
                "context": context,
                "sentences": summary.sentences(context),
                "ticks": charts.time_ticks(context),
                "criteria": charts.criteria_marks(context),
                "trace": charts.trace_lines(context),
                "stress": simulate(self._instance, context.plan, draws, seed=0).to_dict(),
                "bars": bars,
            }
            for context, bars in zip(contexts, charts.comparison_bars(contexts), strict=True)
        ]
        facts = {
            "units": words.units_of(self._instance),
            "fair_share": fair_share(self._instance),
            "wording": contexts[0].rules.wording,
            "assumed": summary.assumed_values(self._instance),
        }
        return (
            _environment()
            .get_template("report.html.jinja")
            .render(self._map | facts, plans=plans, standalone=False)
        )


def _format_value(value: Any) -> Any:
    """Return a value as templates insert it: text without control codes, and floats to two decimals."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return words.printable(value)
    return f"{round(value, 2):g}" if isinstance(value, float) else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_format_value,
    )
    environment.filters |= {"figure": words.figure, "amount": words.amount, "percent": "{:.0%}".format}
    environment.globals |= {"CRITERIA": CRITERIA, "drawing": drawing}
    return environment
