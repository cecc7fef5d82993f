"""ICES's procedure: Blim and Bpa, runs A to D, and the final FMSY with its range."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from assess.eqsim import exhibits, reading, wording
from assess.eqsim.estimates import PointEstimates
from assess.eqsim.recruitment import (
    NAMES,
    FittedCurves,
    RecruitPairs,
    bootstrap,
    fit_curve,
    pairs_of,
)
from assess.eqsim.runs import GROUPS, RunSummary, run
from assess.eqsim.simulation import Conditions
from assess.models.parameters import Z_95
from assess.outcome import Outcome, Progress
from assess.settings.eqsim import EqsimSettings

_Z_90 = 1.645
_YEARS_AT_FMSY = 5
_LARGE_YEAR_CLASS = 0.9
_FLIM_REACH = 2
"""Flim is the highest of the points, so run C goes on to this many times `f_max`."""
_PAST_FLIM = 0.25
_OFTEN = 0.05


class LatestSsb(NamedTuple):
    year: int
    estimate: float
    sigma: float
    """The standard error of its logarithm; NaN if unknown."""

    @classmethod
    def of(cls, summary: pd.DataFrame) -> "LatestSsb":
        ssb = summary[summary["quantity"] == "ssb"].dropna(subset="estimate")
        if ssb.empty:
            return cls(0, np.nan, np.nan)
        last = ssb.iloc[-1]
        sigma = np.log(last["high"] / last["estimate"]) / Z_95
        return cls(int(last["year"]), last["estimate"], sigma)


@dataclass(frozen=True, eq=False)
class Eqsim:
    estimates: PointEstimates
    settings: EqsimSettings
    """Resolved for the years of the estimates."""
    seed: int
    progress: Progress

    @cached_property
    def pairs(self) -> RecruitPairs:
        return pairs_of(self.estimates, self.settings.excluded_spans)

    @cached_property
    def candidates(self) -> dict[str, float]:
        """For Blim."""
        pairs, ssb = self.pairs, self.estimates.ssb
        recruits, parents = pairs.recruits[pairs.used], pairs.ssb[pairs.used]
        return {
            "bloss": ssb[ssb > 0].min(),
            "breakpoint": np.exp(fit_curve("segmented", pairs).log_b),
            "large year class": parents[recruits >= np.quantile(recruits, _LARGE_YEAR_CLASS)].min(),
            "highest": np.nanmax(ssb),
        }

    @cached_property
    def blim(self) -> float:
        given = self.settings.blim
        return float(self.candidates[given] if isinstance(given, str) else given or np.nan)

    def stock_and_recruits(self) -> Outcome:
        """What the user needs to choose Blim."""
        names = [n for n in self.settings.curves if self.blim > 0 or n != "segmented-at-blim"]
        fits = {str(name): fit_curve(name, self.pairs, self.blim) for name in names}
        return Outcome(
            exhibits=exhibits.of_recruitment(self.pairs, fits, self.candidates, self.blim)
        )

    def reference_points(self, latest: LatestSsb) -> Outcome:
        settings, blim = self.settings, self.blim
        settings.check_above(blim)
        outcome = self.stock_and_recruits()
        sigma = float(np.fmax(latest.sigma, settings.minimum_sigma))
        bpa = settings.bpa or blim * np.exp(_Z_90 * sigma)
        curves, at_blim = self._curves(settings.curves), self._curves(["segmented-at-blim"])
        targets = (settings.f_step * np.arange(_FLIM_REACH * settings.n_steps + 1)).round(12)
        usual = targets[: settings.n_steps + 1]
        error = {"fcv": settings.fcv, "fphi": settings.fphi}
        reads = settings.maximise, bool(settings.smooth)

        a = self._run("A", usual, curves, **error)
        fmsy = reading.yield_curve(a.row(0), *reads).fmsy
        b5 = np.full(GROUPS + 1, np.inf)
        if np.isfinite(fmsy):
            b5 = self._run("D", np.array([fmsy]), curves).ssb_p05[:, 0]
        btrigger = self._btrigger(bpa, b5[0], fmsy, latest, outcome)
        b = self._run("B", usual, curves, **error, ssbcv=settings.ssbcv, btrigger=btrigger)
        c = self._run("C", targets, at_blim)

        by_row = pd.DataFrame(
            reading.points_of(a.row(i), b.row(i), c.row(i), *reads)
            | {"b5": b5[i]}
            | self._of_curves(curves, i)
            for i in range(GROUPS + 1)
        )
        found = {"blim": blim, "bpa": bpa, "msy_btrigger": btrigger} | dict(by_row.iloc[0])
        groups = by_row.iloc[1:].replace(np.inf, np.nan)
        mc_error = dict(groups.std(skipna=False) / np.sqrt(GROUPS))
        basis = wording.basis(settings, found, sigma)
        outcome.documents["reference_points"] = found | {
            "mc_error": mc_error,
            "basis": basis,
            "fbar_ages": self.estimates.fbar_ages,
            "last_year": self.estimates.years[-1],
            "seed": self.seed,
            "settings": settings.model_dump(mode="json"),
        }
        runs = {"A": a.row(0), "B": b.row(0), "C": c.row(0)}
        outcome.tables["eqsim_runs"] = table = exhibits.run_table(runs)
        outcome.exhibits.insert(0, exhibits.of_points(found, mc_error, basis))
        outcome.exhibits += exhibits.of_runs(table, found, settings.maximise)
        outcome.assumptions += wording.assumptions(settings, latest.year, latest.sigma)
        outcome.warnings += [*self._recruitment_warnings(curves), *wording.warnings(found)]
        return outcome

    def _curves(self, names: tuple[str, ...] | list[str]) -> FittedCurves:
        settings = self.settings
        self.progress("Bootstrap", 0, 1)
        curves = bootstrap(names, self.pairs, self.blim, settings.replicates, self.seed)
        self.progress("Bootstrap", 1, 1)
        if settings.autocorrelation is True:
            return curves
        return curves._replace(rho=np.full(settings.replicates, float(settings.autocorrelation)))

    def _run(self, name: str, f: np.ndarray, curves: FittedCurves, **rule: float) -> RunSummary:
        settings, estimates = self.settings, self.estimates
        assert settings.biology_years and settings.selectivity_years
        means = name in settings.mean_biology, name in settings.mean_selectivity
        pool = estimates.pool(settings.biology_years, settings.selectivity_years, *means)
        conditions = Conditions(pool, self.pairs.recruits.mean(), settings.clip, **rule)
        progress, until = partial(self.progress, f"Run {name}"), _PAST_FLIM if name == "C" else 0.0
        lag = estimates.first_age
        return run(f, curves, conditions, settings, lag, self.blim, self.seed, progress, until)

    def _btrigger(
        self, bpa: float, b5: float, fmsy: float, latest: LatestSsb, outcome: Outcome
    ) -> float:
        given = self.settings.msy_btrigger
        if not isinstance(given, str):
            if given < bpa * (1 - 1e-3):
                outcome.warnings.append("MSY Btrigger is below Bpa [eqsim.msy_btrigger].")
            return given
        if given == "bpa":
            return bpa
        if not (np.isfinite(b5) and (self.estimates.fbar[-_YEARS_AT_FMSY:] <= fmsy).all()):
            outcome.warnings.append(
                f"MSY Btrigger is Bpa and not B5, which needs F at or below FMSY in each of the "
                f"last {_YEARS_AT_FMSY} years [eqsim.msy_btrigger]."
            )
            return bpa
        return max(bpa, np.fmin(b5, latest.estimate * np.exp(-_Z_90 * latest.sigma)))

    def _of_curves(self, curves: FittedCurves, row: int) -> dict[str, float]:
        """Of all replicates in row 0, and then of each group."""
        size = self.settings.replicates // GROUPS
        rows = slice((row - 1) * size, row * size) if row else slice(None)
        return {
            "median_sigma": np.median(curves.sigma[rows]),
            "median_rho": np.median(curves.rho[rows]),
        } | {
            f"weight_{name}": (curves.kind[rows] == NAMES.index(name)).mean()
            for name in self.settings.curves
        }

    def _recruitment_warnings(self, curves: FittedCurves) -> list[str]:
        texts, ssb = [], self.pairs.ssb[self.pairs.used]
        if (share := curves.is_unbounded(self.pairs).mean()) > _OFTEN:
            texts.append(
                f"In {share:.0%} of the replicates recruits rise in proportion to SSB, so the "
                'stock grows without limit. Add "segmented" to the curves [eqsim.curves].'
            )
        has_no_break = np.isclose(self.candidates["breakpoint"], ssb.max(), rtol=1e-6)
        if has_no_break and "segmented" in self.settings.curves:
            texts.append(
                "The recruits show no ceiling, so the segmented curve levels off at the highest "
                "SSB that it is fitted to. The yields and SSBs rest on that [eqsim.curves]."
            )
        is_at_end = np.isclose(self.blim, [ssb.min(), ssb.max()], rtol=1e-6).any()
        if self.settings.blim == "breakpoint" and is_at_end:
            texts.append(
                "The breakpoint lies at an end of the observed SSB, so the data show no break. "
                "Look at the stock-recruit plot before you use it as Blim [eqsim.blim]."
            )
        return texts
