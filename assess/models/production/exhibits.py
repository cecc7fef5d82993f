"""The production curve, for the report."""

import numpy as np
import pandas as pd

from assess.exhibit import Exhibit
from assess.models.production.reading import Fitted
from assess.population.production import growth_rate


def production_curve(fit: Fitted) -> list[Exhibit]:
    r, k = (fit.derived(name)["estimate"] for name in ("r", "K"))
    biomass, catch = (fit.series(name)["estimate"] for name in ("biomass", "catch"))
    surplus = biomass.shift(-1) - biomass + catch
    years = pd.DataFrame({"biomass": biomass, "surplus": surplus}).dropna().reset_index()
    grid = pd.DataFrame({"biomass": np.linspace(1e-6, 1, 61) * k})
    table = pd.concat([grid, years]).sort_values("biomass", ignore_index=True)
    with np.errstate(all="ignore"):
        rate = growth_rate(np.log(table["biomass"].to_numpy() / k), r, fit.natural("log_n"))
    table = table.assign(production=rate * table["biomass"], year=table["year"].astype("Int64"))
    if not np.isfinite(table["production"]).all():
        return []
    exact = (
        " Without process error they lie on it." if fit.settings.form == "observation-error" else ""
    )
    return [
        Exhibit(
            "production_curve",
            "reference points",
            "The production curve",
            "The yearly growth of the stock at each biomass, in the catch's units and without an "
            "interval. Its peak is MSY without noise. Dots are each year's change in biomass plus "
            f"its catch, and show the part of the curve that the data have seen.{exact}",
            table[["biomass", "production", "year", "surplus"]],
            "lines",
            x="biomass",
            y="production",
            points="surplus",
            x_label="Biomass on 1 January",
            y_label="Surplus production",
        )
    ]
