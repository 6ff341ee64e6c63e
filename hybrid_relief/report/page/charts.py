"""Computes the marks of the report's charts. Positions are percentages of a chart's width or height."""

import math
from typing import Any

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import relative_gap, span_between
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.proof import criterion_bounds

Mark = dict[str, Any]

# The rule set says what time and cost mean.
_MEANINGS = {
    "equity": "how unevenly needs are met",
    "priority": "urgent need left unmet",
    "security": "aid at risk of assault, summed over roads",
    "reliability": "aid at risk of a blocked road, summed over roads",
}
_TICK_MINUTES = (0.1, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720)


def time_ticks(context: ReportContext) -> list[tuple[float, str]]:
    """Return the position and the text of each tick on the timetable's axis."""
    end = context.last_arrival
    step = next((step for step in _TICK_MINUTES if 6 * step > end), 1440 * math.ceil(end / 6 / 1440))
    moments = [index * step for index in range(7) if index * step < 0.93 * end]
    if context.clock.start:
        return [(100 * at / end, context.clock.axis_text(at)) for at in moments]
    return [(100 * at / end, f"{at:g} min" if step < 60 else f"{at / 60:g} h") for at in moments]


def criteria_marks(context: ReportContext) -> list[Mark]:
    """Return each criterion's value and, if they are known, its place between the ideal and anti-ideal."""
    marks, reference, wording = [], context.reference, context.rules.wording
    bounds = criterion_bounds(context)
    meanings = {"time": wording.time, "cost": wording.cost} | _MEANINGS
    for name in CRITERIA:
        value = context.plan.criteria[name]
        mark = {"name": name, "meaning": meanings[name], "value": value}
        if reference:
            ideal, anti_ideal = reference.ideal[name], reference.anti_ideal[name]
            at = 100 * min(1, max(0, (value - ideal) / span_between(ideal, anti_ideal)))
            mark |= {
                "ideal": ideal,
                "anti_ideal": anti_ideal,
                "at": at,
                "proven": name in bounds and relative_gap(ideal, bounds[name]) == 0,
            }
        marks.append(mark)
    return marks


def trace_lines(context: ReportContext) -> Mark | None:
    """Return SVG paths of the best value and the lower bound over time, or None if there is no trace.

    The paths fill a box of 100 by 100. Values over 1.5 times the final one are cut off at the top, so that
    the first, poor plans do not flatten the rest.
    """
    if len(trace := context.run.trace) < 2:
        return None
    begin, end, value = trace[0][0], 1.02 * trace[-1][0] or 1.0, trace[-1][1]
    low = min(row[2] for row in trace)
    high = min(max(row[1] for row in trace), 1.5 * value) or 1.0
    span = max(high - low, 1e-9 * high)

    def steps(column: int) -> str:
        points = [
            (100 * (row[0] - begin) / max(end - begin, 1e-9), 100 - 100 * min(1, (row[column] - low) / span))
            for row in trace
        ]
        return "M{:.1f} {:.1f}".format(*points[0]) + "".join(f"H{x:.1f}V{y:.1f}" for x, y in points) + "H100"

    return {"value": steps(1), "bound": steps(2), "low": low, "high": high, "begin": begin, "end": end}


def comparison_bars(contexts: list[ReportContext]) -> list[list[Mark]]:
    """Return a bar for each plan and criterion, scaled from the least value of all plans to the greatest."""
    rows: list[list[Mark]] = [[] for _ in contexts]
    for name in CRITERIA:
        values = [context.plan.criteria[name] for context in contexts]
        least, span = min(values), max(values) - min(values)
        for row, value in zip(rows, values, strict=True):
            row.append(
                {
                    "value": value,
                    "at": 100 * (value - least) / span if span else 0,
                    "best": value <= least + 1e-9,
                }
            )
    return rows
