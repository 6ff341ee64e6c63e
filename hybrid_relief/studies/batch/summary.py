"""Writes a batch's tables and figures."""

from collections import Counter
from itertools import product

from hybrid_relief.files.storage import write_text
from hybrid_relief.files.tables.writing import write_csv
from hybrid_relief.studies.batch import figures, tables
from hybrid_relief.studies.batch.design import Design
from hybrid_relief.studies.batch.store import Store, file_name
from hybrid_relief.studies.batch.trial import OK, Outcome
from hybrid_relief.studies.typesetting import Table, latex, markdown


def write_summary(design: Design, store: Store) -> list[Table]:
    """Of the runs that the design names; the folder may hold more."""
    keys = product(design.instances, design.objectives, design.methods, design.seeds)
    outcomes = [
        store.outcomes[instance, method, objective, seed] for instance, objective, method, seed in keys
    ]
    groups, made, pictures = tables.grouped(outcomes), [], []
    for instance, runs in groups.items():
        name, known = file_name(instance), design.outline.best_known.get(instance, {})
        made.append(tables.results_table(name, instance, runs))
        if reference := store.reference(instance):
            made.append(tables.yardsticks_table(name, instance, runs, reference, known))
            made.append(tables.gaps_table(name, instance, runs, reference, known))
            made += tables.compromise_table(name, instance, runs, reference)
            pictures += [curves := f"figures/{name}-convergence.png", boxes := f"figures/{name}-boxes.png"]
            figures.draw_convergence(instance, runs, design.outline.seconds, store.folder / curves)
            figures.draw_boxes(instance, runs, store.folder / boxes)
    made += tables.tests_table(groups)
    if failures := Counter(
        (o["instance"], o["method"], o["status"], o["message"]) for o in outcomes if o["status"] != OK
    ):
        rows = [(*kind, count) for kind, count in failures.most_common(20)]
        made.append(
            Table("failures", "Runs that do not count", ("Instance", "Method", "Status", "Why", "Runs"), rows)
        )
    parts = [
        "# Comparison",
        _protocol(design, outcomes),
        *map(markdown, made),
        *(f"![]({file})" for file in pictures),
    ]
    write_text(store.folder / "tables.md", "\n\n".join(parts) + "\n")
    write_text(store.folder / "tables.tex", "\n\n".join(map(latex, made)) + "\n")
    for table in made:
        write_csv(store.folder / "tables" / f"{table.name}.csv", [table.headings, *table.rows])
    return made


def _protocol(design: Design, outcomes: list[Outcome]) -> str:
    outline, machines = design.outline, (outcome["machine"] for outcome in outcomes)
    used = {
        f"{m['processor']} ({', '.join(' '.join(pair) for pair in m['versions'].items())})" for m in machines
    }
    runs = (
        f"Seeds {design.seeds[0]} to {design.seeds[-1]}; "
        f"each run has {outline.seconds:g} s and {outline.cores} of the cores"
    )
    return f"{runs} of {'; '.join(sorted(used))}. Start-up and compilation are outside the clock."
