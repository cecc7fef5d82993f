"""`assess check`: what was understood of the data, and pictures of them. It imports no JAX."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from assess.errors import InputError
from assess.io.assembly.frames import Frames
from assess.jobs.inputs import PathLike, SourceLike, as_data, as_overrides
from assess.source.limited import load_limited
from assess.source.loading import NoModelError, Source, load_source
from assess.source.locating import kind_of, locate
from assess.source.summary import describe


def check(
    source: SourceLike, *, out: PathLike | None = None, overrides: Sequence[str] = ()
) -> dict[str, Any]:
    """Read and validate a source, and return what was understood. Raises `InputError`.

    `doubts` names the slips that stop a fit or advice until they are corrected or confirmed.
    With `out`, the data are drawn in that folder's `report.html`.
    """
    given, overrides = as_data(source), as_overrides(overrides)
    read, has_model = _read(given, overrides)
    understood = describe(read)
    if not has_model:
        stated = read.settings.model_dump(exclude_defaults=True)["limited"]
        understood |= {"model": "data-limited", "limited": stated}
    if out is not None:
        _draw(read, given, overrides, Path(out))
        understood["report"] = str(Path(out) / "report.html")
    return understood


def _read(source: str | Path | Frames, overrides: list[str]) -> tuple[Source, bool]:
    """For a model, or else for the data-limited methods; and whether it is for a model."""
    if not isinstance(source, Frames) and kind_of(locate(source)) == "dlmtool":
        return load_limited(source, overrides, despite_doubts=True), False
    try:
        return load_source(source, overrides, despite_doubts=True), True
    except InputError as error:
        with suppress(InputError):
            read = load_limited(source, overrides, despite_doubts=True)
            given = read.layers.merged() if read.layers else {}
            if isinstance(error, NoModelError) or ("limited" in given and "model" not in given):
                text = f"These data suit `assess limited`, but no model can be fitted. {error}"
                return replace(read, warnings=(*read.warnings, text)), False
        raise


def _draw(read: Source, source: str | Path | Frames, overrides: list[str], folder: Path) -> None:
    from assess.jobs.job import command_line
    from assess.jobs.study import Study
    from assess.outcome import Outcome

    study = Study("check", command_line("check", [source], overrides, {}), folder, None, False)
    outcome = Outcome(assumptions=list(read.assumptions), warnings=list(read.warnings))
    study.finish(outcome, {"": read}, ["The data as they were read. Nothing has been fitted."])
