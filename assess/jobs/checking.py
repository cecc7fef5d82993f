"""`assess check`: what was understood of the data, and pictures of them. It imports no JAX."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from assess.io.frames import Frames
from assess.io.limited import load_limited
from assess.io.locating import kind_of, locate
from assess.io.source import Source, load_source
from assess.io.summary import describe
from assess.jobs.inputs import PathLike, SourceLike, as_data, as_overrides


def check(
    source: SourceLike, *, out: PathLike | None = None, overrides: Sequence[str] = ()
) -> dict[str, Any]:
    """Read and validate a source, and return what was understood. Raises `InputError`.

    With `out`, the data are drawn in that folder's `report.html`.
    """
    given, overrides = as_data(source), as_overrides(overrides)
    if isinstance(given, Frames) or kind_of(locate(given)) != "dlmtool":
        read = load_source(given, overrides)
        understood = describe(read)
    else:
        read = load_limited(given, overrides)
        stated = read.settings.model_dump(exclude_defaults=True)["limited"]
        understood = describe(read) | {"model": "data-limited", "limited": stated}
    if out is not None:
        _draw(read, given, overrides, Path(out))
        understood["report"] = str(Path(out) / "report.html")
    return understood


def _draw(read: Source, source: str | Path | Frames, overrides: list[str], folder: Path) -> None:
    from assess.jobs.job import command_line
    from assess.jobs.study import Study
    from assess.outcome import Outcome

    study = Study("check", command_line("check", [source], overrides, {}), folder, None, False)
    outcome = Outcome(assumptions=list(read.assumptions), warnings=list(read.warnings))
    study.finish(outcome, {"": read}, ["The data as they were read. Nothing has been fitted."])
