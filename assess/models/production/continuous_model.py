"""SPiCT's model of a stock."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from assess.errors import Assumption
from assess.models.interface import Reporting, Sample
from assess.models.observations import Observations
from assess.models.parameters import KeyedParameters, Parameter
from assess.models.priors import Prior
from assess.models.production import inputs
from assess.models.production.base import ProductionModel
from assess.models.production.continuous import VAGUE_LOG_START, VAGUE_SD, ContinuousTime
from assess.models.production.inputs import ProductionData, add_by_index, add_one, error_sd
from assess.models.production.settings import ProductionSettings
from assess.models.production.status import implied_status, status_term
from assess.population.production import Continuous, ContinuousPast, Msy, bmsy_share
from assess.settings.advice import AdviceSettings
from assess.stock import CATCH_FLEET, NO_AGE, Stock

_DEFAULT_SD = 2.0
_VAGUE_SHAPE = Prior(math.log(2), VAGUE_SD)
_IMPLIED = (
    inputs.R,
    inputs.PSI,
    Parameter("log_alpha", 0.0, about="the ratio of each index's sd to the process sd of biomass"),
    Parameter("log_beta", 0.0, about="the ratio of the catch's sd to the process sd of F"),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class ContinuousModel(ProductionModel):
    def __post_init__(self) -> None:
        """Give the equations the priors on functions of parameters. As in SPiCT, none is vague."""
        super().__post_init__()
        r, psi, alpha, beta = (p.prior for p in self.implied[: len(_IMPLIED)])
        psi, vague = psi or Prior(VAGUE_LOG_START, VAGUE_SD), Prior(0.0, VAGUE_SD)
        terms = [(r or vague, r is not None), (beta or vague, True)]
        terms += [(alpha or vague, bool(seen.any())) for seen in self.observations.seen.T[1:]]
        constants = {
            "psi_prior": np.array([psi.mean, psi.sd]),
            "implied_priors": np.array([(p.mean, p.sd, applies) for p, applies in terms]).T,
        }
        object.__setattr__(self, "constants", {**self.constants, **constants})

    def restarts(self) -> Iterator[Self]:
        """A free shape can have a second optimum, with less process noise and another status."""
        free = {p.name: p.start for p in self.parameters if not p.fixed}
        if "log_n" in free:
            larger = {name: x - 0.5 for name, x in free.items() if name.startswith("log_q")}
            larger |= {name: x + 0.5 for name, x in free.items() if name == "log_K"}
            yield self.starting_at(larger | {"log_n": math.log(4), "log_sd_b": math.log(0.03)})

    def with_prior(self, name: str, prior: Prior | None) -> Self:
        return super().with_prior(name, prior or (_VAGUE_SHAPE if name == "log_n" else None))

    def final_stock(
        self, sample: Sample, settings: AdviceSettings, assumptions: list[Assumption]
    ) -> Continuous:
        derived, biomass = sample.derived, sample.series["biomass"]
        # K follows from Bmsy, so that a draw's curve and its reference points always agree.
        n = self.natural_draws("log_n", sample)
        curve = derived["r"], derived["bmsy_det"] / bmsy_share(n), n
        sd, sd_f = (self.natural_draws(name, sample) for name in ("log_sd_b", "log_sd_f"))
        if not settings.f_noise:
            text = "F keeps its stated value through each projected year, without its random walk."
            assumptions.append(Assumption(text, "advice.f_noise"))
        return Continuous(
            biomass[:, -1],
            *curve,
            sd * settings.process_error,
            Msy(derived["fmsy"], derived["bmsy"], derived["msy"]),
            sd_f * settings.f_noise,
            # Independent of the sample, whose order the seed sets.
            np.random.default_rng(0).standard_normal((len(sd), 2 * self.settings.steps)),
            year=self.years[-1],
            last_catch_year=self.years[-2],
            last_f=sample.series["f"][:, -1],
            last_catch_f=np.exp(sample.states[:, -2, 1::2]).mean(axis=1),
            past=ContinuousPast(biomass[:, :-1], *curve, sd, self.settings.steps),
        )


def spict(stock: Stock, settings: ProductionSettings) -> ContinuousModel:
    given = ProductionData.of(stock, settings)
    years, indices, catch = given.years, [*given.log_indices], given.catch.where(given.catch > 0)
    ratio = Prior(0.0, _DEFAULT_SD) if settings.priors == "spict" else None
    shape = replace(_VAGUE_SHAPE, sd=_DEFAULT_SD) if ratio else _VAGUE_SHAPE
    keyed, steps, status = KeyedParameters(len(years)), settings.steps, settings.status_prior
    add_one(keyed, Parameter("log_m", 0.0, about="MSY without noise", remedy=inputs.GROWTH_REMEDY))
    add_one(keyed, inputs.K)
    add_by_index(keyed, inputs.Q, indices, settings.shared_q or ())
    add_one(keyed, replace(inputs.N, prior=shape), inputs.fixed_shape(settings))
    add_one(keyed, error_sd("log_sd_b", "the process error in log biomass"))
    add_one(keyed, error_sd("log_sd_f", "the random walk in log F"))
    add_by_index(keyed, error_sd("log_sd_i", "the log index"), indices)
    add_one(keyed, error_sd("log_sd_c", "the log catch"))

    se = pd.DataFrame(given.se)
    relative_sd = np.column_stack([np.ones(len(years)), (se / se.mean()).fillna(1.0)])
    tables = {CATCH_FLEET: np.log(catch), **given.log_indices}
    log_k = math.log(4 * catch[NO_AGE].max())
    starts = {"log_m": math.log(catch[NO_AGE].mean()), "log_K": log_k}
    for position, table in zip(
        keyed.keys["log_q"].index[0], given.log_indices.values(), strict=True
    ):
        starts[keyed.parameters[position].name] = table[NO_AGE].max() - log_k
    log_f = np.log(catch[NO_AGE].reindex(years).ffill().bfill().to_numpy()) - log_k + math.log(2)
    model = ContinuousModel(
        stock=stock,
        settings=settings,
        equations=ContinuousTime(steps, status_term(status)),
        years=years,
        parameters=tuple(keyed.parameters),
        reporting=Reporting(linear_draws=True),
        implied=(
            *_IMPLIED[:2],
            *(replace(p, prior=ratio) for p in _IMPLIED[2:]),
            *implied_status(status),
        ),
        keys=keyed.keys,
        observations=Observations.from_tables(tables, years, tuple(indices)),
        data={**given.catch_data(years), "relative_sd": relative_sd},
        constants={
            "points": np.eye(steps)[np.floor(given.timing * steps + 0.5).astype(int)],
            "is_stochastic": float(settings.reference_points == "stochastic"),
        },
        states=np.tile(np.column_stack([np.full(len(years), log_k - math.log(2)), log_f]), steps),
        state_names=tuple(f"log {x} at {i}/{steps}" for i in range(steps) for x in "BF"),
    )
    return model.starting_at(starts)
