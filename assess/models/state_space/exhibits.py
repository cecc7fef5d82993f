"""The state-space model's own figures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assess.exhibit import Exhibit
from assess.models.interface import Estimates, Model
from assess.models.parameters import Z_95
from assess.models.recruit_curve import recruit_curve
from assess.models.state_space.recruits import process_of
from assess.models.state_space.settings import StateSpaceSettings
from assess.models.state_space.slots import Slots
from assess.population.curves import CURVES
from assess.population.dynamics import mean_alive
from assess.stock import NO_AGE


def of_fit(model: Model, settings: StateSpaceSettings, estimates: Estimates) -> Iterator[Exhibit]:
    yield from _catchability(model, settings, estimates)
    if model.stock.split_catch:
        yield _f_by_fleet(model, settings, estimates)
        yield _catch_by_fleet(model, estimates)
    if settings.recruitment in CURVES:
        index = model.keys["recruit_parameters"].index[-1]
        values = estimates.parameters["estimate"].to_numpy()[index]
        process = process_of(settings.recruitment, values, 0.0)
        yield recruit_curve(process, estimates, settings.recruit_centre)


def _catchability(
    model: Model, settings: StateSpaceSettings, estimates: Estimates
) -> Iterator[Exhibit]:
    table = pd.DataFrame(Slots(model.stock, settings).labels, columns=["fleet", "age"])
    index = model.keys["log_q"].index[0]
    log_q = estimates.parameters.iloc[index].reset_index(drop=True)
    table = table.assign(
        catchability=np.exp(log_q["estimate"]),
        low=np.exp(log_q["estimate"] - Z_95 * log_q["se"]),
        high=np.exp(log_q["estimate"] + Z_95 * log_q["se"]),
    )[(index >= 0) & (table["age"] != NO_AGE)]
    if len(table):
        yield Exhibit(
            "catchability",
            "model",
            "Catchability at age",
            "Index units per fish at the time of the survey, with 95 % intervals.",
            table,
            "lines",
            x="age",
            y="catchability",
            low="low",
            high="high",
            panels="fleet",
        )


def _f_by_fleet(model: Model, settings: StateSpaceSettings, estimates: Estimates) -> Exhibit:
    assert settings.fbar_ages
    first, last = settings.fbar_ages
    names = {f"f_{fleet.name}": fleet.name for fleet in model.stock.catch_fleets}
    rows = estimates.at_age[estimates.at_age["age"].between(first, last)]
    rows = rows.assign(fleet=rows["quantity"].map(names), fbar=rows["estimate"])
    return Exhibit(
        "f_by_fleet",
        "results",
        "Mean F by fleet",
        f"Each fleet's mean F over ages {first}-{last}, without intervals.",
        rows.groupby(["fleet", "year"], sort=False, as_index=False)["fbar"].mean(),
        "lines",
        x="year",
        y="fbar",
        by="fleet",
        y_label="Mean F (per year)",
    )


def _catch_by_fleet(model: Model, estimates: Estimates) -> Exhibit:
    stock, years = model.stock, model.years
    grids = estimates.at_age.pivot(index="year", columns=["quantity", "age"], values="estimate")

    def biology(name: str, given: pd.DataFrame) -> np.ndarray:
        """Among the estimates only where it is smoothed."""
        return grids[name].to_numpy() if name in grids else stock.on_years(given, years)

    m = biology("natural_mortality", stock.table("natural_mortality"))
    alive = np.asarray(mean_alive(grids["n"].to_numpy(), grids["f"].to_numpy() + m))
    tables = []
    for i, fleet in enumerate(stock.catch_fleets, 1):
        numbers = alive * grids[f"f_{fleet.name}"].to_numpy()
        weight = numbers * biology(f"catch_weight_{i}", fleet.catch_weight)
        totals = {"numbers": numbers.sum(axis=1), "weight": weight.sum(axis=1)}
        tables.append(pd.DataFrame({"fleet": fleet.name, "year": years, **totals}))
    table = pd.concat(tables, ignore_index=True)
    return Exhibit(
        "catch_by_fleet",
        "results",
        "Estimated catch by fleet",
        "The weight that each fleet's estimated F takes, in the data's units and without "
        "intervals. The table also has the numbers.",
        table[table["year"].isin(stock.catch_years)],
        "lines",
        x="year",
        y="weight",
        by="fleet",
        y_label="Catch (weight)",
    )
