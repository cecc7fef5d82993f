"""Text files as people save them: decoding, numbers, and messages that give the place."""

import difflib
import hashlib
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from assess.errors import Assumption, InputError
from assess.io import sheet_names
from assess.io.encoding import decode
from assess.io.paths import reachable
from assess.io.tracking import track
from assess.limits import MAX_BYTES

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})

_PIECE = 2**16
"""Bytes read at a time. Windows touches the whole buffer, however small the file."""
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．＋－", "0123456789.+-")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")


@dataclass(frozen=True)
class Place:
    """A file, and a line of it where one is known."""

    path: Path
    line: int = 0

    def __str__(self) -> str:
        unit = "row" if sheet_names.has_rows(self.path) else "line"
        return f"{self.path}, {unit} {self.line}" if self.line else str(self.path)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self}: {problem}")


class NumberCell(str):
    """A cell that held a number, not text, so that its decimal mark is not in doubt."""


class TextRecord(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Reading:
    """The record of one load: the files opened, and what the user must be told."""

    assumptions: list[Assumption] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    digests: dict[Path, str] = field(default_factory=dict)
    columns_used: dict[Path, dict[str, bool]] = field(default_factory=dict)
    workbooks: dict[Path, dict[str, list[TextRecord] | str]] = field(default_factory=dict)
    held: dict[Path, list[TextRecord]] = field(default_factory=dict)
    """Tables that are no files of their own: data frames, and the parts of an ASAP file."""
    sheets: dict[tuple[Any, ...], Any] = field(default_factory=dict)
    """Those parsed so far: one file may hold a dozen tables."""

    def assume(self, text: str, key: str | None = None) -> None:
        if (assumption := Assumption(text, key)) not in self.assumptions:
            self.assumptions.append(assumption)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def content(self, path: Path) -> bytes:
        track(path)
        try:
            with reachable(path).open("rb") as file:
                content = bytearray()
                while len(content) <= MAX_BYTES and (piece := file.read(_PIECE)):
                    content += piece
        except OSError as error:
            raise Place(path).error(f"it cannot be read ({error.strerror}). Check it.") from None
        if len(content) > MAX_BYTES:
            raise Place(path).error(f"it exceeds {MAX_BYTES // 10**6} MB. Is it the right file?")
        self.digests[path] = hashlib.sha256(content).hexdigest()
        return bytes(content)

    def lines(self, path: Path) -> list[str]:
        """A file's lines, whatever its encoding and line ends."""
        if path in self.held or sheet_names.has_rows(path):
            raise Place(path).error("this must be a text file. Save it as one.")
        text, encoding = decode(content := self.content(path))
        if not encoding.startswith("utf"):  # a guess, but only names can suffer from it
            self.assume(
                f"{path.name} is not UTF-8 and is read as Western European text. "
                "If names look wrong, save it as UTF-8."
            )
        text = _cleaned(text)
        if "\0" in text or content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise Place(path).error("it is not a text file. Save it as CSV or plain text.")
        if not text.strip() and path.suffix.lower() != ".toml":
            raise Place(path).error("the file is empty. Save it again, or remove it.")
        return re.split(r"\r{0,3}\n|\r", text)

    @property
    def checksums(self) -> dict[str, str]:
        """By file name, numbered where two files share one."""
        named: dict[str, str] = {}
        for path, digest in self.digests.items():
            named[unused_name(path.name, named)] = digest
        return named


def as_cell(value: object) -> str:
    """A value of a workbook or a data frame, as a table's cell."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return NumberCell(repr(value).removesuffix(".0"))
    return _cleaned(str(value)).strip()


def _cleaned(text: str) -> str:
    if text.isascii():
        return text.replace("\x1a", "")
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).translate(_FULL_WIDTH)


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word.replace("\u2212", "-")) is not None


def number(word: str, place: Place) -> float:
    """A finite number, or NaN for a word that means missing."""
    if is_number(word) and math.isfinite(value := float(word.replace("\u2212", "-"))):
        return value
    if word.lower() in MISSING:
        return math.nan
    if "," in word and is_number(word.replace(",", "")):
        remedy = "Use a decimal point, and no commas within or between numbers."
    elif word.endswith("%"):
        remedy = "Write a proportion, such as 0.25 for 25%."
    else:
        remedy = "Correct it, or write NA for a missing value."
    raise place.error(f"{quoted(word)} is not a number. {remedy}")


def whole_number(word: str, place: Place, what: str, lowest: int, highest: int) -> int:
    value = number(word, place) if is_number(word) else math.nan
    if not (lowest <= value <= highest and value.is_integer()):
        raise place.error(
            f"{quoted(word)} cannot be {what}. Write a whole number from {lowest} to {highest}."
        )
    return int(value)


def quoted(word: str) -> str:
    return repr(word if len(word) <= 40 else f"{word[:40]}...") if word else "an empty cell"


def plain_name(text: str) -> str:
    """A name without control characters or stray white space."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())


def unused_name(name: str, taken: Iterable[str]) -> str:
    folded = {other.casefold() for other in taken}
    candidates = [name, *(f"{name} ({n})" for n in range(2, len(folded) + 2))]
    return next(candidate for candidate in candidates if candidate.casefold() not in folded)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A question with a leading space, or nothing where no known word is close."""
    spelled = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), spelled, n=1)
    return f" Did you mean {spelled[close[0]]}?" if close else ""


def runs(labels: Iterable[int]) -> str:
    """Years or ages in short, such as 1963-1965, 1970."""
    found: list[list[int]] = []
    for label in sorted(labels):
        if found and label == found[-1][1] + 1:
            found[-1][1] = label
        else:
            found.append([label, label])
    return ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in found)


def counted(n: int, noun: str) -> str:
    return f"{n} {noun}" if n == 1 else f"{n} {noun}s"


def xml_text(text: str) -> str:
    """XML has no way to hold control characters."""
    return re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
