"""A recipe: the files, options and answers of an import, kept as a TOML file so that it can be run again."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import tomli_w

from hybrid_relief.files.import_log import ANSWER_OPTIONS
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.storage import PathLike, read_toml, write_text
from hybrid_relief.files.tables.sheets import CSV_SUFFIXES, WORKBOOK_SUFFIXES
from hybrid_relief.importing.options import NUMBER_OPTIONS, ImportOptions
from hybrid_relief.problem.errors import InputError, error_at, suggest

ROLES = ("roads", "sites", "fleet", "incidents", "closures")
_FORMAT = 1
_PREAMBLE = "# To import again: hybrid-relief import RECIPE. Paths start from this file's folder.\n"

# Each value of these is KEY=CHOICE, and replaces an earlier choice for its key.
_CHOICES = ("column", "sheet", "layer", "unit")
_LISTS = {*_CHOICES, *ANSWER_OPTIONS}
_SETTINGS = [
    each.name.replace("_", "-") for each in fields(ImportOptions) if each.name not in ("columns", "parts")
]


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
        options |= {
            role: [_joined(folder, each) for each in options[role]] for role in options.keys() & ROLES
        }
        return cls(options, _joined(folder, str(out)) if out else None, str(digest))

    def save(self, path: Path) -> None:
        """Write the recipe, with its paths relative to the file."""
        lists = {
            role: [_relative(each, path.parent) for each in self.options[role]]
            for role in ROLES
            if role in self.options
        }
        files = {role: paths[0] if len(paths) == 1 else paths for role, paths in lists.items()}
        options = {
            name: value for name, value in self.options.items() if name not in (*ROLES, *ANSWER_OPTIONS)
        }
        data: dict[str, Any] = {"format": _FORMAT, "out": self.out and _relative(self.out, path.parent)}
        data |= {"out-digest": self.out_digest, "files": files, "options": options, "answers": self.answers}
        write_text(path, _PREAMBLE + tomli_w.dumps({name: value for name, value in data.items() if value}))

    def updated(self, given: Mapping[str, Any]) -> "Recipe":
        """Return the recipe with more options. Files and settings replace its own, and answers are added."""
        options = dict(self.options)
        for name, value in ((name, value) for name, value in given.items() if value is not None):
            if name in _SETTINGS:
                with suppress(ValueError):  # an answer gives a number as text
                    value = (
                        float(value)
                        if name.replace("-", "_") in NUMBER_OPTIONS and isinstance(value, str)
                        else value
                    )
                options[name] = value
            elif name in ROLES:
                options[name] = _paths(name, value, options)
            elif name in _LISTS:
                texts = _texts(value)
                keys = {text.partition("=")[0] for text in texts if name in _CHOICES}
                kept = (text for text in options.get(name, ()) if text.partition("=")[0] not in keys)
                options[name] = list(dict.fromkeys((*kept, *texts)))
            else:
                raise InputError(
                    [f"{name}: is not an option. {suggest(name, [*ROLES, *_SETTINGS, *_LISTS])}"]
                )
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
        if missing := [role for role in ("roads", "sites", "fleet") if role not in self.options]:
            raise InputError(f"{role}: is missing. Give --{role} FILE, or a recipe." for role in missing)
        return [(role, path) for role in ROLES for path in self.options.get(role, ())]

    def settings(self) -> ImportOptions:
        """Return the options other than the files and the answers. Raises InputError."""
        columns = self.options.get("column", ())
        if malformed := [text for text in columns if "=" not in text]:
            raise InputError(
                f"column: {text!r} is not FIELD=HEADING. Write, say, demand=Tonnes." for text in malformed
            )
        pairs = [
            (field.strip().lower(), text.strip()) for field, _, text in (c.partition("=") for c in columns)
        ]
        parts = [self._part(name, text) for name in ("sheet", "layer") for text in self.options.get(name, ())]
        values = {name.replace("-", "_"): self.options[name] for name in _SETTINGS if name in self.options}
        return ImportOptions(_each_once("column", pairs), parts=_each_once("sheet or layer", parts), **values)

    def _part(self, option: str, text: str) -> tuple[str, str]:
        """Return the file and the sheet or layer that an option names.

        A bare sheet is for the only workbook. A bare layer is for the only map, or else for the roads.
        """
        suffixes = [(role, path.suffix.lower()) for role, path in self.files()]
        roles = [
            role
            for role, suffix in suffixes
            if suffix not in CSV_SUFFIXES and (suffix in WORKBOOK_SUFFIXES) == (option == "sheet")
        ]
        file, equals, part = (each.strip() for each in text.partition("="))
        if not equals and (len(roles) == 1 or (option == "layer" and "roads" in roles)):
            file, part = roles[0], file
        if not (file and part):
            example = f"{roles[0] if roles else 'sites'}={text if file and not equals else 'NAME'}"
            raise InputError(
                [f"{option}: {text!r} does not name a file and its {option}. Write, say, {example}."]
            )
        return file, part


def recipe_beside(out: Path) -> Path:
    """Return where the recipe of an output is kept."""
    return out.resolve().with_suffix(".recipe.toml") if not out.stem else out.with_suffix(".recipe.toml")


def digest_of_output(out: Path) -> str:
    """Return a hash of an instance's file, or of the tables in its folder."""
    files = [out] if out.is_file() else sorted(out.glob("*.csv"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


def _paths(role: str, value: Any, options: dict[str, Any]) -> list[Path]:
    """Return a role's new files, and make the options that name an old file name the one in its place."""
    paths = [Path(text) for text in _texts(value)]
    if len(paths) > 1 and role not in ("sites", "closures", "incidents"):
        raise InputError([f"{role}: has {len(paths)} files. Give one."])
    new_names = {path.name for path in paths}
    for old, new in zip(options.get(role, ()), paths, strict=False):
        for name in options.keys() & _LISTS if old.name not in new_names else ():
            options[name] = [
                new.name + text.removeprefix(old.name)
                if text.startswith((f"{old.name}:", f"{old.name}="))
                else text
                for text in options[name]
            ]
    return paths


def _texts(value: Any) -> list[str]:
    """Return one value, a list of values or a dict as the texts that the command line would give."""
    if isinstance(value, Mapping):
        return [
            f"{key}={text}" for key, each in value.items() for text in _texts("" if each is None else each)
        ]
    return [str(each) for each in (value if isinstance(value, list | tuple) else [value])]


def _each_once(option: str, pairs: list[tuple[str, str]]) -> dict[str, str]:
    """Return the pairs as a dict. Raises InputError if a key has two values, of which one would be lost."""
    chosen: dict[str, str] = {}
    for key, value in pairs:
        if chosen.setdefault(key, value) != value:
            raise InputError([f"{option}, {key}: is given as both {chosen[key]!r} and {value!r}. Keep one."])
    return chosen


def _joined(folder: Path, path: PathLike) -> Path:
    return Path(os.path.normpath(folder / path))


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()
