"""Process models of weights, maturity and natural mortality.

Each is a normal field over years and ages, with precision I + phi0 G_year + phi1 G_cohort
(+ phi2 G_plus) for graph Laplacians G. The field runs on for ten years past its data. Those years
are integrated out exactly, by writing each year given the one before it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import jax
import numpy as np
import pandas as pd
from jax import Array
from jax import numpy as jnp
from jax.scipy.special import expit

from assess.models.distributions.correlation import eliminated
from assess.models.distributions.non_normal import Beta
from assess.models.distributions.normal import Distribution, Normal
from assess.models.observations import Block, Observations
from assess.models.parameters import Key, Parameter
from assess.models.state_space.declaring import Declarations, in_turn, kind, numbered
from assess.models.state_space.settings import StateSpaceSettings
from assess.models.state_space.year import YearState
from assess.stock import Stock

_YEARS_AHEAD = 10
_YEARS_PADDED_TO = 16
_MARGIN = 0.5e-6  # of maturity from 0 and 1
_MOST_PRECISE = 1000.0
_NO_LINK = -100.0
_LINKS = "years", "cohorts", "years in the plus group"
_BLOCKS = {
    "stock_weight": ("logPhiSW", "logSdProcLogSW", "meanLogSW", "logSdLogSW"),
    "catch_weight": ("logPhiCW", "logSdProcLogCW", "meanLogCW", "logSdLogCW"),
    "maturity": ("logPhiMO", "logSdProcLogitMO", "meanLogitMO", "logSdMO"),
    "natural_mortality": ("logPhiNM", "logSdProcLogNM", "meanLogNM", "logSdLogNM"),
}


class Field(NamedTuple):
    table: str
    name: str
    """As a fleet of observations."""
    observed: np.ndarray
    """Model years by ages, on the scale of the likelihood. NaN is a gap."""
    filled: np.ndarray
    """The same without gaps, on the scale of the field."""
    last_year: int


def fields_of(stock: Stock, settings: StateSpaceSettings) -> list[Field]:
    fields = []
    for table in filter(settings.biology.__contains__, _BLOCKS):
        is_of_catch = table == "catch_weight"
        for owner in stock.catch_fleets if is_of_catch else (stock,):
            given = getattr(owner, table)
            last = min(stock.years[-1], given.index[-1])
            known = given.mask(owner.gaps[table]) if table in owner.gaps else given
            known = known.loc[:last].reindex(index=stock.years, columns=stock.ages).to_numpy(float)
            filled = stock.on_years(given, stock.years)
            if table == "maturity":
                filled = filled.clip(0.002, 0.998)
                scaled = (
                    _MARGIN + (1 - 2 * _MARGIN) * known.clip(0, 1),
                    np.log(filled / (1 - filled)),
                )
            else:
                filled = pd.DataFrame(filled).where(filled > 0).ffill(axis=1).bfill(axis=1)
                scaled = np.log(np.where(known > 0, known, np.nan)), np.log(np.asarray(filled))
            whose = f" of {owner.name}" if is_of_catch and stock.split_catch else ""
            fields.append(Field(table, table.replace("_", " ") + whose, *scaled, int(last)))
    return fields


def observations_of(fields: list[Field], stock: Stock) -> Observations:
    tables = {
        field.name: pd.DataFrame(field.observed, stock.years, stock.ages).loc[: field.last_year]
        for field in fields
    }
    return Observations.from_tables(tables, stock.years, blocks=map(_block, fields))


def _block(field: Field) -> Block:
    block = Block(field.name, "auxiliary", label=f"Log {field.name}", predictable=False)
    if field.table == "maturity":
        return replace(block, scale="natural", label="Share mature")
    return block


@dataclass(frozen=True)
class Fields:
    tables: tuple[str, ...]
    n_ages: int
    n_years: int
    """How many years ahead `computed` reaches."""

    @classmethod
    def declared(cls, into: Declarations, stock: Stock, settings: StateSpaceSettings) -> Self:
        fields = fields_of(stock, settings)
        for table in dict.fromkeys(field.table for field in fields):
            _declare(into, stock, settings, [field for field in fields if field.table == table])
        n_years = -(-(len(stock.years) + _YEARS_AHEAD) // _YEARS_PADDED_TO) * _YEARS_PADDED_TO
        return cls(tuple(field.table for field in fields), len(stock.ages), n_years)

    def links(self, keys: dict[str, Key]) -> Key:
        """Fields by their three log phi, taken out of `keys`."""
        rows = [keys.pop(f"{table}_log_phi").index[0] for table in dict.fromkeys(self.tables)]
        return Key(np.vstack(rows), _NO_LINK)

    def key(self, last_years: list[int], years: range) -> Key:
        """Each model year's part of `computed`, for fields whose data end in `last_years`."""
        shape = len(self.tables), self.n_years, 2, self.n_ages, 2 * self.n_ages + 1
        own = np.asarray(years)[:, None]
        left = (np.minimum(last_years, years[-1]) + _YEARS_AHEAD - own).clip(0)
        positions = np.arange(np.prod(shape)).reshape(shape)
        return Key(positions[np.arange(shape[0]), left, 1 * (own == years[0])], computed=True)

    def computed(self, log_phi: Array) -> Array:
        """By years left and by later or first year: each age's weights on last year's and this
        year's other departures from the mean, and its sd in units of the field's."""
        identity, oldest = np.eye(self.n_ages), np.diag(np.arange(self.n_ages) == self.n_ages - 1)
        links = jnp.tensordot(
            jnp.exp(log_phi), np.stack([identity, np.eye(self.n_ages, k=-1), oldest]), 1
        )
        backward = jnp.stack([links, 0 * links])

        def year_before(ahead: Array, _: None) -> tuple[Array, Array]:
            """`ahead` is the precision that the later years lend this one."""
            precision = identity * (1 + backward.sum(-1))[..., None] + ahead
            lower, own = jax.vmap(eliminated)(precision)
            through, own = lower @ backward, own[..., None]
            others = -(lower @ precision) * np.tri(self.n_ages, k=-1).T
            row = jnp.concatenate([through, others, jnp.sqrt(own)], axis=-1) / own
            return jnp.diag(links.sum(0)) - through[0].T @ (through[0] / own[0]), row

        return jax.lax.scan(year_before, 0 * links, length=self.n_years)[1].ravel()

    def process(self, year: YearState, last: YearState) -> Distribution:
        mean, sd = self._by_field(year, "mean"), jnp.exp(self._by_field(year, "log_sd_process"))
        weights, scale = year.given.field_steps[..., :-1], year.given.field_steps[..., -1]
        departures = jnp.hstack([last.fields - mean, year.fields - mean])
        shift = (weights * departures[:, None]).sum(-1)
        return Normal(mean.ravel(), (sd * scale).ravel(), shift=shift.ravel())

    def observe(self, year: YearState) -> list[Distribution]:
        spreads = self._by_field(year, "spread")
        return [
            Beta(expit(field), _MOST_PRECISE * expit(spread), _MARGIN)
            if table == "maturity"
            else Normal(field, jnp.exp(spread))
            for table, field, spread in zip(self.tables, year.fields, spreads, strict=True)
        ]

    def _by_field(self, year: YearState, what: str) -> Array:
        return jnp.vstack([getattr(year.given, f"{t}_{what}") for t in dict.fromkeys(self.tables)])


def _declare(
    into: Declarations, stock: Stock, settings: StateSpaceSettings, fields: list[Field]
) -> None:
    """The parameters of one table's fields. Each key has a row for each field."""
    table, n = fields[0].table, len(fields)
    process, title, at = settings.biology[table], table.replace("_", " "), f"biology.{table}"  # type: ignore[index]
    phi, process_sd, mean, spread = _BLOCKS[table]
    links = _LINKS[: 2 + process.plus_group]
    key = np.pad(
        np.arange(n * len(links)).reshape(n, -1), [(0, 0), (0, 3 - len(links))], constant_values=-1
    )
    abouts = [f"link of {field.name} along {link}" for field in fields for link in links]
    into.add(f"{table}_log_phi", key, in_turn([kind(phi, 1.0, x, at, "share") for x in abouts]))
    each = [kind(process_sd, -1.0, f"process sd of {field.name}", at, "sd") for field in fields]
    into.add(f"{table}_log_sd_process", np.arange(n)[:, None], in_turn(each))

    labels = [(field.name * (n > 1), age) for field in fields for age in stock.ages]
    shape = n, len(stock.ages)
    key = np.broadcast_to(process.mean or [], shape)
    means = np.array([field.filled.mean(axis=0) for field in fields])
    patterns = numbered(kind(mean, 0.0, f"mean {title}", f"{at}.mean"), key.ravel(), labels)
    starts = [float(means[key == k].mean()) if k in key else 0.0 for k in range(len(patterns))]
    scale = "logit" if table == "maturity" else "log"
    each = [replace(p, start=x, scale=scale) for p, x in zip(patterns, starts, strict=True)]  # type: ignore[arg-type]
    into.add(f"{table}_mean", key, each)

    if table == "maturity":
        precision = Parameter(
            spread, -2.0, scale="logit", role="share", about="maturity data's precision, 1 at most"
        )
        into.add(f"{table}_spread", np.zeros(shape), in_turn([precision]))
        return
    key = np.broadcast_to(process.variance or [], shape)
    pattern = kind(spread, -2.5, f"observation sd of {title}", f"{at}.variance", "sd")
    pattern = replace(pattern, least_log_sd=-16.0)  # the values of another model have no error
    into.add(f"{table}_spread", key, numbered(pattern, key.ravel(), labels))
