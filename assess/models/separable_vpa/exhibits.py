"""The separable VPA's own tables and figures."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from assess.exhibit import Exhibit
from assess.models.interface import Estimates
from assess.models.parameters import Z_95
from assess.models.separable_vpa.columns import Columns
from assess.models.separable_vpa.settings import PLUS_FLEET, REALISED_FLEET, label_of
from assess.models.separable_vpa.window import Window
from assess.stock import CATCH_FLEET


def of_fit(columns: Columns, window: Window, estimates: Estimates) -> Iterator[Exhibit]:
    settings = columns.settings
    yield Exhibit(
        "separable_selectivity",
        "model",
        "Selectivity in the separable window",
        f"F at age over F at age {settings.reference_age} in {window.years[0]}-{window.years[-1]}, "
        "with 95 % intervals.",
        _selectivity(window, estimates),
        "lines",
        x="age",
        y="selectivity",
        low="low",
        high="high",
    )
    if at_age := [survey for survey in columns.indices if survey.has_ages]:
        rows = [(s.name, age) for s in at_age for age in s.values.columns]
        names = [f"q_{label_of(fleet)}_{age}" for fleet, age in rows]
        yield Exhibit(
            "catchability",
            "model",
            "Catchability at age",
            "Index units per fish at the time of the survey, with 95 % intervals.",
            pd.DataFrame(rows, columns=["fleet", "age"]).join(
                _intervals(estimates, names, "catchability")
            ),
            "lines",
            x="age",
            y="catchability",
            low="low",
            high="high",
            panels="fleet",
        )
    catches = _rows(estimates, CATCH_FLEET)
    yield Exhibit(
        "separable_residuals",
        "fit",
        "Separable residuals",
        "The log of observed over fitted catch: blue where the catch is above the fit, red where "
        "it is below. Those of a year class sum to zero, so two corners fit exactly.",
        catches[["year", "age"]].assign(residual=np.log(catches["observed"] / catches["fitted"])),
        "bubbles",
        x="year",
        y="age",
        value="residual",
    )
    if window.plus_group:
        yield Exhibit(
            "plus_group_fit",
            "fit",
            "Catch of the plus group",
            "Dots are reported catches. The line is the catch from the modelled plus group, which "
            "starts from the first year's catch and then gains only survivors.",
            _rows(estimates, PLUS_FLEET).drop(columns="age"),
            "lines",
            x="year",
            y="fitted",
            points="observed",
            y_label="Catch (numbers)",
        )
    if settings.egg_survey:
        yield _over_time(estimates, "egg_fit", "Egg production", "eggs", settings.egg_survey)
    if settings.realised_fecundity:
        name = "realised_fecundity"
        yield _over_time(estimates, f"{name}_fit", "Realised fecundity", name, REALISED_FLEET)
    if settings.potential_fecundity:
        line = estimates.parameters.set_index("name")["estimate"]
        samples = columns.samples.sort_values("weight")
        yield Exhibit(
            "fecundity_relation",
            "fit",
            "Potential fecundity and weight",
            "Dots are samples and the line is their fitted median, in eggs per unit of female "
            "weight.",
            samples.assign(fitted=line["a_fec"] + line["b_fec"] * samples["weight"]),
            "lines",
            x="weight",
            y="fitted",
            points="fecundity",
            y_label="Potential fecundity",
        )


def selectivity_by_peel(window: Window, peels: Mapping[int, Estimates]) -> Exhibit:
    curves = []
    for peel, estimates in peels.items():
        curve = _selectivity(window, estimates)["selectivity"]
        scaled = {"peel": peel, "age": window.ages, "selectivity": curve / curve.max()}
        curves.append(pd.DataFrame(scaled))
    return Exhibit(
        "selectivity_by_peel",
        "robustness",
        "Selectivity by peel",
        "Each converged peel's selectivity, scaled to a maximum of 1. Peel 0 is the full fit.",
        pd.concat(curves, ignore_index=True),
        "lines",
        x="age",
        y="selectivity",
        by="peel",
    )


def _selectivity(window: Window, estimates: Estimates) -> pd.DataFrame:
    table = _intervals(estimates, [f"selectivity_{age}" for age in window.ages], "selectivity")
    table.loc[table["selectivity"].isna()] = 1.0  # the reference age
    return pd.DataFrame({"age": window.ages}).join(table)


def _intervals(estimates: Estimates, names: list[str], column: str) -> pd.DataFrame:
    """Of parameters that are estimated as logs."""
    value, se = estimates.parameters.set_index("name").reindex(names).to_numpy(float).T
    with np.errstate(all="ignore"):
        spread = np.exp(Z_95 * se / value)
        return pd.DataFrame({column: value, "low": value / spread, "high": value * spread})


def _rows(estimates: Estimates, fleet: str) -> pd.DataFrame:
    """A fleet's observed and fitted values, in the data's units."""
    rows = estimates.fitted[estimates.fitted["fleet"] == fleet]
    return rows[["year", "age"]].join(np.exp(rows[["observed", "fitted"]]))


def _over_time(estimates: Estimates, name: str, title: str, series: str, fleet: str) -> Exhibit:
    predicted = estimates.summary[estimates.summary["quantity"] == series]
    table = predicted.merge(_rows(estimates, fleet).astype({"year": int}), "outer", on="year")
    table["fitted"] = table["estimate"].fillna(table["fitted"])
    return Exhibit(
        name,
        "fit",
        title,
        "Dots are observations. The line is the model's value, with its 95 % interval, which "
        "leaves out observation error.",
        table[["year", "observed", "fitted", "low", "high"]],
        "lines",
        x="year",
        y="fitted",
        low="low",
        high="high",
        points="observed",
        y_label=title,
    )
