"""Parses the XML of a map safely, one element at a time."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree

from hybrid_relief.importing.formats.gis.unpacking import MapFile
from hybrid_relief.problem.errors import InputError

_MAX_DEPTH = 50
_ENTITY = re.compile(b"\0*".join(re.escape(bytes([letter])) for letter in b"<!ENTITY"))  # also in UTF-16


def closed_elements(file: MapFile, roots: tuple[str, ...]) -> Iterator[tuple[ElementTree.Element, int]]:
    """Yield each element once it is complete, without its namespace, and its depth. The root's is 0.

    Raises InputError for invalid XML, for a root that is none of `roots`, and for entities or very deep
    nesting, either of which can exhaust the parser.
    """
    if _ENTITY.search(file.path.read_bytes()):
        raise InputError([f"{file.source}: defines XML entities, which are not read. Export the map again."])
    depth = 0
    try:
        with file.path.open("rb") as opened:
            for event, element in ElementTree.iterparse(opened, events=("start", "end")):
                if event == "end":
                    depth -= 1
                    yield element, depth
                    continue
                element.tag = element.tag.rpartition("}")[2]
                if depth == 0 and element.tag not in roots:
                    raise _refusal(file, "its content does not match its extension")
                if (depth := depth + 1) > _MAX_DEPTH:
                    raise _refusal(file, f"is nested past the limit of {_MAX_DEPTH} levels")
    except InputError:
        raise
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise _refusal(file, f"is not valid XML ({error})") from None


def _refusal(file: MapFile, cause: str) -> InputError:
    return InputError([f"{file.source}: {cause}. Export the map again."])
