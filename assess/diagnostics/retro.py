"""The retrospective: the same fit without the last years' data, and Mohn's rho."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from assess.arrays import ByYear
from assess.diagnostics.finding import Finding, Progress
from assess.diagnostics.peels import Peel, converged, peeled, rho_of
from assess.diagnostics.wording import named
from assess.exhibit import Exhibit
from assess.inference.fitting import Fit

if TYPE_CHECKING:
    from assess.diagnostics.retro_advice import PeelAdvice

RHO_RANGE = -0.15, 0.20
"""Hurtado-Ferro et al. (2015), for the spawning biomass of a long-lived stock."""

_SHORT_LIVED = -0.22, 0.30
_TITLE = "Retrospective"
_COLUMNS = ["peel", "year", "quantity", "estimate", "low", "high"]


def retrospective(
    fit: Fit,
    peels: int = 5,
    progress: Progress | None = None,
    advice: "Callable[[dict[int, Fit]], PeelAdvice] | None" = None,
) -> Finding:
    """Mohn's rho is the mean of peel / full - 1 in each converged peel's last year."""
    found = peeled(fit, range(1, peels + 1), fit, progress)
    if not found:
        why = "No peels were asked for." if not peels else "There are too few years to peel."
        return Finding("retro", _TITLE, "not applicable", why)
    possible, fits, warnings = len(found), {0: fit} | converged(found), []
    if possible < peels:
        warnings.append(f"Only {possible} peels are run: the model needs the years that remain.")
    records = [_describe(number, peel) for number, peel in found.items()]
    warnings += [
        f"Peel {number} failed, and is left out of Mohn's rho. {peel.faults[0]}"
        for number, peel in found.items()
        if peel.faults
    ]

    fitted = {number: peel.estimates for number, peel in fits.items() if number}
    tables = [peel.summary.assign(peel=number)[_COLUMNS] for number, peel in fitted.items()]
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_COLUMNS)
    rho, earlier = (_mohn(fit, table, lag) for lag in (0, 1))
    document: dict[str, Any] = dict(zip(rho["quantity"], rho["rho"], strict=True)) | {
        "lag_1": dict(zip(earlier["quantity"], earlier["rho"], strict=True)),
        "outside_interval": dict(zip(rho["quantity"], rho["outside_interval"], strict=True)),
        "n_peels": len(tables),
        "peels": records,
        "ices": _ices_flags(fit, table),
        "for_advice": rho_of(fits, 0, peels)._asdict(),
    }
    exhibits = [
        Exhibit(
            "mohn",
            "robustness",
            "Mohn's rho",
            "The mean over converged peels of peel / full - 1 in the peel's last year, and the "
            "share of those peels that lie outside the full fit's 95 % interval.",
            rho,
        ),
        Exhibit(
            "peels",
            "robustness",
            "The peels",
            "The last year of each fleet that each peel keeps, and whether its fit converged.",
            pd.DataFrame(map(_row, records)),
        ),
        *fit.model.peel_exhibits({0: fit.estimates} | fitted),
    ]
    flagged, verdict = _verdict(fit, rho, len(tables), possible)
    files = {"retro": table}
    if advice and fitted:
        hindsight = advice(fits)
        files["retro_advice"], verdict = hindsight.table, f"{verdict} {hindsight.sentence}".strip()
        exhibits += hindsight.exhibits
        warnings += hindsight.warnings
        flagged |= hindsight.flagged
        document["for_advice"]["ofl_errors"] = hindsight.ofl_errors
    status: Any = "flag" if flagged else "pass"
    return Finding(
        "retro",
        _TITLE,
        status,
        verdict,
        tables=files,
        documents={"mohn": document},
        exhibits=exhibits,
        warnings=warnings,
    )


def _describe(number: int, peel: Peel) -> dict[str, Any]:
    record: dict[str, Any] = {"peel": number, "converged": not peel.faults}
    if fit := peel.fit:
        kept = fit.estimates.fitted.dropna(subset="year").groupby("fleet", sort=False)["year"].max()
        keeps = {fleet: int(year) for fleet, year in kept.items()}
        record |= {"nll": fit.nll, "last_year": fit.model.years[-1], "keeps": keeps}
    return record | {"faults": list(peel.faults)}


def _row(record: dict[str, Any]) -> dict[str, Any]:
    keeps = ", ".join(f"{fleet} {year}" for fleet, year in record.get("keeps", {}).items())
    fit = "converged" if record["converged"] else "FAILED"
    return {"peel": record["peel"], "fit": fit, "nll": record.get("nll"), "keeps": keeps}


def _mohn(fit: Fit, table: pd.DataFrame, lag: int) -> pd.DataFrame:
    last = table.groupby(["peel", "quantity"])["year"].transform("max")
    ends = table[table["year"] == last - lag].merge(
        fit.estimates.summary, on=["year", "quantity"], suffixes=("", "_full")
    )
    ends = ends[ends["estimate_full"] > 0]
    ends = ends.assign(
        rho=ends["estimate"] / ends["estimate_full"] - 1,
        outside_interval=~ends["estimate"].between(ends["low_full"], ends["high_full"]),
    )
    return ends.groupby("quantity", sort=False)[["rho", "outside_interval"]].mean().reset_index()


def _ices_flags(fit: Fit, table: pd.DataFrame) -> dict[str, Any] | None:
    ends = table[table["quantity"] == fit.model.size].groupby("peel").tail(1)
    ends = ends.merge(fit.estimates.summary, on=["year", "quantity"], suffixes=("_peel", ""))
    if ends.empty:
        return None
    return ices_flags(
        *(ends[key].to_numpy() for key in ("estimate_peel", "estimate", "low", "high"))
    )


def ices_flags(peel: ByYear, full: ByYear, low: ByYear, high: ByYear) -> dict[str, Any]:
    """WKFORBIAS's signs of concern, from each peel's last size. The latest peel is first."""
    rho, outside = float(np.mean(peel / full - 1)), (peel < low) | (peel > high)
    return {
        "rho": rho,
        "peels_outside": int(outside.sum()),
        "beyond_long_lived": not RHO_RANGE[0] <= rho <= RHO_RANGE[1],
        "beyond_short_lived": not _SHORT_LIVED[0] <= rho <= _SHORT_LIVED[1],
        "peels_flag": bool(outside[:3].sum() >= 2 or outside[:5].sum() >= 3),
    }


def _verdict(fit: Fit, rho: pd.DataFrame, n_converged: int, n_peels: int) -> tuple[bool, str]:
    size = rho[rho["quantity"] == fit.model.size]
    if size.empty:
        return True, f"None of the {n_peels} peels converged, so there is no Mohn's rho."
    value, (low, high) = float(size["rho"].iloc[0]), RHO_RANGE
    is_within = low <= value <= high
    name, n_outside = named(fit.model.size), round(size["outside_interval"].iloc[0] * n_converged)
    return not is_within or n_converged < n_peels, (
        f"Mohn's rho for {name} is {value:+.3f}, {'within' if is_within else 'outside'} the "
        f"accepted {low:+.2f} to {high:+.2f}, from {n_converged} of {n_peels} peels; "
        f"{n_outside} end outside the full fit's 95 % interval."
    )
