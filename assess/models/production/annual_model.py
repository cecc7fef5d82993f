"""The observation-error and the state-space model of a stock."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from assess.errors import Assumption, SettingError
from assess.models.interface import Estimates, Reporting, Sample
from assess.models.observations import Observations
from assess.models.parameters import KeyedParameters
from assess.models.priors import Prior
from assess.models.production import inputs, verdicts
from assess.models.production.annual import ObservationError, ProcessError
from assess.models.production.base import ProductionModel
from assess.models.production.inputs import ProductionData, add_by_index, add_one, error_sd
from assess.models.production.priors import preset_priors
from assess.models.production.reading import Fitted
from assess.models.production.settings import ProductionSettings
from assess.models.production.starts import Guess, by_status, guesses
from assess.models.production.status import implied_status, status_term
from assess.population.production import Annual, AnnualPast, deterministic_msy
from assess.settings.advice import AdviceSettings
from assess.stock import Stock

_ROWS_PADDED_TO = 32  # so that next year's data find this year's programs in the cache
_NO_BOUNDS = np.array([-1e9, 1e9])


@dataclass(frozen=True, eq=False, kw_only=True)
class AnnualModel(ProductionModel):
    def restarts(self) -> Iterator[Self]:
        found = guesses(self)
        yield from map(self.started_at, found)
        yield from map(self.started_at, by_status(self, found[0]))

    def started_at(self, guess: Guess) -> Self:
        return self.starting_at(guess.starts)

    def final_stock(
        self, sample: Sample, settings: AdviceSettings, assumptions: list[Assumption]
    ) -> Annual:
        if settings.f_noise:
            raise SettingError("advice.f_noise", "only the spict form has a random walk in F.")
        r, k, n = (self.natural_draws(name, sample) for name in ("log_r", "log_K", "log_n"))
        is_noisy = settings.process_error and self.states is not None
        biomass = sample.series["biomass"]
        text = "F is the harvest rate, catch over the biomass on 1 January, and is at most 1."
        assumptions.append(Assumption(text))
        return Annual(
            biomass[:, -1],
            r,
            k,
            n,
            self.natural_draws("log_sigma", sample) if is_noisy else np.zeros(len(r)),
            deterministic_msy(r, k, n),
            year=self.years[-1],
            last_catch_year=self.years[-2],
            last_f=sample.series["f"][:, -2].clip(max=Annual.max_f),
            last_catch_f=sample.series["f"][:, -2],
            past=AnnualPast(biomass[:, :-1]),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class ObservationErrorModel(AnnualModel):
    def ending(self, year: int) -> Self:
        """The arrays keep their rows, and so their compiled programs."""
        return replace(self, years=range(self.years[0], year + 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class ProcessErrorModel(AnnualModel):
    @property
    def priors(self) -> list[Prior | None]:
        """A vague prior does not hold for an index that a peel has left without values."""
        priors, has_values = super().priors, self.observations.seen.any(axis=0)
        for key in ("log_q", "log_tau"):
            index = self.keys[key].index[0]
            for position in set(index) - set(index[has_values]):
                if (prior := priors[position]) and not prior.is_normal:
                    priors[position] = None
        return priors

    def started_at(self, guess: Guess) -> Self:
        assert self.states is not None
        starts = dict(guess.starts)
        for p in self.parameters:
            low, high = p.allowed
            margin = min(0.1, (high - low) / 4)
            starts[p.name] = float(
                np.clip(starts.get(p.name, p.start), low + margin, high - margin)
            )
        states = np.zeros_like(self.states)
        states[:, 0] = np.log(guess.depletion)
        return replace(self.starting_at(starts), states=states)

    def faults(self, estimates: Estimates) -> list[str]:
        found = estimates.parameters["estimate"]
        faults = super().faults(estimates)
        if self._has_guessed_scale:
            faults += verdicts.unmarked_faults(Fitted(self, self.settings, estimates))
        presets = preset_priors(self.stock, self.settings).values()
        return faults + [
            f"{p.name} has reached a bound of the {self.settings.priors} priors, at "
            f"{np.exp(x):.3g}. Give it a prior of your own under [parameters]."
            for p, prior, x in zip(self.parameters, self.priors, found, strict=True)
            if prior in presets and min(x - p.allowed[0], p.allowed[1] - x) < 0.01
        ]

    @property
    def _has_guessed_scale(self) -> bool:
        """Whether only the default prior on K, which the user did not choose, gives it a scale."""
        k, *qs = (p for p in self.parameters if p.name.startswith(("log_K", "log_q")))
        return (
            self.settings.q_prior == "log-uniform"
            and k.prior == preset_priors(self.stock, self.settings)["log_K"]
            and not any(p.fixed for p in (k, *qs))
            and not any(status.prior for status in self.implied)
            and all(q.prior in (None, Prior()) for q in qs)
        )


def observation_error(stock: Stock, settings: ProductionSettings) -> ObservationErrorModel:
    given = ProductionData.of(stock, settings)
    n_rows = -(-len(given.years) // _ROWS_PADDED_TO) * _ROWS_PADDED_TO
    rows = range(given.years[0], given.years[0] + n_rows)
    keyed = _parameters(given, settings, rows, "log_sigma")
    model = ObservationErrorModel(
        stock=stock,
        settings=settings,
        equations=ObservationError(status_term(settings.status_prior)),
        implied=implied_status(settings.status_prior),
        years=given.years,
        parameters=tuple(keyed.parameters),
        keys=keyed.keys,
        observations=Observations.from_tables(given.log_indices, rows, tuple(given.log_indices)),
        data=_data(given, settings, rows),
        constants={"timing": given.timing},
        reporting=Reporting(linear_draws=True),
    )
    return next(model.restarts())


def state_space(stock: Stock, settings: ProductionSettings) -> ProcessErrorModel:
    given = ProductionData.of(stock, settings)
    years = given.years
    keyed = _parameters(given, settings, years, "log_tau")
    add_one(keyed, error_sd("log_sigma", "the process error in log biomass", 0.07))
    preset, parameters = preset_priors(stock, settings), keyed.parameters
    for name, key in keyed.keys.items():
        for i in set(np.ravel(key.index)) - {-1}:
            parameters[i] = replace(parameters[i], prior=preset.get(name))
    bounds = np.log(settings.depletion_bounds) if settings.depletion_bounds else _NO_BOUNDS
    state_names = ("log B/K", "log true/reported catch")[: 2 if settings.catch_sd else 1]
    model = ProcessErrorModel(
        stock=stock,
        settings=settings,
        equations=ProcessError(bool(settings.catch_sd), status_term(settings.status_prior)),
        implied=implied_status(settings.status_prior),
        years=years,
        parameters=tuple(parameters),
        keys=keyed.keys,
        observations=Observations.from_tables(given.log_indices, years, tuple(given.log_indices)),
        data={
            **_data(given, settings, years),
            "has_process_error": np.asarray(years) >= (settings.process_error_from or years[0]),
        },
        constants={
            "timing": given.timing,
            "catch_sd": settings.catch_sd or 0.0,
            "log_depletion_bounds": bounds,
        },
        states=np.zeros((len(years), len(state_names))),
        state_names=state_names,
    )
    return next(model.restarts())


def _parameters(
    given: ProductionData, settings: ProductionSettings, rows: range, sd_name: str
) -> KeyedParameters:
    keyed, indices, psi = (
        KeyedParameters(len(rows)),
        [*given.log_indices],
        settings.initial_depletion,
    )
    add_one(keyed, inputs.R)
    add_one(keyed, inputs.K)
    add_one(keyed, inputs.PSI, None if isinstance(psi, str) else psi)
    add_one(keyed, inputs.N, inputs.fixed_shape(settings))
    add_by_index(keyed, inputs.Q, indices, settings.shared_q or ())
    share_sd = [indices] if settings.index_sd == "shared" else []
    add_by_index(keyed, error_sd(sd_name, "the log index"), indices, share_sd)
    return keyed


def _data(
    given: ProductionData, settings: ProductionSettings, rows: range
) -> dict[str, np.ndarray]:
    se = np.pad(np.nan_to_num(given.se), ((0, len(rows) - len(given.se)), (0, 0)))
    return {**given.catch_data(rows), "known_variance": se**2 + (settings.minimum_sd or 0.0) ** 2}
