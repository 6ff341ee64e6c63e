"""Terminal output: a plan, the reference points, a verdict, trade-offs and stress tests."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sized

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from hybrid_relief.planning.result import Result, arrival_margin, arrival_of
from hybrid_relief.problem.criteria import CRITERIA, LATE
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import relative_gap
from hybrid_relief.problem.reference import Reference
from hybrid_relief.report.changes import change_sentences
from hybrid_relief.report.clock import Clock
from hybrid_relief.report.context import ReportContext, SavedObjective, SavedRun, compared_criteria, units_of
from hybrid_relief.report.needs import Needs, delay_text
from hybrid_relief.report.operation import Operation
from hybrid_relief.report.proof import extremes_sentence, proof_in_brief
from hybrid_relief.report.summary import loss_warning, opening_sentences
from hybrid_relief.report.words import (
    WORDING,
    amount,
    counted,
    figure,
    long_duration,
    percent,
    plain,
    table,
)
from hybrid_relief.rules.replay import Verdict
from hybrid_relief.stress.outcome import ItemRisk, Stress, interval_of_mean, items_at_risk, sites_at_risk

_MAX_ROWS = 12  # in a table of sites, trips or vehicles
_MAX_ROADS = 8
_MAX_VIOLATIONS = 10  # of one rule, as one slip can repeat on thousands of roads


def show_result(result: Result, clock: Clock) -> Group:
    """Return the output of `solve`. It opens with who gets what."""
    objective = SavedObjective.model_validate(result._saved_objective())
    run = SavedRun.model_validate({"arrival_gain": result._arrival_gain, "extremes": result._extremes})
    context = ReportContext(result.instance, result.plan, clock, "plan", objective, result.reference, run)
    ending = "stopped by Ctrl-C after" if result.interrupted else "in"
    heading = f"{result.instance.name}: {result.method}, {ending} {result.seconds:.1f} s"
    operation = Operation(context)
    headline, *opening = opening_sentences(operation)
    return Group(
        plain(heading, "bold"),
        *map(plain, change_sentences(context)),
        *([plain(f"What if: {result.plan.what_if}")] if result.plan.what_if else []),
        plain(headline, "bold"),
        *map(plain, opening),
        *(plain(line, "yellow") for line in loss_warning(context)),
        *(plain(note) for note in result.notes if note != result.plan.last_replan.why_less),
        *map(plain, (*extremes_sentence(context), *proof_in_brief(context))),
        *([] if operation.has_field_rules or result.objective == "arrival" else [_score(result)]),
        *(_needs(context, operation.needs) if operation.needs else _deliveries(operation)),
        *([_trips(operation)] if operation.trips else []),
        _criteria(result),
    )


_MARKS = {"plan": " ", "relaxation": "~", "rule": "^"}


def show_reference(instance: Instance, reference: Reference) -> Group:
    """Return the output of `ideal`: the payoff table and the reference points."""
    units, kinds = units_of(instance), reference.kinds()

    def marked(name: str, value: float, row: str) -> str:
        is_proven = reference.is_plan(row) and reference.is_proven(name, value)
        return figure(value) + ("*" if is_proven else _MARKS[reference.rows[row].kind])

    rows = [
        (row, *(marked(name, values[name], row) for name in CRITERIA))
        for row, values in reference.payoff.items()
    ]
    points = {}
    for name in CRITERIA:
        ideal = marked(name, reference.ideal[name], name)
        worst = figure(reference.anti_ideal[name]) + _MARKS[kinds["anti_ideal"][name]]
        points[name] = [name, units[name], ideal, figure(reference.lower_bounds[name]), worst]
    headings, sources = ["Criterion", "Unit", "Ideal", "Lower bound", "Anti-ideal"], defaultdict(list)
    for name, row in reference.rows.items():
        sources[row.source].append(name)
    footnotes = [f"The {source} gave: {', '.join(names)}." for source, names in sources.items()]
    if not all(map(reference.is_plan, CRITERIA)):
        footnotes.append(
            "~ A relaxation's value: no plan is known to have it. For plans, use --source search."
        )
    if any(map(reference.is_plan, CRITERIA)):
        footnotes.append("* A plan's value, proven to be the least. An unmarked value is a plan's too.")
    footnotes.append("The anti-ideal is an estimate: the worst value in each column of the payoff table.")
    if "rule" in kinds["anti_ideal"].values():
        footnotes.append(
            "^ Not that value, which is too near the ideal, or too far from it, to give a fair scale."
        )
    if any(need.due is not None for need in instance.needs):
        footnotes.append("Lateness is not shown. It comes before every criterion, and may raise any of them.")
    if static := reference.static:
        headings.append("Static")
        footnotes.append("The static flow model's values are references, never bounds: a plan can beat them.")
        for name, cells in points.items():
            cells.append(figure(static[name]) if name in static else "")
    payoff = table(f"Payoff table of {instance.name}", ("Best for", *CRITERIA), rows, left=1, tight=True)
    return Group(payoff, table("Reference points", headings, points.values(), left=2), *map(Text, footnotes))


def show_verdict(instance: Instance, verdict: Verdict) -> Group:
    """Return the output of `check` for a plan: the rules that it breaks, and its criteria."""
    units = units_of(instance)
    rows = [(name, units[name], figure(value)) for name, value in verdict.criteria.items()]
    rules = WORDING[instance.rules].rules
    heading = f"The plan is valid: it keeps {rules}." if verdict.valid else "The plan is not valid:"
    return Group(
        Text(heading, "bold"),
        *(plain(f"  {line}") for line in _violations(verdict)),
        *([table("Criteria", ("Criterion", "Unit", "Value"), rows, left=2)] if rows else []),
    )


def show_instance(instance: Instance) -> Text:
    """Return one line that says that an instance is valid, and gives its size."""
    vehicles = sum(group.count for group in instance.fleet)
    size = f"{len(instance.nodes):,} nodes, {len(instance.roads):,} roads, {vehicles:,} vehicles"
    need, stock = (sum(getattr(node, field) for node in instance.nodes) for field in ("demand", "supply"))
    aid = f"{need:,g} {instance.aid_unit} needed and {stock:,g} in stock"
    if instance.has_amount:
        aid = f"{instance.to_deliver:,g} {instance.aid_unit} to deliver"
    if instance.items:
        size += f", {counted(len(instance.items), 'item')}, {counted(len(instance.needs), 'need')}"
    return plain(f"{instance.name} is valid: {size}, {aid}.")


def _score(result: Result) -> Text:
    """Return the value, the bound and the gap, by which runs on the paper's problem are compared."""
    figures = f"{figure(result.value)}, lower bound {figure(result.lower_bound)}, gap {result.gap:.2%}"
    return plain(f"{result.objective} {figures}{': proven optimal' * result.proven}", "bold")


def _criteria(result: Result) -> Table:
    reference, units = result.reference, units_of(result.instance)
    # A reference file's bounds may be those of another instance, so only the run's own are shown.
    bounds = dict.fromkeys(CRITERIA, 0.0) | result._criterion_bounds
    rows = []
    for name in CRITERIA:
        value = result.criteria[name]
        ideal, bound, worst = reference.ideal[name], bounds[name], reference.anti_ideal[name]
        proven = "yes" if reference.is_reached(name, value) and not relative_gap(ideal, bound) else "no"
        rows.append((name, units[name], figure(value), figure(ideal), proven, figure(bound), figure(worst)))
    if late := result.criteria.get(LATE):
        rows.insert(0, (LATE, units[LATE], figure(late), "", "", figure(bounds.get(LATE, 0)), ""))
    headings = ("Criterion", "Unit", "This plan", "Ideal", "Proven", "Bound", "Anti-ideal\n(estimate)")
    return table("Criteria (less is better)", headings, rows, left=2)


def _violations(verdict: Verdict) -> Iterator[str]:
    """Yield a line for each of the first violations of each rule, and the number of the rest."""
    counts, most = Counter[str](), _MAX_VIOLATIONS
    for violation in verdict.violations:
        counts[violation.rule] += 1
        if counts[violation.rule] <= most:
            yield str(violation)
    yield from (f"{rule}: and {count - most:,} more" for rule, count in counts.items() if count > most)


def _deliveries(operation: Operation) -> Iterator[Table]:
    """Yield a table of what the sites get or, if there are many, of those that get the least."""
    sites, got, title = operation.sites_by_share, operation.plan.deliveries, "Deliveries"
    if len(sites) > _MAX_ROWS:
        short = [node for node in sites if got.get(node.id, 0) < node.demand * (1 - 1e-9)]
        sites, title = short[:_MAX_ROWS], "The least served sites"
    rows = [
        (node.label, amount(gets := got.get(node.id, 0)), amount(node.demand), f"{gets / node.demand:.0%}")
        for node in sites
    ]
    if rows:
        yield table(f"{title} ({operation.instance.aid_unit})", ("Place", "Gets", "Needs", "Share"), rows, 1)


def _needs(context: ReportContext, needs: Needs) -> Iterator[Table]:
    """Yield a table of the needs that go short or late, if any do, and one of the items."""
    rows: list[tuple[str, ...]] = [
        (
            *(context.labels[each.need.node], each.item.label),
            ", ".join(dict.fromkeys(kind for kind, _ in needs.causes_of(each))),
            *(amount(each.delivered), amount(each.need.amount)),
            delay_text(each) if each.overdue else "",
        )
        for each in needs.short_or_late[:_MAX_ROWS]
    ]
    if rows:
        title = f"Short or late, in units{_part(rows, needs.short_or_late, 'worst')}"
        yield table(title, ("Place", "Item", "Cause", "Gets", "Needs", "Late by"), rows, left=3)
    rows = [
        (item.label, item.unit, *map(amount, (stock, needed, delivered, late)), percent(delivered / needed))
        for item, stock, needed, delivered, late in needs.by_item[:_MAX_ROWS]
    ]
    headings = ("Item", "Unit", "Stock", "Needed", "Delivered", "Late", "Share")
    yield table(f"Items{_part(rows, needs.by_item, 'least served')}", headings, rows, left=2)


def _part(shown: Sized, whole: Sized, which: str) -> str:
    """Return the end of the title of a table that is cut short."""
    return f" (the {len(shown)} {which} of {len(whole):,})" if len(shown) < len(whole) else ""


def _trips(operation: Operation) -> Table:
    """Return a table of the trips or, if there are many, of the vehicles."""
    if len(operation.trips) > _MAX_ROWS:
        return _vehicles(operation)
    labels, time, rows = operation.context.labels, operation.clock.text, []
    type_of = {vehicle.id: vehicle.type for vehicle in operation.plan.vehicles}
    for trip in operation.trips:
        counts = Counter(type_of[member.id] for member in trip.vehicles)
        vehicles = ", ".join(f"{count} {kind}" for kind, count in counts.items())
        ends = f"{labels[trip.origin]} → {labels[trip.destination]}"
        rows.append((ends, vehicles, amount(trip.load), time(trip.depart), time(trip.arrive)))
    return table("Trips from stop to stop", ("Trip", "Vehicles", "Load", "Depart", "Arrive"), rows, left=2)


def _vehicles(operation: Operation) -> Table:
    """Return the work of the vehicles of each type and depot."""
    classes = defaultdict(list)
    for vehicle in operation.plan.vehicles:
        if vehicle.id in operation.activities:
            classes[vehicle.type, operation.context.labels[vehicle.depot]].append(vehicle.id)
    rows = []
    for names, vehicles in list(classes.items())[:_MAX_ROWS]:
        _, km, carried, arrivals = zip(*map(operation.totals_of, vehicles), strict=True)
        # Each trip ends in a stop, which counts once for vehicles that drive together.
        trips = {id(activity.trip) for name in vehicles for activity in operation.activities[name]}
        work = f"{len(trips):,}", f"{sum(km):,.0f}", amount(sum(carried))
        rows.append((*names, f"{len(vehicles):,}", *work, operation.clock.text(max(arrivals))))
    which = f" (the first {len(rows)} of {len(classes)} groups)" if len(classes) > len(rows) else ""
    last = "All home" if operation.has_field_rules else "Last arrival"
    return table(f"Vehicles{which}", ("Type", "Depot", "Used", "Stops", "km", "Carried", last), rows, left=2)


def show_tradeoffs(results: Mapping[str, Result]) -> Group:
    """Return each plan's criteria and expected arrival. A note that several plans share is shown once."""
    first = next(iter(results.values()))
    shown = compared_criteria(result.plan for result in results.values())
    rows = [
        (name, *map(_short_figure, (*(result.criteria[each] for each in shown), arrival_of(result))))
        for name, result in results.items()
    ]
    notes = {note: name for name, result in reversed(list(results.items())) for note in result.notes}
    whole = f"{amount(first.instance.to_deliver)} {first.instance.aid_unit}"
    title = f"Trade-offs of {first.instance.name} (less is better)"
    grid = table(title, ("Plan", *shown, "arrival"), rows, left=1)
    grid.padding = 0  # so that it fits 80 columns
    margin = max(map(arrival_margin, results.values()))
    precision = f" Each estimate is within {margin:.2g}, with 95% confidence." if margin else ""
    meaning = f"For arrival more is better: it is how much of the {whole} is estimated to arrive.{precision}"
    return Group(grid, plain(meaning), *(plain(f"{name}: {note}") for note, name in reversed(notes.items())))


def show_stress(tests: Mapping[str, Stress]) -> Group:
    """Return each plan's stress test, and how each differs from the first on the same draws."""
    (first_name, first), *others = tests.items()
    rows = [
        (name, figure(each.planned), figure(each.mean), _range(each.interval), figure(each.percentile_5))
        for name, each in tests.items()
    ]
    title = f"Aid delivered in {len(first.delivered):,} draws, seed {first.seed}"
    headings = ("Plan", "Planned", "Mean", "95% interval", "5th percentile")
    parts: list[RenderableType] = [table(title, headings, rows, left=1)]
    for name, test in others:
        difference = _range(interval_of_mean(test.delivered - first.delivered))
        parts.append(plain(f"{name} minus {first_name}, on the same draws: {difference} (95% interval)"))
    parts += _finishing_times(tests)
    for name, test in tests.items():
        if items := items_at_risk(test):
            parts.append(_items_at_risk(name, items))
        cut = len(test._sites) > _MAX_ROWS
        shown = sites_at_risk(test)[:_MAX_ROWS] if cut else test._sites
        sites = [(s.name, figure(s.planned), figure(s.mean), f"{s.chance_of_nothing:.1%}") for s in shown]
        title = f"Sites most at risk in {name} (--json lists all)" if cut else f"Sites in {name}"
        if sites:
            parts.append(table(title, ("Site", "Planned", "Mean", "Chance of nothing"), sites, left=1))
        else:
            parts.append(plain(f"In {name}, every site gets all its aid in every draw."))
        parts.append(_critical_roads(test))
    return Group(*parts)


def _items_at_risk(plan: str, items: list[ItemRisk]) -> Table:
    rows = [
        (name, unit, amount(planned), figure(mean), figure(late), f"{in_full:.1%}")
        for _, name, unit, planned, mean, late, in_full in items[:_MAX_ROWS]
    ]
    headings = ("Item", "Unit", "Planned", "Mean", "Of that, late", "Chance of all")
    return table(f"Items in {plan}{_part(rows, items, 'most at risk')}", headings, rows, left=2)


def _finishing_times(tests: Mapping[str, Stress]) -> Iterator[RenderableType]:
    """Yield the spread of each plan's finishing time, and its chance of meeting the deadline, if any."""
    finishes = {name: finish for name, test in tests.items() if (finish := test.finish)}
    rows = [
        (name, *map(long_duration, (each.planned, each.median, each.percentile_80, each.percentile_95)))
        for name, each in finishes.items()
    ]
    if rows:
        headings = ("Plan", "Planned", "50% within", "80% within", "95% within")
        yield table("Time until the last unloading ends", headings, rows, left=1)
    for name, test in tests.items():
        if deadline := test.deadline:
            yield plain(
                f"{name} finishes within {long_duration(deadline.minutes)} in {deadline.chance_met:.1%} of "
                f"the draws, and with all its aid delivered in {deadline.chance_met_in_full:.1%}."
            )


def _critical_roads(test: Stress) -> RenderableType:
    rows = []
    for road in test._roads[:_MAX_ROADS]:
        delay = [] if road.delay is None else [long_duration(road.delay)]
        chances = f"{road.chance_blocked:.1%}", f"{road.chance_assault:.1%}"
        rows.append((road.road, road.between, figure(road.loss), *delay, *chances))
    delay = ["Delay if blocked"] if test.finish else []
    headings = ("Road", "Between", "Lost if blocked", *delay, "Chance blocked", "Chance of any assault")
    return table("Most critical roads", headings, rows, left=2)


def _short_figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1_000 else figure(value)


def _range(interval: tuple[float, float]) -> str:
    return " to ".join(map(figure, interval))
