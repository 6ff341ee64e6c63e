"""The questions that an import asks where a file can be read in several ways, and their answers."""

import re
import shlex
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from hybrid_relief.problem.errors import InputError, Place

Option = tuple[str, str]  # the name of an option of `import`, without its dashes, and its value

_MOST_SHOWN = 12


@dataclass(frozen=True)
class Answer:
    """One possible answer to a question, and the options of `import` that give it.

    If the planner must supply a value, `blank` is the word that stands for it at the end of the options.
    """

    text: str
    options: tuple[Option, ...]
    blank: str = ""

    @classmethod
    def by(cls, text: str, option: str, *values: str, blank: str = "") -> "Answer":
        """Return the answer that one option gives, repeated for each value."""
        return cls(text, tuple((option, " ".join(value.split())) for value in values), blank)

    def filled(self, value: object) -> "Answer":
        """Return the answer with a value in place of its blank."""
        options = (
            (name, text.removesuffix(self.blank) + str(value) if text.endswith(self.blank) else text)
            for name, text in self.options
        )
        return replace(self, options=tuple(options), blank="") if self.blank else self

    @property
    def command(self) -> str:
        """The options as they are typed, such as `--where 'status=In need'`."""
        return " ".join(f"--{name} {_quoted(value)}" for name, value in self.options)


@dataclass(frozen=True)
class Question:
    """What an import will not guess: where it is, what was seen, why it matters, and the answers."""

    place: Place
    text: str
    why: str
    answers: tuple[Answer, ...]
    rows: tuple[int, ...] = ()  # as numbered in the file; for a map, its features
    seen: tuple[str, ...] = ()  # the values, or a line on each row

    @property
    def file(self) -> str:
        return self.place.file

    def lines(self) -> list[str]:
        """Return the question in words, without its answers."""
        more = len(self.rows) - _MOST_SHOWN // 2
        rows = ", ".join(map(str, self.rows[: _MOST_SHOWN // 2])) + f" and {more:,} more" * (more > 0)
        noun = (self.place.row_text or "row") + "s" * (len(self.rows) > 1)
        where = ", ".join(filter(None, (str(self.place), rows and f"{noun} {rows}")))
        hidden = len(self.seen) - _MOST_SHOWN
        seen = [*self.seen[:_MOST_SHOWN], *[f"and {hidden:,} more"] * (hidden > 0)]
        return [f"{where}: " * bool(where) + self.text, *(f"    {line}" for line in seen), f"  {self.why}"]


class QuestionsError(InputError):
    """An import needs answers. `questions` holds them all, and `problems` any errors besides."""

    def __init__(self, questions: Iterable[Question], problems: Iterable[str] = ()) -> None:
        super().__init__(problems)
        self.questions = list(questions)
        self.args = self.questions, self.problems

    def lines(self) -> list[str]:
        """Return the errors, and then each question with the options that answer it."""
        lines = super().lines()
        for question in self.questions:
            lines += question.lines()
            lines += [f"  - {answer.text}: {answer.command}" for answer in question.answers]
        return lines


def meaning_answers(heading: str, cell: str, meanings: Mapping[str, str]) -> list[Answer]:
    """Return the answers that read a cell as each of some texts, by their words. Capitals are a blank."""
    return [
        Answer.by(words, "means", f"{heading}:{cell}={text}", blank="".join(filter(str.isupper, text)))
        for words, text in meanings.items()
    ]


def _quoted(value: str) -> str:
    """Return an argument as this system's shell needs it."""
    if sys.platform != "win32":
        return shlex.quote(value)
    return value if re.fullmatch(r"[\w=:.+-]+", value) else '"' + value.replace('"', '""') + '"'
