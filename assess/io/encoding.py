"""Bytes as text, in whatever encoding they were saved."""

from charset_normalizer import from_bytes

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
"""With more code pages to choose from, a table's few accented letters are often misread."""


def decode(content: bytes) -> tuple[str, str]:
    """The text and the name of its encoding. Bytes that are text in UTF-8 are meant as that."""
    found = from_bytes(content, cp_isolation=_ENCODINGS, threshold=100, preemptive_behaviour=False)
    best = min(found, key=lambda match: match.chaos - (match.encoding == "utf_8"))
    return str(best), best.encoding
