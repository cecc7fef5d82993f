"""Results and data in the forms that other programs and reports take."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from assess.errors import InputError
from assess.io.assembly.folder import exists
from assess.io.csv_files import csv_bytes, write_atomically
from assess.io.formats.ices import summary_table
from assess.io.formats.sag import sag_xml
from assess.io.paths import reachable
from assess.jobs.arguments import PRESENTATION, explained
from assess.jobs.commands import Results, as_results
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
from assess.report.units import settings_of
from assess.report.wording import fbar_ages, marks
from assess.results.folder import holds_fit, refuse_part_of_results
from assess.settings.report import SagSettings, Units
from assess.source.loading import load_source
from assess.source.presenting import presentation

if TYPE_CHECKING:
    import pandas as pd


_FORCE = "Whether to replace a file that is there, which is then kept beside it."


@explained(out="A CSV file to write the table to. By default nothing is written.", force=_FORCE)
def export_ices(results: ResultsLike, *, out: Out = None, force: bool = False) -> "pd.DataFrame":
    """The ICES summary table of a fit.

    A failed fit has a column `converged`, and simulated data have one named `simulated`.
    """
    opened = _fit(results, "the ICES table")
    table = _summary_table(opened)
    if opened.about["simulated"]:
        table["simulated"] = True
    if not opened.converged:
        table["converged"] = False
    if out:
        _write(Path(out), ".csv", force, lambda: csv_bytes(table))
    _warn_of_failure(opened)
    return table


@explained(
    out="An XML file to write. By default nothing is written.", overrides=PRESENTATION, force=_FORCE
)
def export_sag(
    results: ResultsLike, *, out: Out = None, overrides: Overrides = (), force: bool = False
) -> str:
    """The XML that ICES's Stock Assessment Graphs take, with the codes of [sag]."""
    opened = _fit(results, "the SAG file")
    shown, about = presentation(opened._contents, as_overrides(overrides)), opened.about
    ages = fbar_ages(about, settings_of(opened._contents))
    at_age = opened.table("at_age") if "at_age.csv" in opened.files else None
    described = {
        "Fage": "-".join(map(str, ages)) if ages else None,
        "RecruitmentAge": None if at_age is None else at_age["age"].min(),
        "NameSystemProducedFile": ", ".join(
            [f"assess {about['versions']['assess']}", *marks(about)]
        ),
    }
    mohn = opened.document("mohn") if "mohn.json" in opened.files else None
    codes, units = shown.sag or SagSettings(), shown.units or Units()
    text = sag_xml(_summary_table(opened), codes, units, described, opened.advice, mohn)
    if out:
        _write(Path(out), ".xml", force, text.encode)
    _warn_of_failure(opened)
    return text


@explained(out="The file, such as cod.docx.", overrides=PRESENTATION, force=_FORCE)
def export_docx(
    results: ResultsLike, *, out: PathLike, overrides: Overrides = (), force: bool = False
) -> Path:
    """Write the report of any results as a Word document."""
    from assess.report.office.word import word_file
    from assess.report.page import document_of

    opened = as_results(results, overrides)
    _write(Path(out), ".docx", force, lambda: word_file(document_of(opened._contents)))
    _warn_of_failure(opened)
    return Path(out)


@explained(out="The file, such as cod.xlsx.", overrides=PRESENTATION, force=_FORCE)
def export_xlsx(
    results: ResultsLike, *, out: PathLike, overrides: Overrides = (), force: bool = False
) -> Path:
    """Write the tables of any results as one Excel workbook."""
    from assess.report.office.workbook import workbook_file
    from assess.report.page import document_of

    opened = as_results(results, overrides)
    contents = opened._contents
    _write(Path(out), ".xlsx", force, lambda: workbook_file(document_of(contents), contents))
    _warn_of_failure(opened)
    return Path(out)


@explained(out="A new or empty folder.")
def export_sam(source: SourceLike, *, out: PathLike, overrides: Overrides = ()) -> list[str]:
    """Write Lowestoft files and `model.cfg` to a new folder. Returns notes on what they lack."""
    from assess.source.sam_writer import write_sam

    keys = as_overrides(overrides)
    loaded = load_source(
        as_data(source), keys, despite_doubts=True, compositions_as="numbers at age"
    )
    return write_sam(loaded, Path(out))


def _fit(results: ResultsLike, what: str) -> Results:
    if isinstance(results, ResultFiles):
        has_fit = "fit.json" in results.files
    else:
        has_fit = holds_fit(Path(results))
    if not has_fit:
        raise InputError(
            f"{results}: {what} needs the results of a fit. "
            "Give a folder that `assess run` or `assess fit` wrote."
        )
    return as_results(results)


def _summary_table(results: Results) -> "pd.DataFrame":
    return summary_table(results.summary, load_source(as_data(results), despite_doubts=True).stock)


def _warn_of_failure(results: Results) -> None:
    if not results.converged:
        faults = " ".join(results.about["faults"])
        warnings.warn(f"The fit failed its checks. {faults}", RuntimeWarning, stacklevel=3)


def _write(path: Path, suffix: str, force: bool, content: Callable[[], bytes]) -> None:
    """The content is made only once the place is known to be free."""
    if exists(path) and reachable(path).is_dir():
        raise InputError(f"{path} is a folder. Give a file with --out, such as summary{suffix}.")
    if path.suffix.lower() != suffix:
        kind = suffix[1:].upper()
        raise InputError(f"{path}: this is written as {kind}. Give a name that ends in {suffix}.")
    refuse_part_of_results(path)
    if exists(path) and not force:
        raise InputError(f"{path} exists. Choose another name, or replace it with --force.")
    try:
        write_atomically(path, content())
    except OSError as error:
        remedy = "Close it if it is open in Word or Excel, or choose" if exists(path) else "Choose"
        problem = f"{path} cannot be written ({error.strerror})."
        raise InputError(f"{problem} {remedy} another.") from None
