"""Atlantic mackerel as the methods see it, read with none of the product's readers."""

import numpy as np
import pandas as pd

from assess.rules import Known, make_rule
from assess.rules.limited.rates import CatchCurve, Harvest
from assess.source.bundled import example_files

DATA = example_files()["atlantic-mackerel"].parent / "../data/atlantic-mackerel/limited"
INPUTS = {
    **{"M": 0.4, "FMSY_M": 0.9, "BMSY_B0": 0.35, "a50": 1.9, "LFC": 20, "LFS": 30, "h": 0.8},
    **{"k": 0.1, "Linf": 44.59, "t0": -2.42, "wla": 3.25e-6, "wlb": 3.3, "max_age": 10},
}
CVS = {
    **{"Dt": 0.5, "Dep": 0.5, "Abun": 1, "M": 0.4, "FMSY_M": 0.3, "BMSY_B0": 0.045, "h": 0.1},
    **{"LFC": 0.2, "LFS": 0.2, "k": 0.1, "Linf": 0.05, "t0": 0.1, "catch": 0.2, "index": 0.45},
}
CATCH = pd.read_csv(DATA / "catch.csv", index_col="year")["catch"].astype(float)
INDEX = pd.read_csv(DATA / "index.csv", index_col="year")["index"]
NUMBERS = pd.read_csv(DATA / "catch_at_age.csv").pivot(index="year", columns="age").droplevel(0, 1)


def unguarded(name):
    """The method as DLMtool has it, which gives a number however far its estimate runs."""
    rule = make_rule(name)
    settings = {"highest_f": 100.0} if isinstance(rule, Harvest) else {}
    return make_rule(name, settings | ({"minimum_f": 0.05} if isinstance(rule, CatchCurve) else {}))


def mackerel(last_year=2013, n_draws=0, index_2014=np.nan, **guesses):
    years = range(1960, last_year + 1)
    index = pd.concat([INDEX, pd.Series({2014: index_2014})])
    return Known(
        last_year + 1,
        catches=CATCH.reindex(years).to_numpy(),
        indices=index.reindex(years).to_numpy()[None],
        catch_at_age=NUMBERS.reindex(years).to_numpy(),
        inputs=INPUTS | guesses,
        cvs=CVS,
        seed=1,
        n_draws=n_draws,
    )
