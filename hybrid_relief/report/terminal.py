"""Terminal output for one plan, the reference points, the plan checker's verdict and an instance."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.reference import Reference
from hybrid_relief.report.clock import Clock
from hybrid_relief.report.words import figure, printable, units_of, vehicle_counts
from hybrid_relief.rules.checking import rules_of
from hybrid_relief.rules.common.verdict import Verdict
from hybrid_relief.solving.result import Result

_MAX_CONVOYS = 150  # more would take seconds to print, and are better read in the orders


def plain(text: str, style: str = "") -> Text:
    """Return text that is shown literally: a user's names may hold markup or control codes."""
    return Text(printable(text), style)


def show_result(result: Result, clock: Clock) -> Group:
    """Return the output of `solve`: the criteria, the gap, the deliveries and the timetable."""
    meaning = "proven optimal" if result.proven else "no plan can be below the bound"
    value, bound = figure(result.value), figure(result.lower_bound)
    summary = f"{result.objective} {value}, lower bound {bound}, gap {result.gap:.2%}: {meaning}"
    ending = "stopped by Ctrl-C after" if result.interrupted else "in"
    heading = f"{result.instance.name}: {result.method}, {ending} {result.seconds:.1f} s"
    return Group(
        plain(heading, "bold"),
        *([plain(f"What if: {result.plan.what_if}")] if result.plan.what_if else []),
        *map(plain, result.notes),
        _criteria(result),
        plain(summary, "bold"),
        _deliveries(result),
        _timetable(result),
    )


def show_reference(instance: Instance, reference: Reference) -> Group:
    """Return the output of `ideal`: the payoff table and the reference points."""

    def marked(name: str, value: float) -> str:
        return figure(value) + ("*" if reference.is_proven(name, value) else " ")

    rows = [
        (row, *(marked(name, values[name]) for name in CRITERIA)) for row, values in reference.payoff.items()
    ]
    points = [
        (
            name,
            units_of(instance)[name],
            figure(reference.ideal[name]),
            figure(reference.lower_bounds[name]),
            "yes" if reference.is_proven(name, reference.ideal[name]) else "no",
            figure(reference.anti_ideal[name]),
            figure(reference.static[name]) if name in reference.static else "",
        )
        for name in CRITERIA
    ]
    headings = ("Criterion", "Unit", "Ideal", "Lower bound", "Proven", "Anti-ideal", "Static")
    return Group(
        table(f"Payoff table of {instance.name}", ("Best for", *CRITERIA), rows, left=1),
        Text("* proven to be the least possible. Other entries are a real plan's values, not proven."),
        table("Reference points", headings, points, left=2),
        Text("The anti-ideal is an estimate: the worst value in each column of the payoff table."),
        Text("The static flow model's values are references, never bounds: a plan can beat them."),
    )


def show_verdict(instance: Instance, verdict: Verdict) -> Group:
    """Return the output of `check` for a plan: the rules that it breaks, and its criteria."""
    units = units_of(instance)
    rows = [(name, units[name], figure(value)) for name, value in verdict.criteria.items()]
    rules = rules_of(instance).wording.rules
    heading = f"The plan is valid: it keeps {rules}." if verdict.valid else "The plan is not valid:"
    return Group(
        Text(heading, "bold"),
        *(plain(f"  {violation}") for violation in verdict.violations),
        *([table("Criteria", ("Criterion", "Unit", "Value"), rows, left=2)] if rows else []),
    )


def show_instance(instance: Instance) -> Text:
    """Return one line that says that an instance is valid, and gives its size."""
    vehicles = sum(group.count for group in instance.fleet)
    size = f"{len(instance.nodes):,} nodes, {len(instance.roads):,} roads, {vehicles:,} vehicles"
    return plain(f"{instance.name} is valid: {size}, {instance.deliver:,g} {instance.aid_unit} to deliver.")


def _criteria(result: Result) -> Table:
    reference, units = result.reference, units_of(result.instance)
    rows = [
        (
            name,
            units[name],
            figure(value),
            figure(reference.ideal[name]),
            "yes" if reference.is_proven(name, reference.ideal[name]) else "no",
            figure(reference.lower_bounds[name]) if name in reference.lower_bounds else "",
            figure(reference.anti_ideal[name]),
        )
        for name, value in result.criteria.items()
    ]
    headings = ("Criterion", "Unit", "This plan", "Ideal", "Proven", "Bound", "Anti-ideal\n(estimate)")
    return table("Criteria (less is better)", headings, rows, left=2)


def _deliveries(result: Result) -> Table:
    sites = [(node, result.plan.deliveries.get(node.id, 0)) for node in result.instance.nodes if node.demand]
    rows = [
        (node.label, f"{got:,.10g}", f"{node.demand:,.10g}", f"{got / node.demand:.0%}")
        for node, got in sites
    ]
    return table(
        f"Deliveries ({result.instance.aid_unit})", ("Place", "Gets", "Needs", "Share"), rows, left=1
    )


def _timetable(result: Result) -> Table:
    label = {node.id: node.label for node in result.instance.nodes}
    type_of = {vehicle.id: vehicle.type for vehicle in result.plan.vehicles}
    rows = []
    for convoy in result.plan.convoys[:_MAX_CONVOYS]:
        way = (convoy.road, label[convoy.origin], label[convoy.destination], vehicle_counts(convoy, type_of))
        rows.append((*way, f"{convoy.load:,.10g}", f"{convoy.depart:,.1f}", f"{convoy.arrive:,.1f}"))
    headings = ("Road", "From", "To", "Vehicles", "Load", "Depart", "Arrive")
    cut = len(result.plan.convoys) > _MAX_CONVOYS
    which = f"The first {_MAX_CONVOYS} of {len(result.plan.convoys):,} convoys" if cut else "Convoys"
    return table(f"{which} (minutes from the start)", headings, rows, left=4)


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], left: int) -> Table:
    """Return a table whose first `left` columns are aligned left, for words, and the rest right."""
    grid = Table(title=plain(title, "bold"), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(headings):
        grid.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*map(plain, row))
    return grid
