"""The same fit without its last years of data, and Mohn's rho of those peels."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from assess.advice.adjustment import Rho, is_major
from assess.diagnostics.finding import Progress
from assess.errors import InputError
from assess.inference.fitting import Fit
from assess.models.parameters import Z_95

_F_SERIES = "fbar", "f"


class Peel(NamedTuple):
    fit: Fit | None
    faults: tuple[str, ...]


def peeled(
    fit: Fit, numbers: Iterable[int], start: Fit, progress: Progress | None = None
) -> dict[int, Peel]:
    """Those of these peels that the model allows. Each starts from the one before."""
    peels: dict[int, Peel] = {}
    numbers = [number for number in numbers if number <= fit.model.most_peels]
    for number in numbers:
        try:
            refit = start.refit(fit.model.peel(number))
        except InputError as error:
            peels[number] = Peel(None, (str(error),))
        else:
            peels[number] = Peel(refit, refit.faults)
            start = refit if refit.converged else start
        if progress:
            progress(len(peels), len(numbers))
    return peels


def converged(peels: Mapping[int, Peel]) -> dict[int, Fit]:
    return {number: peel.fit for number, peel in peels.items() if peel.fit and not peel.faults}


def own_rho(fit: Fit, n_peels: int) -> Rho:
    """For a simulated fit, whose peels nothing else needs."""
    return rho_of({0: fit} | converged(peeled(fit, range(1, n_peels + 1), fit)), 0, n_peels)


def rho_of(fits: Mapping[int, Fit], base: int, n_peels: int) -> Rho:
    """Of the fit `base`, from the next `n_peels`. `fits` are by peel, and the full fit is 0."""
    full, size = fits[base], fits[0].model.size
    earlier = {n - base: fit for n, fit in fits.items() if base < n <= base + n_peels}
    if not earlier:
        return Rho(0)
    summary = full.estimates.summary.set_index(["quantity", "year"])
    f_name = next((name for name in _F_SERIES if name in summary.index), None)
    fished = fits[0].model.last_catch_year - base
    values = {number: _by_quantity_and_year(fit) for number, fit in ({0: full} | earlier).items()}

    def rho(quantity: str | None, year: int) -> float:
        def at(number: int, lag: int) -> float:
            return values[number].get((quantity, year - lag), np.nan)

        ratios = [at(n, n) / at(0, n) for n in earlier if at(0, n) > 0]
        return float(np.nan_to_num(pd.Series(ratios, dtype=float).mean() - 1))

    test = {}
    for name, quantity in (("size", size), ("f", f_name)):
        if (quantity, fished) in summary.index:
            estimate, high = summary.loc[(quantity, fished), ["estimate", "high"]]
            if 0 < estimate < high < np.inf:
                test[name], test[f"{name}_rho"] = estimate, rho(quantity, fished)
                test[f"{name}_se"] = np.log(high / estimate) / Z_95
    tested = test | {"year": fished} if {"size", "f"} <= test.keys() else None
    rhos = rho(size, int(summary.loc[size].index.max())), rho(f_name, fished)
    major = bool(tested and is_major(tested))
    return Rho(len(earlier), *rhos, major, _at_age(full, earlier), tested)


def _by_quantity_and_year(fit: Fit) -> dict[tuple[str | None, int], float]:
    rows = fit.estimates.summary[["quantity", "year", "estimate"]].to_numpy(object).tolist()
    return {(quantity, year): estimate for quantity, year, estimate in rows}


def _at_age(full: Fit, earlier: Mapping[int, Fit]) -> list[float] | None:
    """An age that the last year does not estimate is left as it is."""

    def numbers(fit: Fit) -> pd.DataFrame:
        rows = fit.estimates.at_age
        return rows[rows["quantity"] == "n"].pivot(index="year", columns="age", values="estimate")

    if "n" not in set(full.estimates.at_age["quantity"]):
        return None
    today = numbers(full)
    ratios = [numbers(fit).iloc[-1] / today.iloc[-1 - n] for n, fit in earlier.items()]
    return (pd.DataFrame(ratios).mean() - 1).reindex(full.model.stock.ages).fillna(0.0).tolist()
