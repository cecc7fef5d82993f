"""Several results side by side. Nothing is fitted."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from assess.errors import InputError
from assess.io.assembly.folder import exists
from assess.io.text import unused_name
from assess.jobs.arguments import explained
from assess.jobs.commands import Results, as_results
from assess.jobs.comparison.tables import compared
from assess.jobs.inputs import Out, ResultsLike
from assess.jobs.results import ResultFiles
from assess.results.folder import is_results, write_files

_PAGE = "comparison.html"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Several results side by side. `folder` is where they were written, or None."""

    folder: Path | None
    runs: pd.DataFrame
    """A row for each run: its fit, its state in one common year, its advice, and how it differs."""
    series: pd.DataFrame
    """The series, with `run`, `year`, `quantity`, `estimate`, `low` and `high`."""
    notes: list[str]
    """Cautions about the comparison, as sentences."""

    def __repr__(self) -> str:
        runs = [
            f"{r.run}" if r.converged else f"{r.run} (FAILED FIT)" for r in self.runs.itertuples()
        ]
        return f"<Comparison of {', '.join(runs)} in {self.folder or 'memory'}>"

    def _repr_html_(self) -> str:
        from assess.report.notebook import comparison_html

        return comparison_html(self.runs, self.notes)


@explained(
    results="Two or more results folders or `Results`: in a list, or in a mapping by their names.",
    out="The folder for the tables and the page. With False nothing is written.",
)
def compare(
    results: Sequence[ResultsLike] | Mapping[str, ResultsLike], *, out: Out = "comparison"
) -> Comparison:
    """Set several results side by side. Changes are from the first."""
    if isinstance(results, str | os.PathLike | Results) or len(results) < 2:
        raise InputError("Give two or more results folders to compare.")
    if not isinstance(results, Mapping):
        results = dict(zip(_labels(results), results, strict=True))
    opened = {str(name): as_results(one) for name, one in results.items()}
    for name, one in opened.items():
        if "fit.json" not in one.files:
            raise InputError(
                f"{one.folder or name} holds no fit to compare. Give the results of fits."
            )
    runs, series, notes = compared(opened)
    folder = None if out is False else Path(out or "comparison")
    comparison = Comparison(folder, runs, series, notes)
    if folder:
        _write(comparison, folder)
    return comparison


def _labels(results: Sequence[ResultsLike]) -> list[str]:
    """The shortest ends of the paths that tell them apart, or numbered names if some have none."""
    paths = [Path(one).resolve().parts for one in results if not isinstance(one, ResultFiles)]
    if len(paths) < len(results):
        names: list[str] = []
        for one in map(as_results, results):
            names.append(unused_name(one.folder.name if one.folder else one.about["name"], names))
        return names
    for n in range(1, max(map(len, paths)) + 1):
        if len({*(labels := ["/".join(parts[-n:]) for parts in paths])}) == len(paths):
            return labels
    raise InputError("A results folder is given twice. Give each once.")


def _write(comparison: Comparison, folder: Path) -> None:
    from assess.report.comparison import comparison_files

    files = comparison_files(comparison.runs, comparison.series, comparison.notes)
    if is_results(folder):
        raise InputError(f"{folder} holds results. Give the comparison its own folder with --out.")
    taken = [name for name in files if exists(folder / name)]
    if taken and not _is_ours(folder / _PAGE):
        raise InputError(
            f"{folder / taken[0]} is not from an earlier comparison, and is not overwritten. "
            "Move it, or choose another folder with --out."
        )
    if kept := write_files(files, folder):
        warnings.warn(f"The earlier comparison is kept in {kept}.", stacklevel=3)


def _is_ours(page: Path) -> bool:
    return page.is_file() and b"<title>Comparison" in page.read_bytes()[:1000]
