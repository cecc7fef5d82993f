"""Recaptures of tagged fish, which measure the numbers in the year of release."""

from dataclasses import replace

import numpy as np
import pandas as pd
from jax import numpy as jnp
from jax.scipy.special import expit

from assess.models.distributions.non_normal import NegativeBinomial
from assess.models.observations import NO_BLOCK, Block, Observations
from assess.models.parameters import Parameter
from assess.models.state_space.declaring import Declarations, in_turn
from assess.models.state_space.year import YearState
from assess.stock import TAG_FLEET, Stock

_SLOTS_PADDED_TO = 16
_FISH_PER_UNIT = 1000
_SURVIVAL = Parameter(
    "logitReleaseSurvival", 0.0, scale="logit", role="share", about="survival of tagging"
)
_BLOCK = Block(
    TAG_FLEET,
    "auxiliary",
    scale="natural",
    label="Tags recaptured",
    dispensable=True,
    predictable=False,
)
_PRECISION = Parameter("logitRecapturePhi", 0.0, about="precision of recaptures")


def observations_of(stock: Stock) -> Observations:
    """One slot for each record of a release year."""
    records = _records(stock)
    fleet = _on_grid(records, 0, stock, NO_BLOCK)
    year = np.broadcast_to(np.asarray(stock.years)[:, None], fleet.shape)
    age = _on_grid(records, records["age"], stock, stock.ages[0])
    value = _on_grid(records, records["recaptured"], stock, np.nan)
    return Observations((_BLOCK,), fleet, year, age, value)


def declare(into: Declarations, stock: Stock) -> None:
    records = _records(stock)
    types = sorted(set(records["type"]))
    key = _on_grid(records, np.searchsorted(types, records["type"]), stock, -1)
    for name, pattern in {"logit_tag_survival": _SURVIVAL, "log_tag_precision": _PRECISION}.items():
        each = [replace(pattern, about=f"{pattern.about}: type {t}") for t in types]
        into.add(name, key, in_turn(each), by_year=True)
    # SAM drops the fractions of both counts.
    chances = np.floor(records["released"]) * np.floor(records["scanned"]) / _FISH_PER_UNIT
    into.data["tag_chances"] = _on_grid(records, chances.clip(lower=1e-9), stock, 1.0)
    into.data["tag_age"] = _on_grid(records, records["age"] - stock.ages[0], stock, 0)


def recaptures(year: YearState) -> NegativeBinomial:
    given = year.given
    log_n = (given.tag_age[:, None] == np.arange(len(year.log_n))) @ year.log_n
    mean = expit(given.logit_tag_survival) * given.tag_chances * jnp.exp(-log_n)
    return NegativeBinomial(mean, jnp.exp(given.log_tag_precision))


def _records(stock: Stock) -> pd.DataFrame:
    tags = stock.table("tags")
    age = (tags["release_year"] - tags["year_class"]).clip(upper=stock.ages[-1])
    return tags.assign(age=age, slot=tags.groupby("release_year").cumcount())


def _on_grid(records: pd.DataFrame, values: object, stock: Stock, empty: float) -> np.ndarray:
    n_slots = -(-(records["slot"].max() + 1) // _SLOTS_PADDED_TO) * _SLOTS_PADDED_TO
    grid = np.full((len(stock.years), n_slots), empty)
    grid[records["release_year"].astype(int) - stock.years[0], records["slot"]] = values
    return grid
