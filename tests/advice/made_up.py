"""Small stocks with known numbers, and advice on them without a fit."""

import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from assess.advice import advise
from assess.advice.policy import Policy
from assess.modelling import Population, ReferencePoints
from assess.population.age_structured import age_structured
from assess.rules import make_rule
from assess.settings.advice import AdviceSettings
from assess.stock import Stock, Survey

MANUAL = Path(__file__).parents[2] / "docs"
YEARS = range(2001, 2011)
AT_AGE = pd.DataFrame(
    {
        "m": [0.5, 0.3, 0.25, 0.2, 0.2, 0.2],
        "selectivity": [0.1, 0.5, 1.0, 1.0, 1.0, 1.0],
        "maturity": [0.0, 0.3, 0.8, 1.0, 1.0, 1.0],
        "stock_weight": [0.2, 0.6, 1.3, 2.2, 3.1, 4.5],
        "catch_weight": [0.3, 0.8, 1.5, 2.4, 3.3, 4.6],
        "spawning_time": 0.3,
        "numbers": [1000.0, 600, 350, 200, 100, 90],
    },
    index=range(1, 7),
)


def quickly(function):
    """Compiled without optimising, which would take longer than the test."""
    return jax.jit(function, compiler_options={"xla_backend_optimization_level": 0})


def manual_example(containing):
    text = "".join(page.read_text(encoding="utf-8") for page in MANUAL.glob("*.md"))
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    (block,) = [block for block in blocks if containing in block]
    return block


def table(row, years, ages):
    return pd.DataFrame(np.tile(row, (len(years), 1)), index=years, columns=ages)


def stock_of(at_age=AT_AGE, last_catch=2009):
    """Surveyed to 2010, with the same biology in every year."""
    ages, fished = at_age.index, range(YEARS[0], last_catch + 1)
    return Stock(
        "made up",
        (Survey("survey", table(np.ones(len(ages)), YEARS, ages)),),
        catch_at_age=table(np.ones(len(ages)), fished, ages),
        catch_weight=table(at_age["catch_weight"], fished, ages),
        stock_weight=table(at_age["stock_weight"], YEARS, ages),
        maturity=table(at_age["maturity"], YEARS, ages),
        natural_mortality=table(at_age["m"], YEARS, ages),
        f_before_spawning=table(at_age["spawning_time"], YEARS, ages),
        m_before_spawning=table(at_age["spawning_time"], YEARS, ages),
    )


def states(at_age=AT_AGE, n_draws=1, spread=0.0):
    """N and F by draw, year and age. Mean recruitment is 1000 and Fbar 0.3, but for the spread."""
    random = np.random.default_rng(0)
    shape = n_draws, len(YEARS), len(at_age)
    n = np.tile(at_age["numbers"].fillna(1000.0).to_numpy(), (*shape[:2], 1))
    n[:, 0, 0] += len(YEARS) * (1000 - n[0, -1, 0])
    f = np.broadcast_to(0.3 * at_age["selectivity"] / at_age["selectivity"].loc[3:6].mean(), shape)
    return (values * np.exp(spread * random.standard_normal(shape)) for values in (n, f))


def builder(at_age=AT_AGE, n_draws=1, spread=0.0, *, stock=None, n=None, f=None, **model):
    """A model's `population`, without its sample."""
    usual_n, usual_f = states(at_age, n_draws, spread)
    n, f = usual_n if n is None else n, usual_f if f is None else f
    model = {"fbar_ages": (3, 6), "plus_group": True} | model
    return lambda settings, assumptions: age_structured(
        stock or stock_of(at_age),
        YEARS[: n.shape[1]],
        n,
        f,
        settings=settings,
        assumptions=assumptions,
        **model,
    )


def population(build=None, **settings):
    return (build or builder())(AdviceSettings(**settings), [])


def advice_for(build, rule="pstar", rule_settings=None, *, seed=1, rho=None, **settings):
    model = SimpleNamespace(
        stock=stock_of(), years=YEARS, population=lambda sample, *rest: build(*rest)
    )
    draws = SimpleNamespace(model=model, method="made up", sample=None, starts_at_optimum=False)
    rule = make_rule(rule, rule_settings) if isinstance(rule, str) else rule
    settings = {"shrink_recruits": 0} | settings
    return advise(draws, Policy.of(AdviceSettings(**settings), rule), seed, rho)


class Logistic(Population):
    max_f = 1.0  # F is the share of the stock that is caught
    b: jnp.ndarray
    r: jnp.ndarray
    k: jnp.ndarray

    def catch(self, f):
        return f * self.b

    def biomass(self, f):
        return self.b

    def advance(self, f, noise):
        b = self.b + self.r * self.b * (1 - self.b / self.k) - self.catch(f)
        return replace(self, b=jnp.maximum(b, 0.0))

    def reference_points(self):
        return ReferencePoints(fmsy=self.r / 2, bmsy=self.k / 2, unfished=self.k)


def logistic(b, r=0.4, k=1000.0, last_f=0.1):
    """A population as a user would write it, at the start of 2025."""
    b, r, k, last_f = np.broadcast_arrays(np.atleast_1d(b).astype(float), r, k, last_f)
    return Logistic(b, r, k, year=2025, last_catch_year=2024, last_f=last_f)
