"""The stock reduction's runs from the user's settings, and the risk of fixed catches in them."""

import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from assess.data_limited import reduction
from assess.data_limited.ensembles import Ensemble
from assess.data_limited.exhibits import labels
from assess.data_limited.reduction import CatchHistory, Parameters, Runs, Species
from assess.data_limited.series import StockSeries
from assess.errors import SettingError
from assess.exhibit import Exhibit
from assess.io.text import runs as spans
from assess.outcome import Outcome, Progress
from assess.population.growth import weight_at_age
from assess.rounding import number
from assess.settings.limited import LimitedSettings, Range, ReductionSettings

_KEY = "limited.reduction"
_MOST_PROJECTED = 2000
"""Runs of each status. The mean probability then has a standard error of about 0.01."""
_RECENT_YEARS = 7


class Reduced(NamedTuple):
    ensemble: Ensemble
    species: Species
    history: CatchHistory
    drawn: Parameters
    runs: Runs


def reduce_stock(
    series: StockSeries,
    settings: LimitedSettings,
    advice: pd.DataFrame,
    seed: int,
    outcome: Outcome,
    progress: Progress,
) -> tuple[list[Ensemble], list[Exhibit]]:
    """The runs, and the exhibits of their counts and of the risk of each method's median."""
    if (given := settings.reduction) is None:
        raise SettingError(
            _KEY,
            "the stock reduction needs this table. `assess examples atlantic-mackerel --out DIR` "
            "copies one to start from.",
        )
    targets = dict(zip(labels(advice), advice["median"], strict=True))
    targets = {name: catch for name, catch in targets.items() if catch >= 0}
    targets |= {f"Catch of {number(catch)}": catch for catch in given.catches}
    found, counts, risks = [], [], []
    for done, name in enumerate(given.runs):
        progress("Stock reduction", done, len(given.runs))
        reduced = run(series, given, name, seed)
        found.append(reduced.ensemble)
        counts.append(_count(reduced, outcome))
        risk = overfishing(reduced, sorted(set(targets.values())), seed)
        risks.append(pd.DataFrame(targets.items(), columns=["rule", "catch"]).merge(risk))
    progress("Stock reduction", len(given.runs), len(given.runs))
    if series.catch_at_age is not None and "nll" not in found[0].results:
        text = f"The catch at age lacks ages 1-{given.max_age}, so no run is compared with it."
        outcome.assume(text, f"{_KEY}.max_age")
    outcome.tables |= {"reduction": pd.DataFrame(counts), "overfishing": pd.concat(risks)}
    return found, list(_exhibits(outcome, found[0].years[-1]))


def species_of(given: ReductionSettings) -> Species:
    ages = np.arange(1, given.max_age + 1)
    return Species(
        weight_at_age(ages, given.Linf, given.k, given.t0, given.wla, given.wlb),
        reduction.logistic(ages, given.a50, given.maturity_width),
        *np.array([given.selectivity_width, given.recruitment_sd, given.plus_group], float),
    )


def history_of(
    series: StockSeries, given: ReductionSettings, name: str
) -> tuple[range, CatchHistory]:
    chosen, key = given.runs[name], f"{_KEY}.runs.{name}"
    years = range(chosen.first_year, (given.last_year or series.years[-1]) + 1)
    catches = series.catches.reindex(years)
    if len(years) < 2:
        raise SettingError(f"{key}.first_year", f"give a year before {years.stop - 1}.")
    if catches.isna().any():
        lacking = spans(catches.index[catches.isna()])
        raise SettingError(f"{key}.first_year", f"this run lacks the catch of {lacking}.")
    if (chosen.m_changes_in is None) != (chosen.m_factor is None):
        raise SettingError(key, "give both m_changes_in and m_factor, or neither.")
    if chosen.m_changes_in not in (None, *years[1:]):
        raise SettingError(f"{key}.m_changes_in", f"give a year in {spans(years[1:])}.")
    changed = np.asarray(years) >= (chosen.m_changes_in or years.stop)
    proportions, numbers = np.zeros((len(years), given.max_age)), series.catch_at_age
    if numbers is not None and list(numbers.columns) == list(range(1, given.max_age + 1)):
        numbers = numbers.reindex(years).where(catches > 0, axis=0)
        proportions = numbers.div(numbers.sum(axis=1, skipna=False), axis=0).fillna(0).to_numpy()
    factors = np.where(changed, chosen.m_factor or 1.0, 1.0)
    return years, CatchHistory(catches.to_numpy(float), factors, proportions)


def run(series: StockSeries, given: ReductionSettings, name: str, seed: int) -> Reduced:
    chosen, n, key = given.runs[name], given.n_runs, f"runs.{name}"
    random = np.random.default_rng([seed, zlib.crc32(name.encode())])

    def uniform(setting: str, ends: Range, above: float = 0, top: float = np.inf) -> np.ndarray:
        low, high = np.resize(ends, 2)
        if not above < low <= high <= top:
            within = f", above {above:g} and up to {top:g}" if top < np.inf else ""
            raise SettingError(f"{_KEY}.{setting}", f"give a number, or two that rise{within}.")
        return random.uniform(low, high, n)

    drawn = Parameters(
        uniform("M", given.M),
        uniform("h", given.h, 0.2, 1).clip(max=1 - 1e-12),  # the curve is undefined at 1 itself
        given.s50 * np.exp(given.s50_sd * random.standard_normal(n)),
        uniform(f"{key}.initial_ssb", chosen.initial_ssb),
        uniform(f"{key}.initial_depletion", chosen.initial_depletion, 0, 1),
    )
    species, (years, history) = species_of(given), history_of(series, given, name)
    runs = reduction.reduce(species, history, drawn, random.standard_normal((n, len(years))))
    has_msy = runs.ssb_msy > 0
    paths = {
        "b_bmsy": runs.ssb / np.where(has_msy, runs.ssb_msy, np.nan).astype("f4")[:, None],
        "f_fmsy": runs.f / np.where(has_msy, runs.fmsy, np.nan).astype("f4")[:, None],
    }
    results = {"biomass": runs.ssb[:, -1], **{key: path[:, -1] for key, path in paths.items()}}
    results["ofl"] = runs.ofl
    if len(observed := np.flatnonzero(history.proportions.any(axis=1))):
        results["nll"] = runs.nll.sum(axis=1, dtype=float)
        results["recent_nll"] = runs.nll[:, observed[-_RECENT_YEARS:]].sum(axis=1, dtype=float)
    parameters, kept = pd.DataFrame(drawn._asdict()), runs.years_survived == len(years)
    ensemble = Ensemble(name, years, parameters, kept, pd.DataFrame(results, dtype=float), paths)
    return Reduced(ensemble, species, history, drawn, runs)


def overfishing(reduced: Reduced, catches: Sequence[float], seed: int) -> pd.DataFrame:
    """Every catch meets the same runs and the same recruitment."""
    ensemble, rows = reduced.ensemble, []
    random = np.random.default_rng([seed, zlib.crc32(ensemble.name.encode()), 1])
    for status, members in ensemble.classes().items():
        members = members[:_MOST_PROJECTED]
        drawn, runs = jax.tree.map(lambda a, at=members: a[at], (reduced.drawn, reduced.runs))
        noise = random.standard_normal((len(members), reduction.PROJECTED_YEARS))
        for catch in catches:
            m_factor = reduced.history.m_factor[-1]
            shares = reduction.overfishing(reduced.species, m_factor, catch, drawn, runs, noise)
            rows.append(
                (ensemble.name, status, catch, len(members), shares.mean(), np.median(shares))
            )
    table = pd.DataFrame(rows, columns=["run", "status", "catch", "n", "mean", "median"])
    return table.astype({"catch": float})


def _count(reduced: Reduced, outcome: Outcome) -> dict[str, object]:
    ensemble, runs = reduced.ensemble, reduced.runs
    kept, classes = ensemble.kept, ensemble.classes()
    if not classes:
        outcome.warnings.append(
            f"{ensemble.name}: no run survived the catches and had an MSY. Check that initial_ssb "
            "is in the unit of the catches."
        )
    return {
        "run": ensemble.name,
        "n_runs": len(kept),
        "kept": kept.sum(),
        **{status: len(classes.get(status, ())) for status in ("over", "fully", "lightly")},
        "no_msy": (kept & ~(runs.ssb_msy > 0)).sum(),
        "fmsy_at_bound": (kept & (runs.fmsy >= reduction.HIGHEST_FMSY)).sum(),
    }


def _exhibits(outcome: Outcome, last_year: int) -> Iterator[Exhibit]:
    yield Exhibit(
        "reduction_counts",
        "results",
        "Stock reduction: the runs kept",
        "A run is discarded if it cannot give a catch, or if its SSB passes 3 times the unfished. "
        "One that cannot replace itself has no MSY and no status. Fmsy is sought up to 3.",
        outcome.tables["reduction"],
    )
    risks, span = outcome.tables["overfishing"], f"{last_year + 1}-{last_year + 10}"
    yield Exhibit(
        "overfishing_by_catch",
        "advice",
        "Probability of overfishing under a fixed catch",
        f"The share of the years {span} in which F exceeds Fmsy, as a mean over the runs of each "
        "status. overfishing.csv has each method's catch, and the median too.",
        risks[["run", "status", "catch", "mean"]].drop_duplicates(),
        "lines",
        x="catch",
        y="mean",
        by="status",
        panels="run",
        x_label="Catch (weight)",
        y_label="Probability",
        log_x=True,
    )
