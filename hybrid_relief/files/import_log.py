"""The import log: what was read from each file, what was left out or changed, and what must be asked."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from hybrid_relief.files.questions import Answer, Option, Question
from hybrid_relief.files.tables.text import name_key
from hybrid_relief.problem.errors import ErrorCollector, Place, Problem, Where, listed, warn

_MOST_NAMES = 20  # a map can have hundreds of tags

_NAMES_IN_A_SENTENCE = 50  # so that it fits in a workbook's cell

# These options are about the lists of sites, unless a file's role or name comes first, as in `fleet:status`.
ABOUT_SITES = ("where", "without", "latest", "add-up", "ignore", "seen")
ANSWER_OPTIONS = (*ABOUT_SITES, "means", "unit", "decimal-mark", "sheet", "layer", "accept", "item-is")

Answers = Mapping[str, Sequence[str]]  # the values that were given for each of ANSWER_OPTIONS
Progress = Callable[[str, int, int], None]  # takes a stage, the work done in it, and all its work or 0


class UsedColumn(NamedTuple):
    """A column of a file, the field that it became, and the unit that it was read in (or "")."""

    heading: str
    field: str
    unit: str = ""


@dataclass
class Remark:
    """Rows or lines of a file that were treated alike, such as those left out for one reason."""

    text: str  # what happened to them and why, to follow their number: "left out: not a road"
    for_report: bool  # a reader of the plan should know of it
    count: int = 0
    examples: dict[str, None] = field(default_factory=dict)  # row numbers, names or tag values, in order

    def __str__(self) -> str:
        return f"{self.text} ({first_few(self.examples, '; ')})" if self.examples else self.text


@dataclass
class FileLog:
    """What a reader did with one file, and what it found wrong there. Each step of an import adds to it."""

    source: Place = field(default_factory=Place)
    role: str = ""  # its option, such as "roads" or "stock"; empty for an instance's table
    problems: list[str] = field(default_factory=list)  # the errors, in a list that all the files share
    answers: Answers = field(default_factory=dict)
    progress: Progress = field(default=lambda *_: None)
    headings: Sequence[str] = ()  # of all its columns
    seen: list[str] = field(default_factory=list)  # each COLUMN=VALUE that `--where` or `--add-up` has met
    part: str = ""  # such as "sheet Camps" or "layer roads", if the file can have several
    other_parts: list[str] = field(default_factory=list)  # the sheets or layers that were not read
    row_count: int = 0
    columns: list[UsedColumn] = field(default_factory=list)
    unused_columns: list[str] = field(default_factory=list)
    remarks: dict[str, Remark] = field(default_factory=dict)  # by text
    accepted: dict[str, None] = field(default_factory=dict)  # the keys of `--accept` that were used
    _given: dict[str, dict[str, list[str]]] = field(default_factory=dict, init=False)  # by option and name
    _cautions: list[Problem] = field(default_factory=list)
    _warnings: dict[str, list[Problem]] = field(default_factory=dict)  # by kind
    _questions: dict[str, tuple[Question, dict[int, None], dict[str, None]]] = field(default_factory=dict)

    def ask(
        self,
        text: str,
        why: str,
        answers: Iterable[Answer],
        rows: Iterable[int] = (),
        seen: Iterable[str] = (),
    ) -> None:
        """Record a question, or add rows and values to the one that has this text.

        The caller goes on with the most cautious reading, so that all the questions come at once.
        """
        if text not in self._questions:
            self._questions[text] = Question(self.source, text, why, tuple(answers)), {}, {}
        self._questions[text][1].update(dict.fromkeys(rows))
        self._questions[text][2].update(dict.fromkeys(seen))

    def accepts(self, key: str) -> bool:
        """Return whether `--accept KEY` was given. If so, the report says that it was."""
        if is_given := bool(self.given("accept", key)):
            self.accepted[key] = None
        return is_given

    def choice(
        self, text: str, why: str, keys: Mapping[str, str], rows: Iterable[int] = (), seen: Iterable[str] = ()
    ) -> str:
        """Return the key that `--accept` gives, or else ask and return "". `keys` has each one's words."""
        if not (chosen := next(filter(self.accepts, keys), "")):
            self.ask(text, why, (Answer.by(words, "accept", key) for key, words in keys.items()), rows, seen)
        return chosen

    def given(self, option: str, name: str) -> list[str]:
        """Return what follows `NAME=` in each value of an option for this file, or "" for a bare NAME."""
        if option not in self._given:
            index, separator = self._given.setdefault(option, {}), ":" if option == "means" else "="
            for text in self.options(option):
                # A heading may itself hold the separator, so each place is tried.
                for at in (at for at, letter in enumerate(text + separator) if letter == separator):
                    index.setdefault(name_key(text[:at]), []).append(text[at + 1 :].strip())
        return self._given[option].get(name_key(name), [])

    def meanings(self, heading: str) -> dict[str, str]:
        """Return the text that `--means` gives each value under a heading, by the value's `name_key`."""
        pairs = (text.rpartition("=") for text in self.given("means", heading))
        return {name_key(value): meaning.strip() for value, _, meaning in pairs}

    def options(self, option: str) -> Iterator[str]:
        """Yield the values of an option that are about this file, without the file's role or name."""
        for text in self.answers.get(option, ()):
            scope, _, rest = text.partition(":")
            if rest and name_key(scope) in (self.role, name_key(Path(self.source.file).name)):
                yield from (rest, text) if option == "means" else (rest,)  # a column may be headed `stock`
            elif self.role == "sites" or option not in ABOUT_SITES:
                yield text

    def questions(self) -> Iterator[Question]:
        for question, rows, seen in self._questions.values():
            yield replace(question, rows=tuple(sorted(rows)), seen=tuple(seen))

    def error(self, text: str, place: Place | None = None) -> None:
        """Record an error. Reading goes on, so that the user sees them all at once."""
        self.problems.append(Problem(place or self.source, text))

    def warn(self, text: str, place: Place | None = None, kind: str = "") -> None:
        """Record a warning. Of several of one `kind`, the first stands for all."""
        warning = Problem(place or self.source, text)
        self._warnings.setdefault(kind or warning, []).append(warning)

    def caution(self, text: str, place: Place | None = None) -> None:
        """Record a warning that the report repeats."""
        self._cautions.append(Problem(place or self.source, text))
        self.warn(text, place)

    def remark(self, text: str, example: object = "", *, count: int = 1, for_report: bool = True) -> None:
        """Count rows under a remark, with an example that names them."""
        remark = self.remarks.setdefault(text, Remark(text, for_report))
        remark.count += count
        if example != "":
            remark.examples[str(example)] = None

    def warnings(self) -> Iterator[Problem]:
        for first, *others in map(dict.fromkeys, self._warnings.values()):
            more = f" The same goes for {len(others):,} more." if others else ""
            yield Problem(first.place, first.text + more)

    def sentences(self) -> Iterator[str]:
        """Yield what a reader of the plan should know of this file."""
        if self.other_parts:
            yield f"{self.part} was read, and not {first_few(self.other_parts)}."
        if self.unused_columns:
            yield f"columns not used: {first_few(self.unused_columns)}."
        if self.accepted:
            yield f"accepted when asked: {first_few(self.accepted, '; ')}."
        yield from (": ".join(filter(None, (each.place.cell, each.text))) for each in self._cautions)
        for remark in (each for each in self.remarks.values() if each.for_report):
            groups = [f" ({'; '.join(names)})" for names in _in_groups(list(remark.examples))] or [""]
            yield f"{row_count(remark.count)} {remark.text}{groups[0]}."
            yield from (f"also {remark.text}{group}." for group in groups[1:])


class ImportLog(ErrorCollector):
    """The errors, warnings and remarks of an import, or of the reading of an instance's tables."""

    def __init__(self, answers: Answers | None = None, progress: Progress = lambda *_: None) -> None:
        super().__init__()
        self.progress = progress
        self.overall = FileLog(problems=self.problems, answers=answers or {})  # for what is about no one file
        self.files: list[FileLog] = []
        self._warnings: list[Problem] = []
        self._findings: list[str] = []  # sentences that are about no single file

    def begin(self, source: Place, role: str = "") -> FileLog:
        """Return a new log for a file or sheet."""
        self.files.append(FileLog(source, role, self.problems, self.overall.answers, self.progress))
        return self.files[-1]

    def questions(self) -> list[Question]:
        """Return every question, with its file named in each option that would otherwise mean another."""
        return [
            replace(
                question,
                answers=tuple(
                    replace(answer, options=tuple(self.scoped(file, each) for each in answer.options))
                    for answer in question.answers
                ),
            )
            for file in (*self.files, self.overall)
            for question in file.questions()
        ]

    def seen(self) -> list[str]:
        """Return each value that `--where` or `--add-up` has met, so that a recipe can tell a new one."""
        return [self.scoped(file, ("seen", text))[1] for file in self.files for text in file.seen]

    def scoped(self, file: FileLog, option: Option) -> Option:
        """Return an option as it must be written to be about this file alone."""
        name, text = option
        if name in ("sheet", "layer") and [other.role for other in self.files].count(file.role) > 1:
            return name, text.replace(file.role, Path(file.source.file).name, 1)
        if name not in (*ABOUT_SITES, "means", "unit", "decimal-mark") or not file.role:
            return option
        column = name_key(text.partition(":" if name == "means" else "=")[0])
        rivals = [
            other.role
            for other in self.files
            if other is not file
            and (name == "decimal-mark" or column in ("row", *map(name_key, other.headings)))
        ]
        if file.role in rivals:
            return name, f"{Path(file.source.file).name}:{text}"
        is_plain = file.role == "sites" if name in ABOUT_SITES else not rivals
        return option if is_plain else (name, f"{file.role}:{text}")

    def unapplied(self) -> Iterator[str]:
        """Yield an error for each answer that would change rows or amounts, but names no column."""
        for name in ("where", "without", "latest", "add-up", "unit"):
            for text in self.overall.answers.get(name, ()):
                is_for_sites = name in ("latest", "add-up")
                files = (
                    replace(file, answers={name: [text]})
                    for file in self.files
                    if file.role in ("sites", "stock", "needs") or not is_for_sites
                )
                if not any(
                    file.given(name, each) for file in files for each in (*file.headings, "row", "file")
                ):
                    about = "list of sites" if name in ABOUT_SITES else "file"
                    example = "stock:bin" if is_for_sites else "fleet:status"
                    other = f", or put the file's option first, as in {example}"
                    yield f"{name}: {text!r} names no column of a {about}. Check the heading{other}."
                elif "=" not in text and not is_for_sites:
                    yield f"{name}: {text!r} has no value. Write it as {text}=VALUE."

    def caution(self, text: str, where: Where = "") -> None:
        """Record a warning, and keep it for the report without its place."""
        self._warnings.append(Problem(where, text))
        self._findings.append(f"The import warned: {text}")

    def caution_sites(self, sites: Sequence[str], fact: str, remedy: str) -> None:
        """Record a warning of the first few of these sites, if any, and name them all in the report."""
        if sites:
            self._warnings.append(Problem("", f"{listed('site', sites)}: {fact} {remedy}"))
            self.name_sites(sites, fact)

    def name_sites(self, sites: Sequence[str], fact: str) -> None:
        """State a fact of each of these sites in the report."""
        for names in _in_groups(sites):
            self._findings.append(f"{'Site' if len(names) == 1 else 'Sites'} {', '.join(names)}: {fact}")

    def warnings(self) -> list[Problem]:
        return [warning for file in self.files for warning in file.warnings()] + self._warnings

    def sentences(self) -> Iterator[str]:
        """Yield what a reader of the plan should know. No folder is named."""
        for file in self.files:
            yield from (f"{Path(file.source.file).name}: {sentence}" for sentence in file.sentences())
        yield from (sentence.capitalize()[0] + sentence[1:] for sentence in self.overall.sentences())
        yield from self._findings


@contextmanager
def issuing_warnings(log: ImportLog | None = None) -> Iterator[ImportLog]:
    """Yield a log, and then issue its warnings, also after an error, which they often explain."""
    log = log or ImportLog()
    try:
        yield log
    finally:
        for warning in log.warnings():
            warn(warning)


def first_few(names: Collection[str], separator: str = ", ") -> str:
    """Return the names of some columns, sheets, layers or rows as a phrase. A long list is cut short."""
    shown, more = separator.join(name[:100] for name in list(names)[:_MOST_NAMES]), len(names) - _MOST_NAMES
    return f"{shown} and {more:,} more" if more > 0 else shown


def row_count(count: int) -> str:
    """Return a number of rows, such as "1 row"."""
    return f"{count:,} {'row' if count == 1 else 'rows'}"


def _in_groups(names: Sequence[str]) -> Iterator[Sequence[str]]:
    for first in range(0, len(names), _NAMES_IN_A_SENTENCE):
        yield names[first : first + _NAMES_IN_A_SENTENCE]
