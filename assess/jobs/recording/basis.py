"""What results rest on, and so whether earlier ones still hold."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from assess.errors import InputError
from assess.io.assembly.frames import Frames
from assess.io.csv_files import csv_bytes
from assess.io.layers import Layer, Layers
from assess.results.contents import Section
from assess.source.limited import load_limited
from assess.source.loading import Source
from assess.source.model_file import ModelFile
from assess.source.saving import source_files, tidy_tables
from assess.source.schema import validated

_LIMITED = "limited"
_ADVICE = ("advice", "adjusted advice", "retro", "selftest", "runs")
STALE: dict[str, tuple[str, ...]] = {
    "format_version": ("fit",),
    "model": ("fit",),
    "parameters": ("fit",),
    "asap": ("fit",),
    "data": (),  # the tables as they were read count in its place
    "name": (),
    "source": (),
    "simulated": (),  # it marks the files of every step
    "limited": (),
    "eqsim": (),  # reference_points.json holds its own, and only `refpoints` replaces it
    "units": (),
    "report": (),
    "sag": (),
    "seed": (*_ADVICE, "sampling", "draws", "residuals", "jitter"),
    "draws": ("draws", "advice", "adjusted advice", "retro", "runs"),
    "nuts": ("sampling", "runs"),
    "advice": _ADVICE,
    "retro": ("peels", "retro", "adjusted advice", "selftest", "runs"),
    "jitter": ("jitter",),
    "profile": ("profile",),
    "hindcast": ("hindcast",),
    "selftest": ("selftest",),
    "runs": ("runs",),
}
"""The steps that a change to each part of the model file makes stale. A new fit makes all stale.

A family's table has no row, and changes the fit. "peels" are "retro" without their advice, and
"adjusted advice" is advice that uses Mohn's rho.
"""


def limited_data(source: Source, given: str | Path | Frames) -> Source | None:
    """The data that [limited] has of its own. A fault in them is no concern of a fit."""
    limited = source.settings.limited
    if limited is None or not (limited.folder or limited.dlmtool):
        return None
    try:
        return load_limited(given, despite_doubts=True)
    except InputError:
        return None


def source_section(source: Source, limited: Source | None = None) -> Section:
    """The model file and the data as read. It depends on all that the fit does."""
    digests = {
        name: hashlib.sha256(table.to_csv(index=False, lineterminator="\n").encode()).hexdigest()
        for name, table in tidy_tables(source.stock).items()
    }
    beside = {key for key, steps in STALE.items() if "fit" not in steps}
    section = Section(
        depends=source.settings.model_dump(mode="json", exclude=beside, exclude_none=True)
        | {"data": digests},
        about={"checksums": source.checksums},
        assumptions=list(source.assumptions),
        warnings=list(source.warnings),
    )
    if limited and limited.settings.limited and source.settings.limited:
        for name, table in tidy_tables(limited.stock).items():
            section.add(f"data/{_LIMITED}/{name}.csv", csv_bytes(table))
        source = replace(source, settings=_with_limited(source.settings, limited.settings))
    section.files = dict(sorted((section.files | source_files(source)).items()))
    return section


def _with_limited(settings: ModelFile, read: ModelFile) -> ModelFile:
    """With the inputs that a DLMtool file stated, and pointing at the saved copy of the data."""
    stated = Layer(read.model_dump(include={"limited"}, exclude_unset=True))
    own = Layer(settings.model_dump(include={"limited"}, exclude_unset=True))
    moved = Layer({"limited": {"folder": _LIMITED, "dlmtool": None}})
    merged = validated(Layers("", (stated, own, moved)).merged())
    return settings.model_copy(update={"limited": merged.limited})


def with_history(now: Section, earlier: Section) -> Section:
    """Add what a saved model file no longer shows: which of its values were once assumed."""
    same_data = now.depends["data"] == earlier.depends.get("data")

    def still_holds(key: str | None) -> bool:
        value = _at(now.depends, key)
        return value == _at(earlier.depends, key) and (value is not None or same_data)

    inherited = [a for a in earlier.assumptions if still_holds(a.key)]
    keys = {assumption.key for assumption in inherited} - {None}
    return replace(
        now,
        about=earlier.about if now.depends == earlier.depends else now.about,
        assumptions=inherited + [a for a in now.assumptions if a.key not in keys],
        warnings=earlier.warnings + now.warnings if same_data else now.warnings,
    )


def keys_of(step: str) -> set[str]:
    return {key for key, steps in STALE.items() if step in steps}


def depends_on(source: Source, step: str) -> dict[str, Any]:
    """The settings, besides those of the fit, that a step's results hold for."""
    return source.settings.model_dump(mode="json", include={*keys_of(step), "simulated"})


def holds(section: Section, source: Source) -> bool:
    now = source.settings.model_dump(mode="json", include={*section.depends, "simulated"})
    return not section.altered and section.depends == now


def _at(table: Any, key: str | None) -> Any:
    for part in (key or "").split("."):
        table = table.get(part) if isinstance(table, dict) else None
    return table
