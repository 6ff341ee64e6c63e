"""Instances, plans and reference points from a path or a bundled name."""

from pathlib import Path

from hybrid_relief.files.storage import PathLike, read_json
from hybrid_relief.problem.errors import InputError, suggest
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference


def bundled_cases() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # A wheel holds the cases inside the package; a checkout, beside it.
    folder = package / "instances" if (package / "instances").is_dir() else package.parent / "instances"
    return {path.stem: path for path in sorted(folder.glob("*.json"))}


def load(source: PathLike | Instance) -> Instance:
    """The instance in a JSON file, or the bundled case of that name. Raises InputError."""
    if isinstance(source, Instance):
        return source
    path, name, cases = Path(source), str(source), bundled_cases()
    if name in cases and not path.is_file():
        path = cases[name]
    elif name == path.stem and len(name) < 100 and not path.exists():
        raise InputError([f"{name}: is neither a file nor a bundled case. {suggest(name, cases)}"])
    return Instance.from_dict(read_json(path), name)


def load_plan(source: PathLike | Plan) -> Plan:
    """The plan in a JSON file, not yet judged. Raises InputError."""
    return source if isinstance(source, Plan) else Plan.from_dict(read_json(source), str(source))


def load_reference(source: PathLike | Reference) -> Reference:
    """The reference points in a JSON file. Raises InputError."""
    return source if isinstance(source, Reference) else Reference.from_dict(read_json(source), str(source))
