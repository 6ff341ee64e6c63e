"""A recipe: the files, options and answers of an import, kept as a TOML file so that it can be run again."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import tomli_w

from hybrid_relief.files.import_log import ANSWER_OPTIONS
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.storage import PathLike, read_toml, write_text
from hybrid_relief.importing.options import NUMBER_OPTIONS, ImportOptions
from hybrid_relief.problem.errors import InputError, error_at, suggest

ROLES = ("roads", "sites", "fleet", "incidents", "closures", "items", "stock", "needs")
_FORMAT = 1
_PREAMBLE = "# To import again: hybrid-relief import RECIPE. Paths start from this file's folder.\n"

# Each value of these is KEY=CHOICE, and replaces an earlier choice for its key.
_CHOICES = ("column", "sheet", "layer", "unit", "item-is")
_LISTS = {*_CHOICES, *ANSWER_OPTIONS}
_SETTINGS = {each.name.replace("_", "-"): each.name for each in fields(ImportOptions)[1:]}  # but `columns`


@dataclass(frozen=True)
class Recipe:
    """The files and options of an import, by their names on the command line. Answers are options too."""

    options: Mapping[str, Any] = field(default_factory=dict)
    out: Path | None = None
    out_digest: str = ""  # of the output as it was written, to tell whether someone has edited it since

    @classmethod
    def load(cls, path: PathLike) -> "Recipe":
        """Return the recipe in a file. Raises InputError."""
        data, folder = read_toml(path), Path(path).parent
        if (version := data.pop("format", None)) != _FORMAT:
            raise error_at(path, f"format: {version!r} is not known. Use 1, or upgrade hybrid-relief.")
        out, digest = data.pop("out", None), data.pop("out-digest", "")
        for table in ("files", "options", "answers"):
            data |= data.pop(table) if isinstance(data.get(table), dict) else {}
        try:
            options = dict(cls().updated(data).options)
        except InputError as error:
            raise InputError(each.in_file(path) for each in error.problems) from None
        for role in options.keys() & ROLES:
            options[role] = [Path(os.path.normpath(folder / each)) for each in options[role]]
        return cls(options, Path(os.path.normpath(folder / str(out))) if out else None, str(digest))

    def save(self, path: Path) -> None:
        """Write the recipe, with its paths relative to the file."""
        data: dict[str, Any] = {"format": _FORMAT, "out": self.out and _relative(self.out, path.parent)}
        data |= {"out-digest": self.out_digest, "files": {}, "options": {}, "answers": self.answers}
        for name, value in self.options.items():
            if name in ROLES:
                paths = [_relative(each, path.parent) for each in value]
                data["files"][name] = paths if len(paths) > 1 else paths[0]
            elif name not in ANSWER_OPTIONS:
                data["options"][name] = value
        write_text(path, _PREAMBLE + tomli_w.dumps({name: value for name, value in data.items() if value}))

    def updated(self, given: Mapping[str, Any]) -> "Recipe":
        """Return the recipe with more options. Files and settings replace its own, and answers are added."""
        options = dict(self.options)
        for name, value in ((name, value) for name, value in given.items() if value is not None):
            if name in _SETTINGS:
                options[name] = value
                if _SETTINGS[name] in NUMBER_OPTIONS and isinstance(value, str):  # as an answer gives it
                    with suppress(ValueError):
                        options[name] = float(value)
            elif name in ROLES:
                options[name] = _paths(name, value, options)
            elif name in _LISTS:
                keys = {text.partition("=")[0] for text in _texts(value) if name in _CHOICES}
                kept = (text for text in options.get(name, ()) if text.partition("=")[0] not in keys)
                options[name] = list(dict.fromkeys((*kept, *_texts(value))))
            else:
                raise error_at(name, f"is not an option. {suggest(name, [*ROLES, *_SETTINGS, *_LISTS])}")
        return replace(self, options={name: value for name, value in options.items() if value != []})

    def answered(self, answers: Iterable[Answer]) -> "Recipe":
        """Return the recipe with the options of these answers."""
        recipe = self
        for name, value in (option for answer in answers for option in answer.options):
            recipe = recipe.updated({name: value})
        return recipe

    @property
    def answers(self) -> dict[str, list[str]]:
        return {name: self.options[name] for name in ANSWER_OPTIONS if name in self.options}

    def files(self) -> list[tuple[str, Path]]:
        """Return the role and path of each file. Raises InputError if one is missing."""
        of_items = ("stock", "needs") if self.options.keys() & {"items", "stock", "needs"} else ()
        if missing := [role for role in ("roads", "sites", "fleet", *of_items) if role not in self.options]:
            raise InputError(f"{role}: is missing. Give --{role} FILE, or a recipe." for role in missing)
        return [(role, path) for role in ROLES for path in self.options.get(role, ())]

    def settings(self) -> ImportOptions:
        """Return the options other than the files and the answers. Raises InputError."""
        columns: dict[str, str] = {}
        for text in self.options.get("column", ()):
            name, equals, heading = (part.strip() for part in text.partition("="))
            if not equals:
                raise error_at("column", f"{text!r} is not FIELD=HEADING. Write, say, demand=Tonnes.")
            if (first := columns.setdefault(name.lower(), heading)) != heading:
                remedy = f"Keep one, or to read both write {name}={first}+{heading}."
                raise error_at(f"column, {name}", f"is given as both {first!r} and {heading!r}. {remedy}")
        values = {_SETTINGS[name]: value for name, value in self.options.items() if name in _SETTINGS}
        return ImportOptions(columns, **values)


def recipe_beside(out: Path) -> Path:
    """Return where the recipe of an output is kept."""
    return (out if out.stem else out.resolve()).with_suffix(".recipe.toml")


def digest_of_output(out: Path) -> str:
    """Return a hash of an instance's file, or of the tables in its folder, or "" if there are none."""
    files = [out] if out.is_file() else sorted(out.glob("*.csv"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16] if files else ""


def _paths(role: str, value: Any, options: dict[str, Any]) -> list[Path]:
    """Return a role's new files, and make the options that name an old file name the one in its place."""
    paths = [Path(text) for text in _texts(value)]
    if len(paths) > 1 and role not in ("sites", "closures", "incidents", "stock", "needs"):
        raise InputError([f"{role}: has {len(paths)} files. Give one."])
    for old, new in zip(options.get(role, ()), paths, strict=False):
        if old.name not in (path.name for path in paths):
            for name in options.keys() & _LISTS:
                scope = re.compile(f"^{re.escape(old.name)}(?=[:=])")
                options[name] = [scope.sub(new.name.replace("\\", r"\\"), text) for text in options[name]]
    return paths


def _texts(value: Any) -> list[str]:
    """Return one value, a list of values or a dict as the texts that the command line would give."""
    if isinstance(value, Mapping):
        return [f"{key}={text}" for key in value for text in _texts("" if value[key] is None else value[key])]
    return [str(each) for each in (value if isinstance(value, list | tuple) else [value])]


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()
