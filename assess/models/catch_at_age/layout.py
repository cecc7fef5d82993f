"""A stock and its settings as the arrays that ASAP's equations read."""

from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np
from scipy.special import gammaln

from assess.models.catch_at_age.equations import NO_CATCH
from assess.models.catch_at_age.fleet_settings import (
    Estimated,
    Form,
    Penalty,
    SelectivityCurve,
    by_year,
)
from assess.models.catch_at_age.series import (
    covered,
    label,
    label_of_ages,
    observed_series,
    on_years,
    sample_sizes,
    sigmas,
)
from assess.models.catch_at_age.settings import CatchAtAgeSettings
from assess.models.distributions.normal import HALF_LOG_2PI
from assess.models.observations import NO_BLOCK, Block, Observations
from assess.stock import NO_AGE, SampledTotal, Stock

_YEARS_AT_ONCE = 8
"""Years are padded to a multiple of this, so that next year's update seldom compiles."""


@dataclass(frozen=True, eq=False)
class Layout:
    stock: Stock
    settings: CatchAtAgeSettings

    @cached_property
    def rows(self) -> range:
        years = self.stock.catch_years
        return range(years.start, years.stop + -len(years) % _YEARS_AT_ONCE)

    @cached_property
    def every_series(self) -> tuple[SampledTotal, ...]:
        years = self.stock.catch_years
        return tuple(one.in_years(years[0], years[-1]) for one in observed_series(self.stock))

    @cached_property
    def series(self) -> tuple[SampledTotal, ...]:
        """Without the discards of a fishery that has none."""
        return tuple(
            one
            for one in self.every_series
            if one.released is None or one.released.any(axis=None) or (one.total > 0).any()
        )

    def of_kind(self, *kinds: str) -> list[SampledTotal]:
        return [one for one in self.series if one.kind in kinds]

    def names(self, kind: str) -> list[str]:
        return [one.name for one in self.of_kind(kind)]

    @cached_property
    def curves(self) -> dict[int | str, SelectivityCurve]:
        """The fisheries' blocks by number, then the indices' own curves by name."""
        own = {name: self.settings.fleets[name].selectivity for name in self.names("index")}
        curves: list[tuple[int | str, SelectivityCurve | None]] = [
            *self.settings.blocks.items(),
            *own.items(),
        ]
        return {name: curve for name, curve in curves if curve}

    def columns(self, curve: SelectivityCurve) -> slice:
        """Where a form's parameters lie among those of all three."""
        n_ages = len(self.stock.ages)
        first = {"at-age": 0, "logistic": n_ages, "double-logistic": n_ages + 2}[curve.form]
        return slice(first, first + curve.size(n_ages))

    def shares(self, series: SampledTotal) -> np.ndarray:
        """The observed composition, which is 0 in a year without a total."""
        counts = on_years(series.composition, self.rows) * covered(series)
        counts *= on_years(series.total, self.rows)[:, None] > 0
        sums = counts.sum(1, keepdims=True)
        return counts / np.where(sums > 0, sums, 1.0)

    def judged_ages(self, series: SampledTotal) -> np.ndarray:
        """Years by ages. Discards are judged only where some fish are released."""
        ages = np.tile(covered(series), (len(self.rows), 1))
        return (
            ages if series.released is None else ages & (on_years(series.released, self.rows) > 0)
        )

    def sample_size(self, series: SampledTotal) -> np.ndarray:
        """Of the ages that are judged."""
        size = sample_sizes(series, self.settings.weighting(series), self.rows)
        return size * (self.shares(series) * self.judged_ages(series)).sum(1)

    def observations(self) -> Observations:
        ages, blocks = np.array([NO_AGE, *self.stock.ages]), list[Block]()
        shape = len(self.rows), len(self.series), len(ages)
        block, value = np.full(shape, NO_BLOCK), np.full(shape, np.nan)
        for i, one in enumerate(self.series):
            total, is_index = one.total.reindex(self.rows).to_numpy(float), one.kind == "index"
            judged = self.judged_ages(one)
            if self.settings.weighting(one).emphasis:
                # Where nothing is released and nothing discarded, there is nothing to fit.
                is_fitted = (total > 0) | judged.any(1)
                value[is_fitted, i, 0] = np.log(total + (0 if is_index else NO_CATCH))[is_fitted]
            block[np.isfinite(total), i, 0] = len(blocks)
            blocks.append(Block(label(one), "index" if is_index else "catch", fleet=one.name))
            judged = judged & ((self.sample_size(one) > 0) & (judged.sum(1) > 1))[:, None]
            if judged.any():
                shares = self.shares(one) * judged
                shares /= shares.sum(1, keepdims=True).clip(1e-300)
                block[:, i, 1:][judged], value[:, i, 1:][judged] = len(blocks), shares[judged]
                name = label_of_ages(one)
                blocks.append(
                    Block(name, "composition", fleet=one.name, scale="natural", label="Share")
                )
        year, age = (
            np.broadcast_to(np.asarray(self.rows)[:, None, None], shape),
            np.broadcast_to(ages, shape),
        )
        return Observations(tuple(blocks), block, year, age, value)

    def data(self, years: range) -> dict[str, np.ndarray]:
        """For a fit to these years, which a peel shortens."""
        stock, rows, settings = self.stock, self.rows, self.settings
        assert settings.fbar_ages
        tables = {
            "m": "natural_mortality",
            "f_before": "f_before_spawning",
            "m_before": "m_before_spawning",
            "catch_weight": "catch_weight",
            "january_weight": "january_weight",
        }
        data = {name: stock.by_year(table, rows) for name, table in tables.items()}
        in_fbar = np.isin(stock.ages, range(settings.fbar_ages[0], settings.fbar_ages[1] + 1))
        is_by_biomass = settings.fbar_weighting == "biomass"
        fbar_weight = data["january_weight"] if is_by_biomass else np.ones_like(data["m"])

        def in_unit(series: SampledTotal, unit: str) -> np.ndarray:
            weight = stock.on_years(series.weight, rows)
            return covered(series) * (weight if unit == "biomass" else np.ones_like(weight))

        def sd(series: SampledTotal) -> np.ndarray:
            weighting = settings.weighting(series)
            return sigmas(series, weighting, rows) / np.sqrt(weighting.emphasis or 1.0)

        by_series = {
            "total_unit": [in_unit(one, one.unit) for one in self.series],
            "share_unit": [in_unit(one, one.composition_unit) for one in self.series],
            "sd": list(map(sd, self.series)),
            "sample_size": list(map(self.sample_size, self.series)),
            "share_of_f": list(map(self._share_of_f, self.of_kind("landings", "discards"))),
            "curve_used": list(map(self._curve_used, self.names("landings") + self.names("index"))),
        }
        return {
            **data,
            **{name: np.stack(arrays, axis=1) for name, arrays in by_series.items()},
            "spawning_output": stock.by_year("stock_weight", rows)
            * stock.by_year("maturity", rows),
            "fbar_weight": fbar_weight * in_fbar,
            "is_fitted": np.isin(rows, years),
            "is_last": np.equal(rows, years[-1]),
            "recruitment_precision": self._recruitment_emphasis
            / self._recruitment_sigma(rows) ** 2,
        }

    def constants(self, years: range) -> dict[str, np.ndarray | float]:
        settings, fleets = self.settings, self.settings.fleets
        catches, fisheries = self.of_kind("landings", "discards"), self.names("landings")
        months = np.array([one.month for one in self.of_kind("index")])
        held = np.ones((len(self.curves), len(self.stock.ages) + 6))
        is_held, precision, log_start = np.ones_like(held), np.zeros_like(held), np.zeros_like(held)
        for row, curve in enumerate(self.curves.values()):
            at, terms = (row, self.columns(curve)), _terms(curve)
            held[at], is_held[at] = curve.start, [term.phase <= 0 for term in terms]
            precision[at], log_start[at] = (
                list(map(_precision, terms)),
                list(map(_log_start, terms)),
            )
        constants: dict = {
            "held": held,
            "is_held": is_held,
            "selectivity_precision": precision,
            "selectivity_log_start": log_start,
            "form": np.equal.outer(get_args(Form), [c.form for c in self.curves.values()]),
            "is_block": np.array([isinstance(name, int) for name in self.curves]),
            "fishery_of": np.equal.outer([one.name for one in catches], fisheries),
            "is_landed": np.array([one.kind == "landings" for one in catches]),
            "is_directed": np.array([fleets[one.name].directed for one in catches]),
            "timing": (months - 1) / 12,
            "is_whole_year": months == -1,
            "first_numbers": np.array(settings.first_numbers.start),
            "first_n_about_start": settings.first_numbers.about == "start",
            "first_n_emphasis": settings.first_numbers.in_force,
            "first_n_precision": _precision(settings.first_numbers),
            "expected_recruits_emphasis": self._recruitment_emphasis
            * settings.likelihood_constants,
            "scale_is_ssb": settings.scale.of == "ssb",
            "fbar_by_numbers": settings.fbar_weighting != "none",
            "f_limit": settings.f_limit,
            "constant": sum(self.objective_constants(years).values()),
        }
        for name, terms in self._penalties.items():
            if name.endswith("selectivity") or name == "first_numbers":
                continue
            constants[f"{name}_precision"] = np.array(list(map(_precision, terms)))
            if not name.endswith("steps"):
                constants[f"{name}_log_start"] = np.array(list(map(_log_start, terms)))
        return constants

    def objective_constants(self, years: range) -> dict[str, float]:
        """By component, what ASAP's objective holds that no parameter changes."""
        with_all, found = self.settings.likelihood_constants, dict[str, float]()
        for one in self.every_series:
            weighting, total = (
                self.settings.weighting(one),
                one.total.reindex(years).to_numpy(float),
            )
            of_totals = np.log(sigmas(one, weighting, years)[np.isfinite(total)]).sum()
            of_ages, positive = 0.0, total[total > 0]
            if with_all:
                counted = positive[-1:] if one.kind == "discards" else positive
                of_totals += (HALF_LOG_2PI + np.log(counted)).sum()
                size = sample_sizes(one, weighting, years)
                counts = np.floor(size[:, None] * self.shares(one)[: len(years)] + 0.5)
                of_ages = gammaln(counts + 1).sum() - gammaln(np.floor(size) + 1).sum()
            found |= {label(one): weighting.emphasis * of_totals, label_of_ages(one): of_ages}
        for name, terms in self._penalties.items():
            found[f"penalty: {name}"] = sum(
                term.in_force
                * (np.log(_sigma(term.cv)) + with_all * (HALF_LOG_2PI + _log_start(term)))
                for term in terms
            )
        by_year = np.log(self._recruitment_sigma(years)) + with_all * HALF_LOG_2PI
        return found | {"penalty: recruitment": self._recruitment_emphasis * by_year.sum()}

    @cached_property
    def _penalties(self) -> dict[str, list]:
        settings = self.settings
        fisheries, indices = (
            [settings.fleets[n] for n in self.names(k)] for k in ("landings", "index")
        )
        own_curves = [index.selectivity for index in indices if index.selectivity]
        return {
            "fleet_selectivity": [t for curve in settings.blocks.values() for t in _terms(curve)],
            "index_selectivity": [t for curve in own_curves for t in _terms(curve)],
            "first_q": [index.first_q for index in indices],
            "q_steps": [index.q_steps for index in indices],
            "first_f": [fishery.first_f for fishery in fisheries],
            "f_steps": [fishery.f_steps for fishery in fisheries],
            "first_numbers": [settings.first_numbers],
            "steepness": [settings.steepness],
            "scale": [settings.scale],
        }

    @property
    def _recruitment_emphasis(self) -> float:
        deviations = self.settings.recruitment
        return deviations.emphasis if deviations.phase > 0 else 0.0

    def _recruitment_sigma(self, years: range) -> np.ndarray:
        cv = self.settings.recruitment.cv
        return _sigma(np.array(by_year(cv if isinstance(cv, dict) else {0: cv}, years)))

    def _share_of_f(self, series: SampledTotal) -> np.ndarray:
        released = np.zeros((len(self.rows), len(self.stock.ages)))
        for other in self.series:
            if other.name == series.name and other.released is not None:
                released = self.stock.on_years(other.released, self.rows)
        if series.kind == "landings":
            return 1 - released
        return released * (self.settings.fleets[series.name].release_mortality or 0.0)

    def _curve_used(self, name: str) -> np.ndarray:
        """Years by curves."""
        fleet = self.settings.fleets[name]
        blocks = self.settings.fleets[fleet.follows or name].blocks
        used = by_year(blocks, self.rows) if blocks else [name] * len(self.rows)
        return np.array([[own == curve for curve in self.curves] for own in used])


def _terms(curve: SelectivityCurve) -> list[Estimated]:
    """Each parameter of a resolved curve by itself."""
    columns = curve.model_dump(exclude={"form"})
    rows = zip(*columns.values(), strict=True)
    return [Estimated.model_construct(**dict(zip(columns, row, strict=True))) for row in rows]


def _sigma(cv: np.ndarray | float) -> np.ndarray:
    return np.sqrt(np.log1p(np.square(cv)))


def _precision(penalty: Penalty) -> float:
    return float(penalty.in_force / _sigma(penalty.cv) ** 2)


def _log_start(penalty: Penalty) -> float:
    """0 for a penalty that is not in force, or not about one start."""
    is_about_start = isinstance(penalty, Estimated) and penalty.in_force
    return float(np.log(penalty.start)) if is_about_start else 0.0  # type: ignore[attr-defined]
