"""The errors of the Canadian mackerel study's program, kept only to reproduce its tables.

Each function returns what it is given, unless the study's `slips` name an error in it.
"""

from dataclasses import field, replace
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from assess.arrays import Scalar
from assess.models.interface import Model
from assess.mse.operating_models import surveys
from assess.mse.operating_models.fishery import Demand, Fishery, Foreign
from assess.mse.operating_models.interface import YearNoise
from assess.mse.operating_models.one_stock import Aged, AgeSurveys, Recruits
from assess.population.biology import Biology
from assess.population.interface import STATIC
from assess.population.recruitment import RecruitmentProcess
from assess.settings.mse import StudyFile


def in_curve(curve: RecruitmentProcess, study: StudyFile) -> RecruitmentProcess:
    return curve.shifted(-(curve.sd**2) / 2) if "median-as-mean" in study.slips else curve


def in_timing(
    biology: Biology, by_age: AgeSurveys, model: Model, study: StudyFile
) -> tuple[Biology, AgeSurveys]:
    if "f-before-spawning" not in study.slips or surveys.f_acts(model):
        return biology, by_age
    share = surveys.table(model, "f_before_spawning")[-1]
    return biology._replace(f_before=share), by_age._replace(f_before=by_age.m_before)


def in_stock(truth: Aged, study: StudyFile) -> Aged:
    if "deviation-from-last-recruits" in study.slips:
        truth = replace(truth, recruits=_FromLastRecruits(**vars(truth.recruits)))
    return _NextYearsBiology(**vars(truth)) if "next-years-biology" in study.slips else truth


def in_fishery(fishery: Fishery, study: StudyFile) -> Fishery:
    if "one-foreign-draw" in study.slips and fishery.foreign is not None:
        fishery = replace(fishery, foreign=_OneDraw(**vars(fishery.foreign), z=0.0))
    rounds, formula = "whole-tonnes" in study.slips, "shortfall-formula" in study.slips
    if rounds or formula:
        return _Miscounted(**vars(fishery), whole_tonnes=rounds, shortfall_formula=formula)
    return fishery


def in_probability(share: np.ndarray, study: StudyFile) -> np.ndarray:
    return share.round(2) if "rounded-probability" in study.slips else share


class _FromLastRecruits(Recruits):
    def recruits(self, last: Array, ssb: Array, noise: Array) -> Array:
        deviation = jnp.log(last) - self.curve.log_median(ssb)
        return Recruits.recruits(replace(self, deviation=deviation), last, ssb, noise)


class _NextYearsBiology(Aged):
    def _lived_under(self, following: Biology) -> Biology:
        return following


class _OneDraw(Foreign):
    z: Scalar

    def year(self, step: Array, tac: Array, biomass: Array, noise: Array) -> tuple[Self, Array]:
        z = jnp.where(step > 0, self.z, noise[1])
        later, catch = super().year(step, tac, biomass, jnp.stack([noise[0], z]))
        return replace(later, z=z), catch


class _Miscounted(Fishery):
    whole_tonnes: bool = field(metadata=STATIC)
    shortfall_formula: bool = field(metadata=STATIC)

    def streams(self, n_areas: int) -> dict[str, int]:
        return super().streams(n_areas) | {"shortfall": 1}

    def demand(
        self, step: Array, tac: Array, biomass: Array, noise: YearNoise
    ) -> tuple[Self, Demand]:
        later, demand = super().demand(step, self._rounded(tac), biomass, noise)
        return later, demand._replace(total=self._rounded(demand.total))

    def domestic(self, demand: Demand, removals: Array, noise: YearNoise) -> Array:
        removals, foreign = self._rounded(removals), self._rounded(demand.foreign)
        catch = super().domestic(demand._replace(foreign=foreign), removals, noise)
        shortfall = self._rounded(demand.landed) + self._rounded(demand.unreported) + foreign
        shortfall -= removals
        if self.shortfall_formula:
            lost = jnp.minimum((0.5 + 0.1 * noise["shortfall"]) * foreign, shortfall)
            catch = jnp.where(shortfall > 1, jnp.maximum(removals - lost, 0.0), catch)
        if self.whole_tonnes:
            catch = jnp.where(shortfall == 1, removals - jnp.minimum(foreign, 1), catch)
        return catch

    def _rounded(self, weight: Array) -> Array:
        return jnp.round(weight) if self.whole_tonnes else weight
