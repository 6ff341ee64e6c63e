"""The kinds of value that a column may hold."""

from collections.abc import Mapping
from enum import IntEnum, auto


class ValueKind(IntEnum):
    """How a column's cells are parsed.

    A SHARE may be written as a percentage. RAW is left as it is, except that a plain number with a unit in
    its heading is converted.
    """

    TEXT = auto()
    FLAG = auto()
    NUMBER = auto()
    WHOLE = auto()
    DEGREES = auto()
    SHARE = auto()
    TIME = auto()
    RAW = auto()


Kinds = Mapping[str, ValueKind]

NUMERIC = (ValueKind.NUMBER, ValueKind.WHOLE, ValueKind.DEGREES, ValueKind.SHARE)
