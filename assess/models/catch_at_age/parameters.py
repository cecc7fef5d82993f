"""ASAP's parameters, with their bounds and phases."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from assess.models.catch_at_age.layout import Layout
from assess.models.catch_at_age.settings import STEEPNESS_BOUNDS, TABLE
from assess.models.parameters import NO_PARAMETER, Key, Parameter

_WIDEST_STEP = -15.0, 15.0
_LEAST_START = 1e-3
_LEAST_SLOPE = 0.02
"""ASAP's is 0. A limb this steep is a step already, so a steeper one gives no other curve."""
_LIMBS = "age at half selection", "slope", "age at half descent", "slope of the descent"
_ON_A_BOUND = (
    "That is an ordinary result for a selectivity. To hold one, give it a negative phase, in the "
    f"ASAP file or under [{TABLE}]."
)


@dataclass
class Declared:
    parameters: list[Parameter] = field(default_factory=list)
    keys: dict[str, Key] = field(default_factory=dict)
    phases: dict[str, int] = field(default_factory=dict)
    dates: dict[str, int] = field(default_factory=dict)
    """The year of each step and deviation, which a peel may take off."""
    limbs: list[tuple[str, str]] = field(default_factory=list)
    """The names of the midpoint and the slope of each logistic limb that has both estimated."""

    def add(self, name: str, start: float, phase: int, **about: Any) -> int:
        """Returns the parameter's position."""
        about.setdefault("keyed", True)
        self.parameters.append(Parameter(name, start, fixed=phase <= 0, **about))
        self.phases[name] = phase
        return len(self.parameters) - 1

    def yearly(self, stem: str, years: Any, rows: range, phase: int, **about: Any) -> np.ndarray:
        """A key by year, with a parameter in each of `years` unless all are held at 0."""
        key = np.full(len(rows), NO_PARAMETER)
        for year in years if phase > 0 else ():
            name = f"{stem}_{year}"
            key[year - rows[0]] = self.add(name, 0.0, phase, bounds=_WIDEST_STEP, **about)
            self.dates[name] = year
        return key


def declare(layout: Layout) -> Declared:
    declared = Declared()
    keys = {
        **_population(declared, layout),
        **_fishing(declared, layout),
        **_catchability(declared, layout),
        "log_selectivity": _selectivity(declared, layout),
    }
    declared.keys = {name: Key(np.asarray(key, int)) for name, key in keys.items()}
    return declared


def _population(declared: Declared, layout: Layout) -> dict[str, Any]:
    settings, stock = layout.settings, layout.stock
    scale, steepness = settings.scale, settings.steepness
    assert scale.start and steepness.start
    about = "unfished SSB" if scale.of == "ssb" else "unfished recruitment"
    declared.add(
        "log_scale", math.log(scale.start), scale.phase, bounds=(-1, 200), about=about, keyed=False
    )
    declared.add(
        "steepness",
        steepness.start,
        steepness.phase,
        scale="identity",
        role="share",
        bounds=STEEPNESS_BOUNDS,
        keyed=False,
        remedy=f"To hold it, give {TABLE}.steepness a start and a negative phase.",
    )
    phase = settings.first_numbers.phase
    return {
        "first_n_deviation": [
            declared.add(f"first_n_deviation_{age}", 0.0, phase, bounds=_WIDEST_STEP, role="share")
            for age in stock.ages[1:]
        ],
        "recruitment_deviation": declared.yearly(
            "recruitment_deviation", stock.catch_years[1:], layout.rows, settings.recruitment.phase
        ),
    }


def _fishing(declared: Declared, layout: Layout) -> dict[str, Any]:
    first, steps = [], []
    for series in layout.of_kind("landings"):
        name, own = series.name, layout.settings.fleets[series.name]
        assert own.first_f and own.first_f.start and own.f_steps
        # Without a catch, F falls until it no longer matters.
        role = "other" if (series.total > 0).all() else "share"
        start, phase = math.log(own.first_f.start), own.first_f.phase
        first.append(declared.add(f"log_first_f_{name}", start, phase, bounds=(-15, 2), role=role))
        years, phase = layout.stock.catch_years[1:], own.f_steps.phase
        steps.append(declared.yearly(f"f_step_{name}", years, layout.rows, phase, role=role))
    return {"log_first_f": first, "f_step": np.transpose(steps)}


def _catchability(declared: Declared, layout: Layout) -> dict[str, Any]:
    first, steps = [], []
    for series in layout.of_kind("index"):
        name, own = series.name, layout.settings.fleets[series.name]
        assert own.first_q and own.first_q.start and own.q_steps
        start, phase = math.log(own.first_q.start), own.first_q.phase
        first.append(declared.add(f"log_q_{name}", start, phase, bounds=(-30, 5)))
        years = series.total.dropna().index[1:]
        steps.append(declared.yearly(f"q_step_{name}", years, layout.rows, own.q_steps.phase))
    return {"log_first_q": first, "q_step": np.transpose(steps)}


def _selectivity(declared: Declared, layout: Layout) -> np.ndarray:
    ages = layout.stock.ages
    key = np.full((len(layout.curves), len(ages) + 6), NO_PARAMETER)
    for row, (name, curve) in enumerate(layout.curves.items()):
        assert curve.start and curve.phase
        stem = f"selectivity_block{name}" if isinstance(name, int) else f"selectivity_{name}"
        is_at_age, first = curve.form == "at-age", layout.columns(curve).start
        for n, (start, phase) in enumerate(zip(curve.start, curve.phase, strict=True)):
            if phase > 0:
                is_slope = not is_at_age and n % 2 == 1
                lowest = math.log(min(start, _LEAST_SLOPE)) if is_slope else -math.inf
                if is_slope and curve.phase[n - 1] > 0:
                    declared.limbs.append((f"{stem}_{n}", f"{stem}_{n + 1}"))
                key[row, first + n] = declared.add(
                    f"{stem}_{ages[n] if is_at_age else n + 1}",
                    math.log(start or _LEAST_START),
                    phase,
                    role="share",
                    bounds=(lowest, 0.0 if is_at_age else math.log(len(ages))),
                    shown_natural=True,
                    about=f"selectivity at age {ages[n]}" if is_at_age else _LIMBS[n],
                    remedy=_ON_A_BOUND,
                )
    return key
