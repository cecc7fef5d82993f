"""A slip in a user's model is named before anything is fitted."""

from dataclasses import dataclass, replace

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from local_level import LocalLevel, local_level

import assess
from assess.jobs.own_checks import check_structure
from assess.modelling import Direct, Normal, Observations, Parameter

MODEL = local_level()


def changed(**methods):
    return {"equations": type("Changed", (LocalLevel,), methods)()}


@dataclass(frozen=True)
class Level(Direct):
    shape: tuple[int, ...]

    def observe(self, values):
        return Normal(jnp.full(self.shape, values.log_q), jnp.exp(values.log_noise))

    def series(self, values):
        return {"ssb": jnp.full(30, jnp.exp(values.log_q))}


SLIPS = {
    "log_q is taken twice": {"data": {"log_q": np.ones(30)}},
    "state is taken twice": {"data": {"state": np.ones(30)}},
    "log_r starts at nan": {"parameters": (*MODEL.parameters, Parameter("log_r", np.nan))},
    r"data\['m'\] has the shape \(29,\).*30 years 1990-2019": {"data": {"m": np.ones(29)}},
    "not finite in 1992-1993": {"data": {"m": np.r_[1, 1, np.nan, np.inf, np.ones(26)]}},
    "needs starting `states`": {"states": np.zeros(30)},
    "`series` gives biomass": changed(series=lambda self, year: {"biomass": year.state[0]}),
    "`observe` returns no distribution": changed(observe=lambda self, year: year.state),
    r"mean from `observe` has the shape \(3,\). Make it \(2,\)": changed(
        observe=lambda self, year: Normal(jnp.zeros(3), 1.0)
    ),
    r"sd from `process` has the shape \(2,\)": changed(
        process=lambda self, year, last: Normal(last.state, jnp.ones(2))
    ),
    r"shape \(30,\). Make it \(30, 2\)": {"equations": Level((30,)), "states": None},
}


@pytest.mark.parametrize("message", SLIPS)
def test_a_slip_is_named(message):
    with pytest.raises(assess.InputError, match=message):
        check_structure(replace(MODEL, **SLIPS[message]))


@pytest.mark.parametrize("shape", [(30, 2), (30, 1), (2,), ()])
def test_a_mean_may_be_shared_by_years_or_fleets(shape):
    check_structure(replace(MODEL, equations=Level(shape), states=None))


def test_a_model_without_its_size_is_not_fitted(tmp_path):
    model = replace(MODEL, **SLIPS["`series` gives biomass"])
    with pytest.raises(assess.InputError, match="set `size`"):
        assess.fit("simulated-cod", out=tmp_path / "out", model=lambda stock: model)


def test_an_index_without_a_table_is_refused():
    tables = {"a": pd.DataFrame({-1: 0.0}, index=MODEL.years)}
    with pytest.raises(assess.InputError, match="index c is not"):
        Observations.from_tables(tables, MODEL.years, indices=("a", "c"))
