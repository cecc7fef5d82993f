"""Reading a source without a fit: to check it, or to edit it in Python. Neither imports JAX."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from assess.errors import InputError
from assess.io.assembly.frames import Frames
from assess.jobs.arguments import explained
from assess.jobs.inputs import Inputs, Out, Overrides, SourceLike, as_data, as_overrides, inputs_of
from assess.jobs.job import command_line
from assess.jobs.recording import basis
from assess.jobs.recording.sections import study_contents
from assess.jobs.saving import Destination
from assess.outcome import Outcome
from assess.source.limited import load_limited
from assess.source.loading import NoModelError, Source, load_source
from assess.source.locating import kind_of, locate
from assess.source.summary import describe


@explained(out="A folder in whose `report.html` the data are drawn. By default nothing is written.")
def check(source: SourceLike, *, out: Out = None, overrides: Overrides = ()) -> dict[str, Any]:
    """Read and validate a source, and return what was understood. Raises `InputError`.

    `doubts` names the slips that stop a fit or advice until they are corrected or confirmed.
    """
    overrides = as_overrides(overrides)
    read, has_model = _read(as_data(source), overrides)
    understood = describe(read)
    if not has_model:
        stated = read.settings.model_dump(exclude_defaults=True)["limited"]
        understood |= {"model": "data-limited", "limited": stated}
    if out:
        typed = command_line("check", [source], overrides, {})
        outcome = Outcome(assumptions=list(read.assumptions), warnings=list(read.warnings))
        headline = ["The data as they were read. Nothing has been fitted."]
        contents = study_contents("check", typed, outcome, {"": read}, headline)
        Destination(out, is_fit=False).save(contents, report=True)
        understood["report"] = str(Path(out) / "report.html")
    return understood


@explained()
def load(source: SourceLike, *, overrides: Overrides = ()) -> Inputs:
    """Read a source into data frames and settings that you can edit, and then give as a source.

    Your edits pass the same checks as files do. A slip in the data does not stop the loading.
    """
    read, has_model = _read(as_data(source), as_overrides(overrides))
    limited = basis.limited_data(read, as_data(source, limited=True))
    inputs = inputs_of(basis.source_section(read, limited))
    # The family's defaults follow from the data, and so must follow the edits.
    table = read.settings.family.table
    inputs.settings.pop(table, None)
    if read.layers and (stated := read.layers.merged().get(table)):
        inputs.settings[table] = stated
    if not has_model:
        del inputs.settings["model"]
    return inputs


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
