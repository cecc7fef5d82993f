"""Reading results that are held in memory. `commands.Results` adds what can be done with them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from assess.errors import Assumption
from assess.jobs.arguments import explained
from assess.report.wording import marks
from assess.results.contents import Contents
from assess.results.netcdf import read_netcdf
from assess.rounding import number

if TYPE_CHECKING:
    import xarray as xr

    from assess.inference.fitting import Fit

POSTERIOR = "posterior.nc"


@dataclass(frozen=True, eq=False)
class Live:
    """What results have in memory, and lose when they are written and opened again."""

    fit: "Fit | None" = None
    own_model: Callable[..., Any] | None = None
    own_rule: Callable[..., Any] | None = None
    needs_report: bool = False
    """Whether the command would have written one, had it had a folder."""
    runs: dict[str, Contents] = field(default_factory=dict)
    """The sensitivity runs, which are saved in folders of their own."""


class ResultFiles:
    def __init__(self, folder: Path | None, contents: Contents, live: Live | None = None) -> None:
        self.folder = folder
        self._contents = contents
        self._live = live or Live()

    def __repr__(self) -> str:
        parts = [f"Results of {self.about['name']!r} in {self.folder or 'memory'}"]
        parts += marks(self.about)
        if advice := self.advice:
            ofl, abc = number(advice["ofl"]["median"]), number(advice["abc"])
            parts += [f"OFL {ofl} and ABC {abc} for {advice['year']}"]
        if self.warnings:
            parts += [f"warnings: {len(self.warnings)}"]
        return f"<{'; '.join(parts)}>"

    def _repr_html_(self) -> str:
        from assess.report.notebook import results_html

        return results_html(self._contents, self.folder)

    @property
    def files(self) -> list[str]:
        """The names of the files, relative to `folder`."""
        return list(self._contents.files)

    @property
    def about(self) -> dict[str, Any]:
        """`fit.json`, or `study.json` in results that hold no fit."""
        return self._contents.about

    @property
    def fit(self) -> dict[str, Any]:
        """The facts of the fit, as in `fit.json`: the model, its likelihood and its checks."""
        return self.document("fit")

    @property
    def converged(self) -> bool:
        """Whether the fit passed every check. If not, `fit["faults"]` says why."""
        return bool(self.about.get("converged", True))

    @property
    def parameters(self) -> pd.DataFrame:
        """A data frame of the parameters, with the columns `name`, `estimate` and `se`."""
        return self.table("parameters")

    @property
    def summary(self) -> pd.DataFrame:
        """A data frame of the series, with `year`, `quantity`, `estimate`, `low` and `high`."""
        return self.table("summary")

    @property
    def advice(self) -> dict[str, Any] | None:
        """`advice.json`, or None where no advice was given."""
        return self.document("advice") if "advice.json" in self._contents else None

    @property
    def diagnostics(self) -> pd.DataFrame:
        """A row for each diagnostic that was run: `name`, `title`, `status` and `verdict`."""
        rows = [{"name": name, **about} for name, about in self._contents.findings.items()]
        return pd.DataFrame(rows, columns=["name", "title", "status", "verdict"])

    @property
    def assumptions(self) -> list[Assumption]:
        """Each choice made for the user, with the key that changes it."""
        return self._contents.assumptions

    @property
    def warnings(self) -> list[str]:
        """The warnings about the data, the fit, the diagnostics and the advice."""
        return self._contents.warnings

    @property
    def posterior(self) -> "xr.Dataset":
        """The draws behind the advice, by chain and draw."""
        return self._groups(POSTERIOR)["posterior"].to_dataset()

    @property
    def projection(self) -> "xr.Dataset":
        """Every draw of the advice's projection, by scenario, year and draw."""
        return self._groups("projection.nc").to_dataset()

    def to_arviz(self) -> Any:
        """The draws as the installed ArviZ holds them: `InferenceData`, or from 1.0 `DataTree`."""
        import arviz

        tree = self._groups(POSTERIOR)
        if not arviz.__version__.startswith("0."):
            return tree
        return arviz.InferenceData(**{name: g.to_dataset() for name, g in tree.children.items()})

    @explained(
        name='A series of `summary`, such as "ssb", or a figure of the report, such as "kobe".',
        ax="Matplotlib axes to draw on: one, or one for each panel. By default a new figure.",
    )
    def plot(self, name: str, ax: Any = None) -> Any:
        """Draw on ordinary axes, and return them. No file is written."""
        from assess.report.plotting import plot

        return plot(self._contents, name, ax)

    def table(self, name: str) -> pd.DataFrame:
        """Any CSV file, named without its suffix: "retro", "at_age", "data/surveys".

        Raises `LookupError` if the results have no such file.
        """
        self._require(f"{name}.csv")
        return self._contents.table(name)

    def document(self, name: str) -> dict[str, Any]:
        """Any JSON file, named without its suffix: "mohn".

        Raises `LookupError` if the results have no such file.
        """
        self._require(f"{name}.json")
        return self._contents.document(name)

    def _groups(self, file: str) -> "xr.DataTree":
        self._require(file)
        return read_netcdf(self._contents.files[file])

    def _require(self, file: str) -> None:
        if file not in self._contents:
            raise LookupError(f"These results have no {file}. `files` lists what they have.")
