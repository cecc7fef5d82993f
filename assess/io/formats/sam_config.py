"""SAM's model.cfg as named entries, to which a family gives meaning, and its starting values."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from assess.errors import InputError
from assess.io.layers import Layer
from assess.io.tables.sheet import read_sheet
from assess.io.text import MISSING, Place, Reading, counted, is_number, number, quoted, whole_number


@dataclass(frozen=True)
class Entry:
    name: str
    place: Place
    rows: list[tuple[Place, list[str]]] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.place} (${self.name})"

    def error(self, problem: str, place: Place | None = None) -> InputError:
        return (place or self.place).error(f"${self.name} {problem}")

    def words(self, length: int | None = None, each: str = "") -> list[str]:
        words = [word for _, row in self.rows for word in row]
        if length is not None and len(words) != length:
            raise self.error(f"has {counted(len(words), 'value')}. Give {length}{each}.")
        return words

    def numbers(self) -> list[float]:
        return [number(word, place) for place, row in self.rows for word in row]

    def integers(self, length: int | None = None, each: str = "") -> list[int]:
        self.words(length, each)
        return [self._integer(word, place) for place, row in self.rows for word in row]

    def matrix(self, width: int, each: str) -> list[list[int]]:
        """A spare column on the right, which SAM never reads, is dropped."""
        for place, row in self.rows:
            if len(row) not in (width, width + 1):
                problem = f"has {counted(len(row), 'value')} in this row. Give {width}{each}."
                raise self.error(problem, place)
        return [[self._integer(word, place) for word in row[:width]] for place, row in self.rows]

    def _integer(self, word: str, place: Place) -> int:
        if word.upper() == "NA":
            return -1
        return whole_number(word, place, f"a value of ${self.name}", -1, 9999)


def read_entries(path: Path, reading: Reading) -> dict[str, Entry]:
    """The entries by name. An empty one is left out, like an absent one."""
    lines = [line.partition("#")[0].strip() for line in reading.lines(path)]
    if not any(line.startswith("$") for line in lines):
        raise Place(path).error(
            "it has no $name entries, so it may be from before SAM's R package. Save it from "
            "a current SAM, or set data.sam_config = false to use the default configuration."
        )
    entries: dict[str, Entry] = {}
    entry = None
    for n, line in enumerate(lines, start=1):
        place, words = Place(path, n), [word.strip("\"'") for word in line.lstrip("$").split()]
        if line.startswith("$"):
            name = words.pop(0) if words else ""
            if name in entries:
                raise place.error(
                    f"${name} is also on line {entries[name].place.line}. Remove one of the two."
                )
            entry = entries[name] = Entry(name, place)
            if words and not (is_number(words[0]) or re.fullmatch("[A-Z]{2,3}", words[0])):
                continue  # a remark: some versions of SAM write one here, without a #
        if words and entry:
            entry.rows.append((place, words))
        elif words:
            reading.warn(f"{path.name}, line {n} comes before any $name entry and is not read.")
    return {name: entry for name, entry in entries.items() if entry.rows}


def catch_has_plus_group(sam: dict[str, Entry]) -> bool:
    """The first flag is the catch's. Without the entry SAM assumes a plus group."""
    return "maxAgePlusGroup" not in sam or sam["maxAgePlusGroup"].integers()[0] == 1


def read_starting_values(path: Path, reading: Reading) -> Layer:
    sheet = read_sheet(path, ("name", "fixed"), reading, "name,value,fixed")
    by, value, fixed = sheet.required("name"), sheet.required("value"), sheet.optional("fixed")
    flags = {"1": True, "true": True, "0": False, "false": False} | dict.fromkeys(MISSING, False)
    layer = Layer()
    for row in sheet.rows:
        name, start = row.name(by), sheet.number(row, value)
        flag = row.cells[fixed].lower().removesuffix(".0") if fixed else "0"
        if flag not in flags:
            raise row.place.error(f"fixed is {quoted(flag)}. Write 1 to hold the value, or 0.")
        if math.isnan(start):
            raise row.place.error(f"{name} has no value. Give one, or remove the row.")
        if name in layer.values.get("parameters", {}):
            raise row.place.error(f"{name} is given twice. Remove one of the two.")
        layer.set(["parameters", name], {"start": start, "fixed": flags[flag]}, row.place)
    return layer
