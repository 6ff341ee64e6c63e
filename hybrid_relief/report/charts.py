"""The marks of the report's charts. Positions are percentages of a chart's width or height."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from hybrid_relief.problem.calendar import DAY, driving_minutes, start_of_day
from hybrid_relief.problem.criteria import CRITERIA, LATE
from hybrid_relief.problem.objective import relative_gap, span_between
from hybrid_relief.report.clock import Clock
from hybrid_relief.report.context import ReportContext, compared_criteria
from hybrid_relief.report.operation import Operation
from hybrid_relief.report.proof import criterion_bounds
from hybrid_relief.report.time_axis import TimeAxis
from hybrid_relief.report.words import long_duration
from hybrid_relief.rules.schedule import Activity

Mark = dict[str, Any]

# The rule set says what time and cost mean.
_MEANINGS = {
    LATE: "aid delivered after it is due, times the hours; it comes before the rest",
    "equity": "how unevenly needs are met",
    "priority": "urgent need left unmet",
    "security": "aid at risk of assault, summed over roads",
    "reliability": "aid at risk of a blocked road, summed over roads",
}
# The parts of a bar, by CSS class.
BAR_PARTS = {
    "loaded": "driving with aid",
    "unladen": "driving empty",
    "handling": "loading or unloading",
    "standing": "waiting",
    "night": "night",
    "day-off": "day off",
}


def criteria_marks(context: ReportContext) -> list[Mark]:
    """Return each criterion's value and, if they are known, its place between the ideal and anti-ideal."""
    marks, reference, wording = [], context.reference, context.wording
    bounds = criterion_bounds(context)
    meanings = {"time": wording.time, "cost": wording.cost} | _MEANINGS
    if any(kind.cost_per_day or kind.cost_per_tonne for kind in context.instance.vehicle_types):
        meanings["cost"] = "of vehicles, their hire and driving, with the way home"
    for name in compared_criteria([context.plan]):
        value = context.plan.criteria[name]
        mark = {"name": name, "meaning": meanings[name], "value": value}
        if reference and name in CRITERIA:
            ideal, anti_ideal = reference.ideal[name], reference.anti_ideal[name]
            at = 100 * min(1, max(0, (value - ideal) / span_between(ideal, anti_ideal)))
            proven = name in bounds and relative_gap(ideal, bounds[name]) == 0
            proven &= reference.is_reached(name, value)
            mark |= {"ideal": ideal, "anti_ideal": anti_ideal, "at": at, "proven": proven}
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
    for name in compared_criteria(context.plan for context in contexts):
        values = [context.plan.criteria[name] for context in contexts]
        least, span = min(values), max(values) - min(values)
        for row, value in zip(rows, values, strict=True):
            at = 100 * (value - least) / span if span else 0
            row.append({"value": value, "at": at, "best": value <= least + 1e-9})
    return rows


def timeline(operation: Operation) -> Mark | None:
    """Return the marks of the deliveries over time and the vehicles' bars, or None if no vehicle drives."""
    if not operation.end:
        return None
    axis = TimeAxis(operation.clock, operation.end)
    return {
        "ticks": axis.ticks(),
        "days_off": axis.days_off(),
        "done": axis.at(operation.plan.criteria["time"]),
        "bars": [_bar(operation, vehicle) for vehicle in operation.alike],
        "deliveries": _deliveries(operation) if operation.deliveries else None,
    }


def _bar(operation: Operation, vehicle: str) -> Mark:
    """Return a vehicle's totals, and for each part of its bar an SVG path in a box that is 100 wide."""
    hours = driving_minutes(operation.instance.day_start, operation.instance.day_end)
    paths, minutes, scale = defaultdict[str, str](str), dict.fromkeys(BAR_PARTS, 0.0), 100 / operation.end
    # A handling that unloads and then loads is two activities, at the same time.
    for activity in {(each.start, each.end): each for each in operation.activities[vehicle]}.values():
        for part, start, end in _parts(activity, hours, operation.clock):
            if end > start:
                paths[part] += f"M{scale * start:.2f} 0H{scale * end:.2f}"
                minutes[part] += end - start
    shares = (f"{BAR_PARTS[part]} {long_duration(total)}" for part, total in minutes.items() if total)
    name, totals = operation.name_of(vehicle), operation.totals_of(vehicle)
    return {"vehicle": name, "totals": totals, "paths": paths, "tip": f"{name}: {', '.join(shares)}"}


def _parts(activity: Activity, hours: float | None, clock: Clock) -> Iterator[tuple[str, float, float]]:
    """Yield an activity's parts of a bar. Standing counts as waiting within driving hours."""
    start, end = activity.start, activity.end
    if activity.kind == "drive":
        yield "loaded" if activity.amount else "unladen", start, end
    elif activity.kind in ("load", "unload"):
        yield "handling", start, end
    elif not clock.days_off:
        yield from _standing(start, end, hours)
    else:
        for day in range(clock.calendar_day(start), clock.calendar_day(end) + 1):
            midnight = day * DAY - clock.offset
            span = max(start, midnight - DAY), min(end, midnight)
            yield from [("day-off", *span)] if clock.is_day_off(day) else _standing(*span, hours)


def _standing(start: float, end: float, hours: float | None) -> Iterator[tuple[str, float, float]]:
    if hours is None:
        yield "standing", start, end
    else:
        for morning in range(int(start_of_day(start)), math.ceil(end), DAY):
            yield "standing", max(start, morning), min(end, morning + hours)
            yield "night", max(start, morning + hours), min(end, morning + DAY)


def _deliveries(operation: Operation) -> Mark:
    """Return the SVG path of the aid delivered so far, in a box of 100 by 100, and when half has come."""
    cargo, total = operation.context.cargo, operation.context.delivered
    so_far, half, heights = 0.0, 0.0, {}
    for delivery in operation.deliveries:
        half = delivery.end if 2 * so_far < total * (1 - 1e-9) else half
        so_far += cargo.weight(cargo.by_item(delivery.deliver))
        heights[f"{100 * delivery.end / operation.end:.1f}"] = f"{max(0, 100 - 100 * so_far / total):.1f}"
    steps = "".join(f"H{x}V{y}" for x, y in heights.items())
    return {"path": f"M0 100{steps}H100", "half": operation.clock.text(half)}
