"""The state-space model's own figures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assess.exhibit import Exhibit
from assess.models.interface import Estimates, Model
from assess.models.parameters import Z_95
from assess.models.recruit_curve import recruit_curve
from assess.models.state_space.recruits import process_of
from assess.models.state_space.slots import Slots
from assess.population.curves import CURVES
from assess.settings.state_space import StateSpaceSettings
from assess.stock import NO_AGE


def of_fit(model: Model, settings: StateSpaceSettings, estimates: Estimates) -> Iterator[Exhibit]:
    yield from _catchability(model, settings, estimates)
    if model.stock.split_catch:
        yield _f_by_fleet(model, settings, estimates)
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
