"""Writes a batch's tables and figures."""

from collections import Counter
from itertools import product

from hybrid_relief.files.storage import write_text
from hybrid_relief.files.tables.writing import write_csv
from hybrid_relief.studies.batch import figures, tables
from hybrid_relief.studies.batch.design import BatchDesign
from hybrid_relief.studies.batch.store import BatchStore, file_name
from hybrid_relief.studies.batch.trial import OK, TrialRecord
from hybrid_relief.studies.typesetting import ResultTable, latex, markdown


def write_summary(design: BatchDesign, store: BatchStore) -> list[ResultTable]:
    """Write the batch's tables and figures, and return the tables.

    Only the runs that the design names are included, though the folder may hold more.
    """
    keys = product(design.instances, design.objectives, design.methods, design.seeds)
    records = [store.records[instance, method, objective, seed] for instance, objective, method, seed in keys]
    groups, result_tables, figure_files = tables.group_records(records), [], []
    for instance, runs in groups.items():
        name, best_known = file_name(instance), design.config.best_known.get(instance, {})
        result_tables.append(tables.results_table(name, instance, runs))
        if reference := store.reference(instance):
            result_tables.append(tables.reference_values_table(name, instance, runs, reference, best_known))
            result_tables.append(tables.gaps_table(name, instance, runs, reference, best_known))
            result_tables += tables.compromise_table(name, instance, runs, reference)
            figure_files += [
                curves := f"figures/{name}-convergence.png",
                boxes := f"figures/{name}-boxes.png",
            ]
            figures.draw_convergence(instance, runs, design.config.seconds, store.folder / curves)
            figures.draw_boxes(instance, runs, store.folder / boxes)
    result_tables += tables.tests_table(groups)
    if failures := Counter(
        (o["instance"], o["method"], o["status"], o["message"]) for o in records if o["status"] != OK
    ):
        rows = [(*kind, count) for kind, count in failures.most_common(20)]
        result_tables.append(
            ResultTable(
                "failures", "Runs that do not count", ("Instance", "Method", "Status", "Why", "Runs"), rows
            )
        )
    parts = [
        "# Comparison",
        _protocol(design, records),
        *map(markdown, result_tables),
        *(f"![]({file})" for file in figure_files),
    ]
    write_text(store.folder / "tables.md", "\n\n".join(parts) + "\n")
    write_text(store.folder / "tables.tex", "\n\n".join(map(latex, result_tables)) + "\n")
    for table in result_tables:
        write_csv(store.folder / "tables" / f"{table.name}.csv", [table.headings, *table.rows])
    return result_tables


def _protocol(design: BatchDesign, records: list[TrialRecord]) -> str:
    """Return a sentence on the seeds, time limit, hardware and software versions of the runs."""
    config, machines = design.config, (record["machine"] for record in records)
    used = {
        f"{m['processor']} ({', '.join(' '.join(pair) for pair in m['versions'].items())})" for m in machines
    }
    runs = (
        f"Seeds {design.seeds[0]} to {design.seeds[-1]}; "
        f"each run has {config.seconds:g} s and {config.cores} of the cores"
    )
    return f"{runs} of {'; '.join(sorted(used))}. Start-up and compilation are not timed."
