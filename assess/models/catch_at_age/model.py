"""ASAP 3's model of a stock."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Self, cast

import jax
import numpy as np
import pandas as pd

from assess.errors import Assumption, InputError, SettingError
from assess.exhibit import Exhibit
from assess.models.catch_at_age.base import CatchAtAgeBase
from assess.models.catch_at_age.equations import Asap, penalties
from assess.models.catch_at_age.layout import Layout
from assess.models.catch_at_age.parameters import Declared, declare
from assess.models.catch_at_age.series import label
from assess.models.catch_at_age.settings import TABLE, CatchAtAgeSettings
from assess.models.catch_at_age.wham import model as wham
from assess.models.equations import Values
from assess.models.interface import Estimates, Model, Sample
from assess.models.recruit_curve import recruit_curve
from assess.population.interface import Population
from assess.population.recruitment import RecruitmentProcess
from assess.settings.advice import AdviceSettings
from assess.stock import Stock

_STEP_SLOPE, _FRESH_SLOPE = 0.1, 0.25
_FLAT_BEYOND = 4.0
"""A limb is flat so many slopes from its midpoint."""
_LEAST_BETA = 1e-12
"""As a share of unfished SSB. A steepness of 1 makes it 0."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AsapModel(CatchAtAgeBase):
    layout: Layout
    declared: Declared

    def peel(self, n_years: int) -> Self:
        """Every shape stays: the later steps and deviations are held at 0."""
        years = self.years[: len(self.years) - n_years]
        late = {name: 0.0 for name, year in self.declared.dates.items() if year > years[-1]}
        return replace(
            self.starting_at(late, fixed=True).without(self.observations.year > years[-1]),
            years=years,
            data=self.layout.data(years),
            constants=self.layout.constants(years),
        )

    def between(self, first: int, last: int) -> Self:
        if first != self.years[0]:
            raise InputError("This model can start later only through data.first_year.")
        return self.peel(self.years[-1] - last)

    def warm_up(self) -> Self | None:
        """The phase before, in which the parameters of the last one are held at their starts."""
        phases = {p.name: self.declared.phases[p.name] for p in self.parameters if not p.fixed}
        if len(set(phases.values())) < 2:
            return None
        last = max(phases.values())
        waiting = {p.name: p.start for p in self.parameters if phases.get(p.name) == last}
        return self.starting_at(waiting, fixed=True)

    def detours(self, estimates: Estimates) -> Iterator[Self]:
        """A limb that has become a step, or has left the ages, has no gradient to lead it back."""
        found = self._estimated(estimates)
        for midpoint, slope in self.declared.limbs:
            age, width = np.exp([found[midpoint], found[slope]])
            if width < _STEP_SLOPE or 1 - age > _FLAT_BEYOND * width:
                for edge in {max(np.floor(age), 1), np.ceil(age)}:
                    fresh = {midpoint: np.log(edge), slope: np.log(_FRESH_SLOPE)}
                    yield self.starting_at(found | fresh)

    def faults(self, estimates: Estimates) -> list[str]:
        found = self._estimated(estimates)
        return [
            f"{p.name} has reached ASAP's bound of {found[p.name]:g}, which then sets the stock's "
            "size. Check the units of the data, and give that index or the catch in others."
            for p in self.parameters
            if p.name.startswith(("log_q_", "log_scale")) and not p.fixed
            if np.isclose(found[p.name], self._declared_bounds(p.name)).any()
        ]

    def warnings(self, estimates: Estimates) -> list[str]:
        if not (penalty := self._penalties(estimates)["f_limit"]):
            return []
        return [
            f"F passes the limit of {self.settings.f_limit:g}, whose penalty ({penalty:.3g}) holds "
            f"it back. Check the catches of the years of high F, and {TABLE}.f_limit."
        ]

    def exhibits(self, estimates: Estimates) -> list[Exhibit]:
        derived = estimates.derived.set_index("quantity")["estimate"]
        curve = _curve(self._estimated(estimates)["steepness"], derived, 0.0)
        return [
            *super().exhibits(estimates),
            recruit_curve(curve, estimates, "median"),
            Exhibit(
                "objective",
                "fit",
                "Components of the objective",
                "As ASAP reports them, each times its emphasis. They leave out any prior of "
                "[parameters].",
                self.components(estimates).reset_index(),
            ),
        ]

    def components(self, estimates: Estimates) -> pd.Series:
        fitted = estimates.fitted
        # The constants of a total's normal density are not ASAP's.
        terms = fitted["nll"].where(fitted["age"].notna(), fitted["residual"] ** 2 / 2)
        found = terms.groupby(fitted["fleet"]).sum().to_dict()
        found |= {f"penalty: {name}": value for name, value in self._penalties(estimates).items()}
        constants = self.layout.objective_constants(self.years)
        values = {name: constants.get(name, 0) + found.get(name, 0) for name in constants | found}
        return pd.Series(values, name="value").rename_axis("component").loc[lambda v: v != 0]

    def population(
        self, sample: Sample, settings: AdviceSettings, assumptions: list[Assumption]
    ) -> Population:
        uses_curve = settings.reference == "msy" and settings.stock_recruit is None
        if self.stock.ages[0] != 1 and (uses_curve or settings.recruitment == "fitted"):
            raise SettingError(
                "advice.reference" if uses_curve else "advice.recruitment",
                "ASAP's curve links recruits to the SSB of the year before, which a forecast can "
                "follow only for recruits of age 1. Choose another value.",
            )
        drawn = [v for name, v in sample.parameters.items() if name.startswith("recruitment_dev")]
        later = np.reshape(drawn[: len(self.years) - 1], (-1, len(sample.states)))
        sd = np.sqrt(((later**2).sum(0) + later.sum(0) ** 2) / (len(self.years) - 1))
        curve = _curve(sample.parameters["steepness"], sample.derived, sd)
        return self.projected(sample, settings, assumptions, recruitment=curve)

    def _declared_bounds(self, name: str) -> tuple[float, float]:
        return next(p.bounds for p in self.declared.parameters if p.name == name)

    def _estimated(self, estimates: Estimates) -> dict[str, float]:
        """On the scale of estimation."""
        shown = zip(self.parameters, estimates.parameters["estimate"], strict=True)
        return {p.name: p.estimated(value) if p.shown_natural else value for p, value in shown}

    def _penalties(self, estimates: Estimates) -> dict[str, float]:
        found = self._estimated(estimates)
        theta = np.array([*found.values(), 0.0])
        keys = {name: theta[key.index] for name, key in self.keys.items()}
        values = {**self.data, **self.constants, **keys}
        values |= {p.name: found[p.name] for p in self.parameters if not p.keyed}
        terms = _penalties_of({name: np.asarray(value, float) for name, value in values.items()})
        return {name: float(term) for name, term in terms.items()}


@jax.jit
def _penalties_of(values: dict[str, np.ndarray]) -> dict[str, jax.Array]:
    return penalties(cast(Values, SimpleNamespace(**values)))


def _curve(
    steepness: np.ndarray | float, derived: dict, sd: np.ndarray | float
) -> RecruitmentProcess:
    alpha = 4 * steepness * derived["unfished_recruitment"] / (5 * steepness - 1)
    beta = derived["unfished_ssb"] * np.maximum((1 - steepness) / (5 * steepness - 1), _LEAST_BETA)
    return RecruitmentProcess("beverton-holt", np.log(alpha / beta), -np.log(beta), sd)


def build(stock: Stock, settings: CatchAtAgeSettings) -> Model:
    if settings.numbers != "asap":
        return wham.build(stock, settings)
    layout, years = Layout(stock, settings), stock.catch_years
    declared = declare(layout)
    return AsapModel(
        stock=stock,
        settings=settings,
        series=layout.series,
        layout=layout,
        declared=declared,
        equations=Asap(
            catches=tuple(map(label, layout.of_kind("landings", "discards"))),
            selecting=(*layout.names("landings"), *layout.names("index")),
        ),
        years=years,
        parameters=tuple(declared.parameters),
        keys=declared.keys,
        observations=layout.observations(),
        data=layout.data(years),
        constants=layout.constants(years),
    )
