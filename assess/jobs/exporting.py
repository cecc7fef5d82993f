"""Results and data in the forms that other programs and reports take."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from assess.errors import InputError
from assess.io.assembly.folder import exists
from assess.io.csv_files import csv_bytes, write_text_atomically
from assess.io.formats.ices import summary_table
from assess.jobs.inputs import PathLike, SourceLike, as_data, as_overrides
from assess.jobs.results import open_results
from assess.results.contents import SOURCE
from assess.results.folder import holds_fit, read_contents, refuse_part_of_results
from assess.source.loading import MODEL_FILE, load_source

if TYPE_CHECKING:
    import pandas as pd


def export_ices(
    results: PathLike, *, out: PathLike | None = None, force: bool = False
) -> "pd.DataFrame":
    """The ICES summary table of a results folder; with `out`, also as a CSV file.

    An existing file is replaced only with `force`, and is kept beside it.
    A failed fit has a column `converged`, and
    simulated data one named `simulated`.
    """
    if not holds_fit(Path(results)):
        raise InputError(
            f"{results}: the ICES table needs the results of a fit. "
            "Give a folder that `assess run` or `assess fit` wrote."
        )
    opened = open_results(results)
    if edited := read_contents(opened.folder).sections[SOURCE].altered:
        raise InputError(
            f"{opened.folder / edited[0]} was edited after the fit. Run {opened.folder} again."
        )
    table = summary_table(
        opened.summary, load_source(opened.folder / MODEL_FILE, despite_doubts=True).stock
    )
    if opened.about["simulated"]:
        table["simulated"] = True
    if not opened.converged:
        table["converged"] = False
        faults = " ".join(opened.fit["faults"])
        warnings.warn(f"The fit failed its checks. {faults}", RuntimeWarning, stacklevel=2)
    if out is not None:
        _write(table, Path(out), force)
    return table


def export_sam(source: SourceLike, *, out: PathLike, overrides: Sequence[str] = ()) -> list[str]:
    """Write Lowestoft files and `model.cfg` to a new folder. Returns notes on what they lack."""
    from assess.source.sam_writer import write_sam

    return write_sam(
        load_source(as_data(source), as_overrides(overrides), despite_doubts=True), Path(out)
    )


def _write(table: "pd.DataFrame", path: Path, force: bool) -> None:
    if exists(path) and path.is_dir():
        raise InputError(f"{path} is a folder. Give a file with --out, such as summary.csv.")
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: the table is written as CSV. Give a name that ends in .csv.")
    refuse_part_of_results(path)
    if exists(path) and not force:
        raise InputError(f"{path} exists. Choose another name, or replace it with --force.")
    try:
        write_text_atomically(path, csv_bytes(table).decode())
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another.") from None
