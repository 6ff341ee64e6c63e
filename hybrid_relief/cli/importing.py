"""The command `import`: it shows what was read, puts the questions, and keeps the answers in a recipe."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from rich.padding import Padding
from rich.table import Column, Table
from typer import Argument, Context, Option

import hybrid_relief as hr
from hybrid_relief.cli import options
from hybrid_relief.cli.display import say, say_hours, show, showing_stages
from hybrid_relief.files.import_log import FileLog, ImportLog, UsedColumn, first_few, row_count
from hybrid_relief.files.questions import Answer, Question, QuestionsError
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.problem.errors import InputError, error_at, warn
from hybrid_relief.report.words import plain

if TYPE_CHECKING:
    from hybrid_relief.importing.recipe import Recipe

# The panels of `import --help`
_reading = partial(Option, rich_help_panel="Reading the files")
_answer = partial(Option, rich_help_panel="Answers to its questions (each may be repeated)")
_assumed = partial(Option, rich_help_panel="Assumed rules")
_hours = partial(Option, rich_help_panel="Days and hours")
_DEFAULT = ImportOptions()

Texts = list[str] | None


def import_maps(
    context: Context,
    recipe: Annotated[
        Path | None, Argument(help="The recipe of an earlier import, to run again. Options amend it.")
    ] = None,
    roads: Annotated[
        Path | None,
        Option(
            help="A road map (OSM, GeoPackage, shapefile, GeoJSON, KML), or a table or matrix of distances."
        ),
    ] = None,
    sites: Annotated[
        list[Path] | None, Option(help="Places with supply, demand, population or households. Repeatable.")
    ] = None,
    fleet: Annotated[
        Path | None,
        Option(help="A table of vehicles, with depot, capacity, and a type and count or a plate."),
    ] = None,
    out: Annotated[Path | None, Option(help="A .xlsx or .json file, or a folder for CSV files.")] = None,
    incidents: Annotated[Path | None, Option(help="Security incidents, which raise the risk nearby.")] = None,
    closures: Annotated[list[Path] | None, Option(help="A list or map of closures. Repeatable.")] = None,
    items: Annotated[Path | None, Option(help="A catalogue, with each item's weight and volume.")] = None,
    stock: Annotated[list[Path] | None, Option(help="The items at each store. Repeatable.")] = None,
    needs: Annotated[list[Path] | None, Option(help="The items that each site needs. Repeatable.")] = None,
    rules: options.Rules = _DEFAULT.rules,
    deliver: Annotated[float | None, Option(help="The total to deliver; by default all that can be.")] = None,
    corridors: Annotated[bool, Option("--corridors", help="Keep only the best paths between sites.")] = False,
    start: Annotated[str | None, _hours(help="The first day, such as 2027-02-01.")] = None,
    days_off: Annotated[str | None, _hours(help="Weekdays with no work, such as saturday,sunday.")] = None,
    day_start: Annotated[str | None, _hours(help="When driving starts each day, such as 06:30.")] = None,
    day_end: Annotated[str | None, _hours(help="When driving ends each day, such as 17:30.")] = None,
    overnight: Annotated[
        str | None,
        _hours(
            metavar="anywhere|sites|stores",
            help="Where vehicles may spend a night, unless a site's own `overnight` says otherwise. "
            "The default is anywhere if no list has that column.",
        ),
    ] = None,
    column: Annotated[
        Texts,
        _reading(
            metavar="FIELD=HEADING",
            help="The column that holds a field, such as damage=flood_share. With nothing after the =, "
            "the field is not read. Repeatable.",
        ),
    ] = None,
    sheet: Annotated[
        Texts,
        _reading(
            metavar="[FILE=]NAME",
            help="The sheet to read. FILE is a file's name or its option, as in sites=Camps. Repeatable.",
        ),
    ] = None,
    layer: Annotated[
        Texts, _reading(metavar="[FILE=]NAME", help="The layer of a map to read, as for --sheet.")
    ] = None,
    skip_bad_rows: Annotated[
        bool, _reading("--skip-bad-rows", help="Go on without the rows that have errors, and list them.")
    ] = False,
    where: Annotated[
        Texts,
        _answer(
            metavar="[FILE:]COLUMN=VALUE",
            help="Keep the rows with this value, or with none. This and the next four are about the sites, "
            "unless a file's option or name comes first, as in fleet:status=working.",
        ),
    ] = None,
    without: Annotated[Texts, _answer(metavar="[FILE:]COLUMN=VALUE", help="Leave out these rows.")] = None,
    latest: Annotated[
        Texts, _answer(metavar="COLUMN", help="Take each site's latest row by this column.")
    ] = None,
    add_up: Annotated[
        Texts, _answer(metavar="COLUMN", help="Add up a site's rows that differ in this column.")
    ] = None,
    ignore: Annotated[Texts, _answer(metavar="[FILE:]COLUMN", help="Do not read this column.")] = None,
    means: Annotated[
        Texts,
        _answer(metavar="COLUMN:VALUE=TEXT", help="Read this value as that text, as in status:red=closed."),
    ] = None,
    unit: Annotated[
        Texts, _answer(metavar="COLUMN=UNIT", help="The unit of a column, as in capacity=kg.")
    ] = None,
    decimal_mark: Annotated[
        Texts, _answer(metavar="[FILE:]MARK", help="The decimal mark: a point or a comma.")
    ] = None,
    item_is: Annotated[
        Texts,
        _answer(metavar="NAME=TEXT", help="An item's code, its weight as in 'Rice=50 kg bag', or none."),
    ] = None,
    accept: Annotated[
        Texts,
        _answer(metavar="WORDS", help="Go on in spite of a doubt, in the words that its question gives."),
    ] = None,
    length_unit: Annotated[str | None, _reading(help="The unit of road lengths: km, m or mi.")] = None,
    speed_unit: Annotated[str, _reading(help="The unit of road speeds: km/h or mph.")] = _DEFAULT.speed_unit,
    aid_unit: Annotated[str, _reading(help="The unit of every amount of aid.")] = _DEFAULT.aid_unit,
    currency: Annotated[str, _reading(help="The currency of every cost.")] = _DEFAULT.currency,
    kit: Annotated[float | None, _reading(help="Aid moves in whole kits of this size.")] = None,
    ration: Annotated[
        float | None, _assumed(help="Aid for each person, in the aid unit; 15 kg by default.")
    ] = None,
    bays: Annotated[
        str,
        _assumed(
            metavar="NUMBER|none",
            help="The bays of each store or hub. With none, no bays or opening hours are assumed.",
        ),
    ] = str(_DEFAULT.bays),
    household_size: Annotated[float, _assumed(help="The people in a household.")] = _DEFAULT.household_size,
    snap_km: Annotated[
        float, _assumed(help="Report any site that is moved more than this many km onto a road.")
    ] = _DEFAULT.snap_km,
    closure_km: Annotated[
        float, _assumed(help="A closure's point or line means a road within this many km.")
    ] = _DEFAULT.closure_km,
    damage_per_km: Annotated[
        float, _assumed(help="How much each damaged km lowers the chance that a road is passable.")
    ] = _DEFAULT.damage_per_km,
    incident_km: Annotated[
        float, _assumed(help="An incident raises the risk on roads within this many km.")
    ] = _DEFAULT.incident_km,
    incident_risk: Annotated[
        float, _assumed(help="The chance of assault that an incident adds for each km of road near it.")
    ] = _DEFAULT.incident_risk,
    half_life: Annotated[
        float, _assumed(help="An incident counts half as much after this many years.")
    ] = _DEFAULT.half_life,
) -> None:
    """Make an instance to review from a road map, lists of sites, and a fleet list.

    It asks where a file can be read in several ways, and keeps the answers in a recipe beside the instance.
    """
    from hybrid_relief.files.saving import require_instance_path
    from hybrid_relief.importing.recipe import Recipe, recipe_beside

    typed = {
        name.replace("_", "-"): value
        for name, value in context.params.items()
        if name not in ("recipe", "out")
        and getattr(context.get_parameter_source(name), "name", "") != "DEFAULT"
    }
    chosen = (Recipe.load(recipe) if recipe else Recipe()).updated(typed)
    files, kept_in = chosen.files(), None if out else recipe
    if not (out := out or chosen.out):
        raise InputError(["out: is missing. Give --out FILE, such as instance.xlsx."])
    require_instance_path(out)
    if any(out.resolve() in (path.resolve(), path.resolve().parent) for _, path in files):
        raise error_at(out, "holds an input, which would be overwritten. Choose another place.")
    kept_in = kept_in or recipe_beside(out)
    chosen = replace(chosen, out=out, out_digest=_digest_in(kept_in))
    instance, chosen, log = _imported(chosen, kept_in)
    _save(instance, chosen.updated({"seen": log.seen()}), out, kept_in)
    _show_summary(instance, log)
    say(f"Saved {out}. Review the assumed values, which are marked, then give it to `hybrid-relief solve`.")
    say(f"To import these files again, with the same options and answers: hybrid-relief import {kept_in}")


def _imported(recipe: "Recipe", kept_in: Path) -> tuple["hr.Instance", "Recipe", ImportLog]:
    """Return the instance, the recipe with any answers given on the terminal, and the log."""
    from hybrid_relief.importing.steps import run_import

    while True:
        try:
            with showing_stages() as progress:
                log = ImportLog(recipe.answers, progress)
                instance = run_import(recipe, None, log)
        except InputError as error:
            if not (isinstance(error, QuestionsError) and sys.stdin.isatty() and sys.stderr.isatty()):
                _show_log(log)  # it often explains a refusal
                raise
            for number, question in enumerate(error.questions, 1):
                _show_question(question, number, len(error.questions))
                recipe = recipe.answered(_chosen_answers(question))
                recipe.save(kept_in)  # at once, so that no answer is lost
        else:
            _show_log(log)
            return instance, recipe, log


def show_questions(error: QuestionsError) -> None:
    """Print the errors and the questions of an import that had no terminal to ask on."""
    for line in InputError(error.problems).lines():
        say(line, "red")
    for number, question in enumerate(error.questions, 1):
        _show_question(question, number, len(error.questions))
    say("")
    say("Nothing was saved. Run the command again with the options of one answer to each question.", "red")


def _show_question(question: Question, number: int, count: int) -> None:
    """Print a question, with its answers numbered and the options that give them."""
    first, *details = question.lines()
    say("")
    say(f"Question {number} of {count}. {first}", "bold")
    for line in details:
        say(line)
    for at, answer in enumerate(question.answers, 1):
        say(f"  {at}. {answer.text}")
        say(f"       {answer.command}", "cyan")


def _chosen_answers(question: Question) -> list[Answer]:
    """Return the answers that the planner types. There is no default. Only rows to keep can be several."""
    by_number = {str(at): answer for at, answer in enumerate(question.answers, 1)}
    keeping = {at for at, answer in by_number.items() if answer.options[0][0] == "where"}
    prompt = f"Your answer, from 1 to {len(by_number)}" + " (to keep several, list them)" * (len(keeping) > 1)
    while True:
        numbers = _typed(prompt).replace(",", " ").split()
        if numbers and set(numbers) <= (keeping if len(numbers) > 1 else by_number.keys()):
            answers = map(by_number.__getitem__, numbers)
            return [each.filled(_typed(each.blank.capitalize())) if each.blank else each for each in answers]


def _typed(prompt: str) -> str:
    """Return the next line that is typed and is not empty. Raises InputError if the input ends."""
    while True:
        print(f"{prompt}: ", end="", file=sys.stderr, flush=True)
        if not (line := sys.stdin.readline()):
            raise InputError(["The question was not answered, so nothing was imported."])
        if line.strip():
            return line.strip()


def _digest_in(kept_in: Path) -> str:
    """Return the digest with which an earlier import left its output, or "" if there was none."""
    from hybrid_relief.importing.recipe import Recipe

    with suppress(InputError):
        return Recipe.load(kept_in).out_digest
    return ""


def _save(instance: "hr.Instance", recipe: "Recipe", out: Path, kept_in: Path) -> None:
    """Write the instance and its recipe. An output that is not as the last import left it is kept."""
    from hybrid_relief.files.storage import copy_beside
    from hybrid_relief.importing.recipe import digest_of_output

    if digest_of_output(out) not in ("", recipe.out_digest):
        say(f"{out} may have been edited, so that version is kept as {copy_beside(out)}.", "yellow")
    hr.save(instance, out)
    replace(recipe, out_digest=digest_of_output(out)).save(kept_in)


def _show_summary(instance: "hr.Instance", log: ImportLog) -> None:
    from hybrid_relief.report.terminal import show_instance

    show(show_instance(instance))
    say_hours(instance)
    shown = set(log.sentences())  # in the log's tables, or as warnings
    for sentence in (each for each in instance.assumptions if each not in shown):
        show(plain(f"Assumed: {sentence}"))
    if advice := _small_fleet_advice(instance):
        say(advice, "yellow")


def _show_log(log: ImportLog) -> None:
    """Print the warnings, and then what was read from each file and what was left out."""
    for warning in log.warnings():
        warn(warning)
    for file in (file for file in log.files if file.columns):
        table = Table.grid(Column(no_wrap=True), Column(overflow="fold"), padding=(0, 2))
        for row in _log_rows(file):
            table.add_row(*map(plain, row))
        heading = ", ".join(filter(None, (file.source.file, file.part, row_count(file.row_count))))
        show(plain(f"{file.role.capitalize()}: {heading}", "bold"))
        show(Padding(table, (0, 0, 1, 2), expand=False))


def _log_rows(log: FileLog) -> Iterator[tuple[str, str]]:
    yield "Columns read", ", ".join(map(_column_text, log.columns))
    if log.unused_columns:
        yield "Not used", first_few(log.unused_columns)
    if log.other_parts:
        yield "Not opened", f"{first_few(log.other_parts)} (choose one with --sheet or --layer)"
    for remark in log.remarks.values():
        yield row_count(remark.count), str(remark)


def _column_text(column: UsedColumn) -> str:
    """Return how a column was read, such as "lat" or "Payload (kg) as capacity in kg"."""
    field = "" if column.heading.casefold() == column.field else f" as {column.field}"
    return column.heading + field + (f" in {column.unit}" if column.unit else "")


def _small_fleet_advice(instance: "hr.Instance") -> str | None:
    """Return advice to use field rules if a paper instance's fleet holds less than could be delivered."""
    capacity = {kind.id: kind.capacity for kind in instance.vehicle_types}
    held = sum(group.count * capacity[group.type] for group in instance.fleet)
    possible = min(sum(node.supply for node in instance.nodes), sum(node.demand for node in instance.nodes))
    wanted = instance.deliver or possible
    if instance.rules == "field" or held > wanted - instance.kit / 2:
        return None
    reason = f"The fleet holds {held:,.10g} of the {wanted:,.10g} {instance.aid_unit} to deliver."
    return f"{reason} To let vehicles go back and forth on the same roads, use --rules field."
