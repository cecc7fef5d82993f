"""Results and data in the forms that other programs and reports take."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from assess.errors import InputError
from assess.io.assembly.folder import exists
from assess.io.csv_files import csv_bytes, write_text_atomically
from assess.io.formats.ices import summary_table
from assess.jobs.arguments import explained
from assess.jobs.commands import as_results
from assess.jobs.inputs import (
    Out,
    Overrides,
    PathLike,
    ResultsLike,
    SourceLike,
    as_data,
    as_overrides,
)
from assess.jobs.results import ResultFiles
from assess.results.folder import holds_fit, refuse_part_of_results
from assess.source.loading import load_source

if TYPE_CHECKING:
    import pandas as pd


@explained(
    out="A CSV file to write the table to. By default nothing is written.",
    force="Whether to replace a file that is there, which is then kept beside it.",
)
def export_ices(results: ResultsLike, *, out: Out = None, force: bool = False) -> "pd.DataFrame":
    """The ICES summary table of a fit.

    A failed fit has a column `converged`, and simulated data have one named `simulated`.
    """
    if isinstance(results, ResultFiles):
        has_fit = "fit.json" in results.files
    else:
        has_fit = holds_fit(Path(results))
    if not has_fit:
        raise InputError(
            f"{results}: the ICES table needs the results of a fit. "
            "Give a folder that `assess run` or `assess fit` wrote."
        )
    opened = as_results(results)
    table = summary_table(opened.summary, load_source(as_data(opened), despite_doubts=True).stock)
    if opened.about["simulated"]:
        table["simulated"] = True
    if not opened.converged:
        table["converged"] = False
        faults = " ".join(opened.fit["faults"])
        warnings.warn(f"The fit failed its checks. {faults}", RuntimeWarning, stacklevel=2)
    if out:
        _write(table, Path(out), force)
    return table


@explained(out="A new or empty folder.")
def export_sam(source: SourceLike, *, out: PathLike, overrides: Overrides = ()) -> list[str]:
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
