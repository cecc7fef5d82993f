"""What the three forms share: peels, checks, figures and the door to the advice."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from assess.errors import Assumption, SettingError
from assess.exhibit import Exhibit
from assess.models.interface import Alternative, Estimates, Model, Sample
from assess.models.production import exhibits, verdicts
from assess.models.production.reading import Fitted
from assess.models.production.settings import AGE_ADVICE, ProductionSettings
from assess.models.production.status import status_values
from assess.population.interface import Population
from assess.settings.advice import AdviceSettings

_LOG_2 = math.log(2)


@dataclass(frozen=True, eq=False, kw_only=True)
class ProductionModel(Model, ABC):
    """Its last year is the one after the last catch."""

    size: ClassVar[str] = "biomass"

    settings: ProductionSettings

    def __post_init__(self) -> None:
        if given := self.settings.status_prior:
            applies, prior = status_values(self, given)
            object.__setattr__(self, "data", {**self.data, "has_status_prior": applies})
            object.__setattr__(self, "constants", {**self.constants, "status_prior": prior})

    @abstractmethod
    def final_stock(
        self, sample: Sample, settings: AdviceSettings, assumptions: list[Assumption]
    ) -> Population: ...

    def population(
        self, sample: Sample, settings: AdviceSettings, assumptions: list[Assumption]
    ) -> Population:
        for key in AGE_ADVICE:
            if getattr(settings, key) not in (AdviceSettings.model_fields[key].default, "msy"):
                raise SettingError(
                    f"advice.{key}", "a production model has no ages to apply it to. Remove it."
                )
        return self.final_stock(sample, settings, assumptions)

    def peel(self, n_years: int) -> Self:
        """Catches and indices lose the same years; an index that is a year ahead stays so."""
        observations, end = self.observations, self.years[-1] - n_years
        is_ahead = (observations.seen & (observations.year == self.years[-1])).any(axis=0)
        fished = observations.year[:, 0] < end
        data = {name: self.data[name] * fished for name in ("catch", "has_catch")}
        model = replace(self, data={**self.data, **data})
        return model.without(observations.year >= end + is_ahead).ending(end)

    def ending(self, year: int) -> Self:
        return self.between(self.years[0], year)

    def alternatives(self) -> list[Alternative]:
        """Indices are relative, so they say little of how depleted the stock was at first."""
        psi = next((p for p in (*self.parameters, *self.implied) if p.name == "log_psi"), None)
        if psi is None:
            held = self.keys["log_psi"]
            value, key, about = held.otherwise, "production.initial_depletion", ""
            halved = replace(held, otherwise=value - _LOG_2)
            model = replace(self, keys={**self.keys, "log_psi": halved})
        elif psi.fixed:
            value, key, about = psi.start, "parameters.psi.start", ""
            model = self.starting_at({psi.name: value - _LOG_2}, fixed=True)
        elif psi.prior:
            prior = psi.prior.as_normal(psi.start)
            value, key, about = prior.mean, "parameters.psi.prior", "about "
            model = self.with_prior(psi.name, replace(prior, mean=value - _LOG_2))
        else:
            return []
        text = (
            f"The stock is assumed to have been at {about}{math.exp(value):.0%} of its unfished "
            f"size in {self.years[0]}, when the catches begin."
        )
        return [Alternative(Assumption(text, key), "At half that value", model)]

    def faults(self, estimates: Estimates) -> list[str]:
        return list(verdicts.faults(Fitted(self, self.settings, estimates)))

    def warnings(self, estimates: Estimates) -> list[str]:
        return list(verdicts.warnings(Fitted(self, self.settings, estimates)))

    def exhibits(self, estimates: Estimates) -> list[Exhibit]:
        return exhibits.production_curve(Fitted(self, self.settings, estimates))

    def natural_draws(self, name: str, sample: Sample) -> np.ndarray:
        return np.exp(self.last_of_key(name, sample))
