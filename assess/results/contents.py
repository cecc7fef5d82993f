"""What a results folder holds, in memory: sections of files that are kept or dropped whole."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from assess.errors import Assumption
from assess.exhibit import Exhibit
from assess.io.csv_files import csv_bytes, read_csv

FORMAT_VERSION = 2

SOURCE, FIT, ADVICE, REPORT = "source", "fit", "advice", "report"
"""The sections that are not diagnostics. A diagnostic's section has the diagnostic's name."""
STUDY = "study"
"""The section that stands in the place of the fit, in results that have none."""


@dataclass
class Section:
    """The files of one step, and what that step told the user."""

    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    depends: dict[str, Any] = field(default_factory=dict)
    """The settings, besides those of the fit, that the section holds for."""
    about: dict[str, Any] = field(default_factory=dict)
    exhibits: list[dict[str, Any]] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    altered: list[str] = field(default_factory=list)
    """Files that were edited or removed after they were written."""

    def add(self, name: str, content: bytes) -> None:
        if name in self.files:
            raise ValueError(f"Two results are named {name}.")
        self.files[name] = content

    def add_table(self, name: str, table: pd.DataFrame) -> None:
        self.add(f"{name}.csv", csv_bytes(table))

    def add_document(self, name: str, document: dict[str, Any]) -> None:
        self.add(f"{name}.json", to_json(document))

    def add_exhibit(self, exhibit: Exhibit) -> None:
        how = {f.name: getattr(exhibit, f.name) for f in fields(exhibit) if f.name != "table"}
        how["name"] = file_name(exhibit.name)
        self.add(f"tables/{how['name']}.csv", csv_bytes(exhibit.table, exhibit.rounded))
        self.exhibits.append({key: value for key, value in how.items() if value is not None})


@dataclass
class Contents:
    sections: dict[str, Section] = field(default_factory=dict)
    commands: list[str] = field(default_factory=list)
    """The commands that made these results, oldest first."""

    @property
    def files(self) -> dict[str, bytes]:
        merged = Section()
        for section in self.sections.values():
            for name, content in section.files.items():
                merged.add(name, content)
        return merged.files

    @property
    def assumptions(self) -> list[Assumption]:
        return list(dict.fromkeys(a for s in self.sections.values() for a in s.assumptions))

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(w for s in self.sections.values() for w in s.warnings))

    @property
    def findings(self) -> dict[str, dict[str, str]]:
        """Each diagnostic's title, status and verdict."""
        return {name: s.about for name, s in self.sections.items() if "verdict" in s.about}

    @property
    def about(self) -> dict[str, Any]:
        """`fit.json`, or without a fit `study.json`."""
        return self.document(FIT if FIT in self.sections else STUDY)

    def cover(self, earlier: "Contents") -> bool:
        """Whether these hold all that the earlier results do. Any report can be drawn again."""
        for key, old in earlier.sections.items():
            if key == REPORT:
                continue
            new = self.sections.get(key)
            if new is None or any(new.depends.get(k) != v for k, v in old.depends.items()):
                return False
            for name, content in old.files.items():
                if key in (SOURCE, STUDY):  # the settings that count are in `depends`
                    is_held = name == "model.toml" or content == new.files.get(name)
                else:
                    is_held = _agree(name, content, new.files.get(name))
                if not is_held:
                    return False
        return True

    def __contains__(self, file: str) -> bool:
        return any(file in section.files for section in self.sections.values())

    def table(self, name: str) -> pd.DataFrame:
        return read_csv(self.files[f"{name}.csv"])

    def document(self, name: str) -> dict[str, Any]:
        return json.loads(self.files[f"{name}.json"])

    def exhibits(self) -> Iterator[Exhibit]:
        known = {f.name for f in fields(Exhibit)}
        for section in self.sections.values():
            for how in section.exhibits:
                given = {key: value for key, value in how.items() if key in known}
                content = self.files[f"tables/{how['name']}.csv"]
                yield Exhibit(table=read_csv(content, how.get("rounded", False)), **given)


def _agree(name: str, old: bytes, new: bytes | None) -> bool:
    """Whether a result made again from the same settings has the same headline numbers."""
    if new is None or not name.endswith(".json"):
        return new is not None
    again = json.loads(new)
    return all(
        isinstance(again.get(key), int | float)
        and math.isclose(value, again[key], rel_tol=1e-5, abs_tol=1e-4)
        for key, value in json.loads(old).items()
        if isinstance(value, int | float) and key not in ("seed", "max_gradient")
    )


def file_name(text: str) -> str:
    """Text as a name that every file system takes."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", text).strip("_-")[:80] or "unnamed"


def to_json(document: Any) -> bytes:
    """Strict JSON, which R and JavaScript read too: a number that is not finite is null."""
    return (json.dumps(_plain(document), indent=2, allow_nan=False) + "\n").encode()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
