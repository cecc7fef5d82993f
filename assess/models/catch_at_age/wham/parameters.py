"""The parameters and the latent states, with starting values that the data suggest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logit

from assess.errors import SettingError
from assess.models.catch_at_age.wham.data import Selectivity, WhamData
from assess.models.catch_at_age.wham_settings import TABLE, Correlation, LatentDeviations
from assess.models.cohorts import curve_start
from assess.models.parameters import NO_PARAMETER, Key, Parameter

_USUAL_F = 0.4
_NO_F = -30.0
"""Log F in a year whose catch is 0."""
_LIMBS = ("a50", "slope", "falling_a50", "falling_slope")
_SPREAD_REMEDY = f"Remove this process from [{TABLE}], or give the parameter a prior."
_HOLD = "Hold it with a phase of -1 in its curve, or choose a form with fewer parameters."


class LatentState(NamedTuple):
    """One latent state of each year, and the process that it belongs to."""

    name: str
    is_latent: np.ndarray
    """By year. In the other years it is at its `level`."""
    sigma: Parameter
    rho_age: Parameter | None = None
    rho_year: Parameter | None = None
    follows: bool = False
    """Whether `rho_age` links it to the state before it."""
    level: Parameter | None = None
    """Also its mean, where it has one. None is 0."""


class WhamParameters:
    def __init__(self, data: WhamData) -> None:
        self._data, self._wham, self._years = data, data.settings.wham, data.years
        self.parameters: list[Parameter] = []
        self.keys: dict[str, Key] = {}
        self.arrays = data.arrays()
        self._positions: dict[str, int] = {}
        numbers = self._rough_numbers()
        self.numbers = self._declare_numbers(numbers)
        self._declare_fleets(numbers)
        self.m = self._declare_m()
        self.selectivity = self._declare_selectivity()
        self.states = [*self.numbers, *self.m, *self.selectivity, *self._declare_covariate()]
        self._declare_compositions()
        self._declare_processes()
        levels = [state.level.start if state.level else 0.0 for state in self.states]
        self.first_states = np.tile(levels, (len(self._years), 1))
        self.first_states[:, : len(self.numbers)] = np.log(numbers[:, : len(self.numbers)])

    def _key(self, name: str, array: Any, *, by_year: bool = False, otherwise: float = 0.0) -> None:
        """From an array of parameters and None, in which one parameter may stand many times."""

        def position(parameter: Parameter | None) -> int:
            if parameter is None:
                return NO_PARAMETER
            if parameter.name not in self._positions:
                self._positions[parameter.name] = len(self.parameters)
                self.parameters.append(replace(parameter, keyed=True))
            return self._positions[parameter.name]

        array = np.array(array, object)
        index = np.reshape([position(p) for p in array.flat], array.shape).astype(int)
        years = () if by_year else (len(self._years),)
        self.keys[name] = Key(np.broadcast_to(index, (*years, *index.shape)), otherwise)

    def _rough_selectivity(self) -> np.ndarray:
        """Years by series by ages."""
        data, ages = self._data, np.arange(1, len(self._data.stock.ages) + 1)
        curves = {
            name: curve.start if curve.form == "at-age" else ages >= min(curve.start[0], ages[-1])
            for name, curve in data.curves.items()
        }
        return np.array([[curves[name] for name in row] for row in data.curve_names]).clip(0.05)

    def _rough_numbers(self) -> np.ndarray:
        """By year and age: a stock in equilibrium at a usual F, which gives that year's catch."""
        data, fished = self._data, slice(len(self._data.indices), None)
        f = _USUAL_F * self._rough_selectivity()[:, fished].mean((0, 1))
        z = f + data.stock.by_year("natural_mortality", self._years).mean(0)
        alive = np.exp(z - np.cumsum(z))
        alive[-1] /= -np.expm1(-z[-1])
        weight = self.arrays["total_weight"][:, fished].mean((0, 1))
        catch = np.nansum(data.totals[:, fished], 1)
        catch = catch.clip(np.median(catch[catch > 0]) / 5)
        return np.outer(catch / (alive * f / z * -np.expm1(-z) @ weight), alive)

    def _declare_numbers(self, numbers: np.ndarray) -> list[LatentState]:
        form, wham, ages = self._data.settings.numbers, self._wham, self._data.stock.ages
        first = [
            Parameter(f"log_first_n_{age}", start, about=f"numbers at age {age} in the first year")
            for age, start in zip(ages, np.log(numbers[0]), strict=True)
        ]
        self._key("log_first_n", first)
        log_mean = float(np.log(numbers[:, 0]).mean())
        if form == "fixed":
            later = [Parameter(f"log_recruits_{year}", log_mean) for year in self._years[1:]]
            self._key("log_recruits", [first[0], *later], by_year=True)
            return []
        curve: list[Parameter | None] = [None, None]
        if wham.recruitment == "constant":
            curve[0] = Parameter("log_mean_recruits", log_mean, about="mean recruitment")
        elif wham.recruitment != "random-walk":
            ssb = (numbers * self.arrays["stock_weight"] * self.arrays["maturity"]).sum(1)
            log_a, log_b = curve_start(wham.recruitment, numbers[:, 0], ssb)
            remedy = f'The data may show no curve. Set {TABLE}.recruitment = "constant".'
            curve[0] = Parameter("log_a", log_a, about="the curve's slope", remedy=remedy)
            curve[1] = Parameter("log_b", log_b, about="the curve's bend", remedy=remedy)
        self._key("log_a", curve[0])
        self._key("log_b", curve[1])

        is_later = np.asarray(self._years) > self._years[0]
        is_apart = wham.decoupled or form == "recruits"
        recruits = _process("recruits", 1.0, [c for c in wham.correlation if c == "year"])
        older = _process("numbers", 0.5, wham.correlation)
        if not is_apart:
            recruits = recruits[0], *older[1:]
        states = [LatentState(f"log N at age {ages[0]}", is_later, *recruits, level=first[0])]
        if form == "all-ages":
            states += [
                LatentState(
                    f"log N at age {ages[i]}", is_later, *older, i > 1 or not is_apart, first[i]
                )
                for i in range(1, len(ages))
            ]
        return states

    def _declare_fleets(self, numbers: np.ndarray) -> None:
        data, n_indices = self._data, len(self._data.indices)
        log_f = np.log(_USUAL_F / len(data.fisheries))
        rows = [
            [
                Parameter(f"log_f_{one.name}_{year}", log_f, about="full F") if total != 0 else None
                for one, total in zip(data.fisheries, totals[n_indices:], strict=True)
            ]
            for year, totals in zip(self._years, data.totals, strict=True)
        ]
        self._key("log_f", rows, by_year=True, otherwise=_NO_F)
        found = (numbers[:, None] * self._rough_selectivity() * self.arrays["total_weight"]).sum(-1)
        log_q = np.log(np.nanmedian((data.totals / found)[:, :n_indices], 0))
        named = zip(data.indices, np.nan_to_num(log_q), strict=True)
        self._key(
            "log_q", [Parameter(f"log_q_{i.name}", x, about="catchability") for i, x in named]
        )

    def _declare_m(self) -> list[LatentState]:
        stock, wham = self._data.stock, self._wham
        m = stock.by_year("natural_mortality", self._years)
        log_m, by_age = np.log(m[0].clip(0.01)), list(stock.ages)
        estimated: list[Parameter | None] = [None] * len(by_age)
        if wham.natural_mortality == "constant":
            estimated = [Parameter("log_m", log_m.mean(), about="natural mortality")] * len(by_age)
        elif wham.natural_mortality == "by-age":
            estimated = [Parameter(f"log_m_{a}", x) for a, x in zip(by_age, log_m, strict=True)]
        self._key("log_m", estimated)
        if wham.natural_mortality != "given":
            m = np.ones_like(m)
        self.arrays["natural_mortality"] = np.tile(m[0], (len(m), 1)) if wham.m_deviations else m
        if wham.m_deviations is None:
            return []
        labels = [f"age {age}" for age in by_age]
        return _deviations("m", "log M", wham.m_deviations, labels, np.ones(len(m), bool))

    def _declare_selectivity(self) -> list[LatentState]:
        data, n_ages = self._data, len(self._data.stock.ages)
        shape = (*data.curve_names.shape, max(n_ages, len(_LIMBS)))
        free, held = np.full(shape, None), np.ones(shape)
        self.forms = tuple(sorted({curve.form for curve in data.curves.values()}))
        form, states, of_state = np.zeros(shape[:2]), [], []
        for name, curve in data.curves.items():
            uses, size = data.curve_names == name, len(curve.start)
            labels = [f"age_{a}" for a in data.stock.ages] if curve.form == "at-age" else _LIMBS
            free[uses, :size] = _curve_parameters(name, curve, labels, n_ages)
            held[uses, :size], form[uses] = curve.start, self.forms.index(curve.form)
            if process := self._wham.selectivity_deviations.get(name):
                moving, key = np.flatnonzero(curve.is_free), f"selectivity_deviations.{name}"
                if (
                    not moving.size
                    or np.diff(np.flatnonzero(uses.any(1))).max(initial=2 - uses.any(1).sum()) > 1
                ):
                    problem = "this needs a curve with free parameters, used in successive years."
                    raise SettingError(f"{TABLE}.{key}", problem)
                own = [labels[i] for i in moving]
                states += _deviations(
                    f"selectivity_{name}", f"selectivity {name}", process, own, uses.any(1)
                )
                for group in [moving] if process.shared else moving:
                    of_state.append(uses[..., None] & np.isin(np.arange(shape[2]), group))
        self._key("logit_selectivity", free, by_year=True)
        is_held = self.keys["logit_selectivity"].index == NO_PARAMETER
        self.arrays |= {"held_selectivity": held, "is_held": is_held, "selectivity_form": form}
        if states:
            self.arrays["selectivity_of_state"] = np.stack(of_state, -1)
        return states

    def _declare_covariate(self) -> list[LatentState]:
        if (covariate := self._wham.covariate) is None:
            return []
        values, is_walk = self._data.covariate["value"], covariate.process == "random-walk"
        about = "the change in the log of recruitment's parameter for a unit of the covariate"
        self._key(
            "covariate_effect", Parameter("covariate_effect", 0.0, scale="identity", about=about)
        )
        name = "covariate_first" if is_walk else "covariate_mean"
        level = Parameter(name, float(values.mean()), scale="identity")
        # Without a lag, a walk's first value is that of the first year itself.
        is_latent = np.asarray(self._years) > self._years[0] - bool(covariate.lag or not is_walk)
        process = _process("covariate", float(values.std()) or 1.0, [] if is_walk else ["year"])
        return [LatentState("covariate", is_latent, *process, level=level)]

    def _declare_compositions(self) -> None:
        data = self._data
        dispersion, rho = np.full((2, len(data.series)), None)
        remedy = f"The multinomial may serve: set it in {TABLE}.compositions_of."
        for i, form in data.likelihoods.items():
            name, sizes = data.series[i].name, data.sample_sizes[:, i]
            if form != "multinomial":
                log_size = np.log(np.median(sizes[sizes > 0]))
                start = log_size / 2 if form.startswith("logistic") else 3.0
                dispersion[i] = Parameter(
                    f"log_theta_{name}",
                    0.0 if form.endswith("linear") else start,
                    role="share" if "multinomial" in form else "other",
                    about=f"the spread of its {form} compositions",
                    remedy=remedy,
                )
            if "ar1" in form:
                about = "the correlation of neighbouring ages' log ratios"
                rho[i] = Parameter(
                    f"logit_rho_{name}", 0.0, scale="logit", role="correlation", about=about
                )
        self._key("log_dispersion", dispersion)
        self._key("logit_rho_shares", rho)

    def _declare_processes(self) -> None:
        states = self.states
        self._key("state_level", [state.level for state in states])
        if not states:
            return
        self._key("log_sigma", [state.sigma for state in states])
        self._key("atanh_rho_age", [state.rho_age for state in states])
        self._key("atanh_rho_year", [state.rho_year for state in states])
        is_latent = np.column_stack([state.is_latent for state in states])
        was_latent = np.vstack([0 * is_latent[0], is_latent[:-1]])
        self.arrays |= {"is_latent": is_latent, "continues": is_latent * was_latent}


def _process(
    name: str, sd: float, correlation: Correlation
) -> tuple[Parameter, Parameter | None, Parameter | None]:
    """Its sd, and its correlations by age and by year."""
    about = "the sd of the process, less what its correlations carry on"
    sigma = Parameter(f"log_sd_{name}", np.log(sd), role="sd", about=about, remedy=_SPREAD_REMEDY)
    rho = Parameter("", 0.0, scale="atanh", role="correlation", remedy=_SPREAD_REMEDY)
    by_age, by_year = (
        replace(rho, name=f"atanh_rho_{by}_{name}", about=f"the correlation by {by}")
        if by in correlation
        else None
        for by in ("age", "year")
    )
    return sigma, by_age, by_year


def _deviations(
    name: str, title: str, given: LatentDeviations, labels: Sequence[str], is_latent: np.ndarray
) -> list[LatentState]:
    process = _process(name, 0.1, given.correlation)
    if given.shared:
        return [LatentState(f"deviation of {title}", is_latent, *process)]
    return [
        LatentState(f"deviation of {title}, {label}", is_latent, *process, follows=i > 0)
        for i, label in enumerate(labels)
    ]


def _curve_parameters(
    name: str, curve: Selectivity, labels: Sequence[str], n_ages: int
) -> list[Parameter | None]:
    """Each is the logit of its share of its upper bound: 1, or the number of ages."""
    is_at_age = curve.form == "at-age"
    starts = logit(
        curve.start.clip(0.1, 0.9) if is_at_age else (curve.start / n_ages).clip(1e-3, 0.9)
    )
    return [
        Parameter(
            f"logit_selectivity_{name}_{label}",
            start,
            scale="logit",
            role="share",
            about="selectivity" if is_at_age else "as a share of the number of ages",
            remedy=_HOLD,
        )
        if is_free
        else None
        for label, start, is_free in zip(labels, starts, curve.is_free, strict=False)
    ]
