"""Tells Western European text in Windows-1252 from text in another code page, which it would garble."""

import re

_TYPOGRAPHY = str.maketrans(dict.fromkeys("\u00a0«»“”‘’–—…•·°€", " "))
_LETTER = "[A-Za-zÀ-ÿ]"
_GARBLED = re.compile(
    "|".join(
        (
            r"[^\x00-\x7f]{3}",  # another script: Arabic, Cyrillic, Greek, Chinese and so on
            "[ýþðÝÞÐ]",  # Turkish and Baltic letters
            f"[£¥¯¼¾³¹ª]{_LETTER}{{2}}|{_LETTER}[³¹¿¾ºŸ¡¢¤]{_LETTER}|[a-ln-z]³",  # Central European letters
            # The accents of DOS and of old Macs
            f"[a-z][‚ƒ„†‡ˆ‰Š‹ŒŽ]{_LETTER}|[A-Z][‚ƒ„†‡ˆ‰Š‹ŒŽ][a-z]|[a-z][‚ƒˆŠŽ]",
        )
    )
)


def garbled_line(text: str) -> int | None:
    """Return the number of the first line that makes no sense as Windows-1252, or None."""
    found = _GARBLED.search(text.translate(_TYPOGRAPHY))
    return text.count("\n", 0, found.start()) + 1 if found else None
