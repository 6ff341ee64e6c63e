"""Decodes a shapefile's text, whose code page may be named beside it, in its header, wrongly or nowhere."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from hybrid_relief.files.code_pages import garbled_line
from hybrid_relief.importing.formats.gis.features import Record
from hybrid_relief.importing.formats.gis.unpacking import MapFile
from hybrid_relief.problem.errors import InputError

BYTES = "ISO-8859-1"  # gives each byte as one character, so that the text can be decoded afterwards

# Programs write these whatever the text is, so they prove nothing.
_WESTERN_CODECS = ("cp1252", "iso8859-1", "ascii")
_WESTERN_LANGUAGE_IDS = (b"", b"\x00", b"\x03", b"\x57", b"\x58", b"\x59")
_LANGUAGE_IDS_THAT_GDAL_LACKS = {b"\x7d": "cp1255", b"\x7e": "cp1256"}
_LANGUAGE_ID_OFFSET = 29


def is_named_in_header(path: Path) -> bool:
    """Return whether only the header of the .dbf file names a code page."""
    return _language_id(path) not in _WESTERN_LANGUAGE_IDS and not path.with_suffix(".cpg").exists()


def _language_id(path: Path) -> bytes:
    with path.with_suffix(".dbf").open("rb") as table:
        table.seek(_LANGUAGE_ID_OFFSET)
        return table.read(1)


def decoded(records: list[Record], file: MapFile, is_used: Callable[[str], bool]) -> list[Record]:
    """Return records that were read as BYTES, with their text decoded.

    Raises InputError if the code page cannot be told and a column that is used would be garbled.
    """
    cells = {pair for record in records for pair in record.items() if isinstance(pair[1], str)}
    headings = {heading for record in records for heading in record}
    texts = {text for text in headings | {text for _, text in cells} if not text.isascii()}
    if not texts:
        return records
    readings = _decoded_texts(texts, _declared_codec(file.path)) or _decoded_texts(texts, "utf-8")
    if readings is None:
        readings = {text: text.encode(BYTES).decode("cp1252", "replace") for text in texts}
        used = sorted(
            (heading, readings[text]) for heading, text in cells if text in texts and is_used(heading)
        )
        _require_western(used, file)
    return [
        {
            readings.get(heading, heading): readings.get(cell, cell) if isinstance(cell, str) else cell
            for heading, cell in record.items()
        }
        for record in records
    ]


def _declared_codec(path: Path) -> str:
    """Return the codec that the .cpg file names, as in "ANSI 1256" or "88595", or the header, or UTF-8."""
    with suppress(OSError, LookupError, ValueError):
        name = path.with_suffix(".cpg").read_bytes()[:100].decode("ascii", "ignore").strip().lower()
        name = re.sub(r"^(?:iso)?\W?8859\W?", "iso8859-", name)
        name = re.sub(r"^(?:ansi|oem|windows|win|cp)?\W?(\d+)$", r"cp\1", name)
        "".encode(name)  # refuses a codec that is not for text
        if (codec := codecs.lookup(name).name) not in _WESTERN_CODECS:
            return codec
    return _LANGUAGE_IDS_THAT_GDAL_LACKS.get(_language_id(path), "utf-8")


def _decoded_texts(texts: set[str], codec: str) -> dict[str, str] | None:
    """Return each text's reading in a codec, or None if the texts are not in it.

    A column's width may cut a text's last character in two. Most texts must be whole, since a Western name
    that ends in an accent looks like such a text.
    """
    readings, cut_count = {}, 0
    for text in texts:
        decoder = codecs.getincrementaldecoder(codec)()
        try:
            readings[text] = decoder.decode(text.encode(BYTES))
        except UnicodeError:
            return None
        cut_count += readings[text].isascii()
    return readings if 2 * cut_count <= len(texts) else None


def _require_western(cells: list[tuple[str, str]], file: MapFile) -> None:
    """Raise InputError if most of these (heading, text) pairs make no sense as Western text."""
    foreign = [heading for heading, text in cells if garbled_line(text)]
    if 2 * len(foreign) > len(cells):
        raise InputError(
            [
                f"{file.source}, column {foreign[0]}: its text is not in UTF-8 or a Western code page. Put a "
                f"file {file.name}.cpg beside it that holds only the code page, such as 1256 for Arabic or "
                "1251 for Cyrillic, or export the layer as a GeoPackage."
            ]
        )
