"""Writes a batch's summary: its tables as Markdown, LaTeX and CSV, and its figures."""

from collections.abc import Iterator
from itertools import product

from matplotlib.figure import Figure

from hybrid_relief.files.storage import write_text
from hybrid_relief.files.tables.writing import write_csv
from hybrid_relief.problem.errors import warn
from hybrid_relief.studies import figures, tables
from hybrid_relief.studies.design import BatchDesign
from hybrid_relief.studies.scores import Contest, Contests, yardsticks
from hybrid_relief.studies.store import BatchStore, file_name
from hybrid_relief.studies.trial import TrialRecord
from hybrid_relief.studies.typesetting import ResultTable, latex, markdown, save_figure

_MOST_INSTANCES_SHOWN = 2


def write_summary(design: BatchDesign, store: BatchStore) -> list[ResultTable]:
    """Write the batch's tables and figures, and return the tables to show: with many instances, only a few.

    Only the runs that the design names are included, though all in the folder count for the best known.
    """
    contests = _contests(design, store)
    keys = product(design.instances, design.methods, design.objectives, design.seeds)
    records = [store.records[key] for key in keys]
    if len({record.get("code") for record in records}) > 1:
        warn(
            f"{store.folder}: its runs were made by different revisions of the code, which batch.json lists."
        )
    overall, failures = [tables.overview(contests), tables.mean_ranks(contests)], tables.failures(records)
    details = [*_instance_tables(design, store, contests), tables.rank_tests(contests)]
    written = [table for table in (*overall, *details, failures) if table.rows]
    links, kinds = [], design.config.figures
    for name, figure in _figures(design, store, contests):
        for kind in kinds:
            save_figure(figure, store.folder / "figures" / f"{name}.{kind}")
        shown = next((kind for kind in ("png", "svg") if kind in kinds), None)
        links.append(f"![](figures/{name}.{shown})" if shown else f"[{name}](figures/{name}.pdf)")
    parts = ["# Comparison", _protocol(design, records), *map(markdown, written), *links]
    write_text(store.folder / "tables.md", "\n\n".join(parts) + "\n")
    write_text(store.folder / "tables.tex", "\n\n".join(map(latex, written)) + "\n")
    for table in written:
        write_csv(store.folder / "tables" / f"{table.name}.csv", [table.headings, *table.rows])
    details = details if len(contests) <= _MOST_INSTANCES_SHOWN else []
    return [table for table in (*details, *overall, failures) if table.rows]


def _contests(design: BatchDesign, store: BatchStore) -> Contests:
    """Return the design's runs with their yardsticks, and warn of any bound or value that is contradicted."""
    contests: Contests = {instance: {} for instance in design.instances}
    known = yardsticks(store)
    for instance, objective in product(design.instances, design.objectives):
        stick = known[instance, objective].with_given(design.best_known[instance].get(objective))
        for fault in stick.faults:
            warn(f"{instance}, {objective}: {fault}")
        runs = {
            method: [store.records[instance, method, objective, seed] for seed in design.seeds]
            for method in design.methods
        }
        contests[instance][objective] = Contest(runs, stick)
    return contests


def _instance_tables(design: BatchDesign, store: BatchStore, contests: Contests) -> Iterator[ResultTable]:
    for instance, group in contests.items():
        own = [tables.results(group)]
        if reference := store.reference(instance):
            own += [tables.optima(group), tables.gaps(group)]
            own += [
                tables.best_compromises(label, objective, group[label], reference)
                for label, objective in design.objectives.items()
                if objective.objective == "compromise"
            ]
        for table in own:
            yield table._replace(
                name=f"{file_name(instance)}-{table.name}", title=f"{instance}: {table.title}"
            )


def _figures(design: BatchDesign, store: BatchStore, contests: Contests) -> Iterator[tuple[str, Figure]]:
    yield "profiles", figures.profiles(contests)
    yield "time-to-target", figures.time_to_target(contests, design.config.target)
    for instance, group in contests.items():
        if store.reference(instance):
            yield f"{file_name(instance)}-convergence", figures.convergence(instance, group)
            yield f"{file_name(instance)}-boxes", figures.boxes(instance, group)


def _protocol(design: BatchDesign, records: list[TrialRecord]) -> str:
    """Return a sentence on the seeds, limits, hardware and software versions of the runs."""
    config, machines = design.config, (record["machine"] for record in records)
    used = {f"{m['processor']} ({', '.join(map(' '.join, m['versions'].items()))})" for m in machines}
    settings = [design.settings(*pair) for pair in product(design.instances, design.methods)]
    limits = {f"{each.seconds:g} s" for each in settings if each.seconds}
    limits |= {"the iterations in batch.json" for each in settings if each.iterations}
    return (
        f"Seeds {design.seeds[0]} to {design.seeds[-1]}; each run has {' or '.join(sorted(limits))} and "
        f"{config.cores} of the cores of {'; '.join(sorted(used))}. Start-up, compilation and the bounding "
        "stage are not timed."
    )
