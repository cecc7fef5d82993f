"""The few numbers that come first, the same in the terminal and on the report's first page."""

from typing import TYPE_CHECKING, Any

from assess.report.wording import interval, label, number

if TYPE_CHECKING:
    import pandas as pd


def fit_sentence(fit: dict[str, Any]) -> str:
    first, last = fit["years"]
    nll = "-" if fit["nll"] is None else f"{fit['nll']:.4f}"
    return (
        f"The {fit['model']} model, {first}-{last}, "
        f"{'converged' if fit['converged'] else 'FAILED its checks'}: nll {nll}, "
        f"{fit['n_parameters']} parameters, largest gradient {number(fit['max_gradient'], 1)}."
    ) + _sampler_sentence(fit)


def _sampler_sentence(fit: dict[str, Any]) -> str:
    if not fit.get("n_draws"):
        return ""
    return (
        f" NUTS: {fit['n_draws']} draws, largest R-hat {number(fit['max_rhat'], 4)}, smallest ESS "
        f"{fit['min_ess_bulk']:.0f}, {fit['divergences']} divergent."
    )


def latest(summary: "pd.DataFrame") -> list[list[str]]:
    """Each series in its last year: name, year, estimate and interval."""
    ends = summary.groupby("quantity", sort=False).tail(1).itertuples()
    return [
        [label(row.quantity), str(row.year), number(row.estimate), interval(row.low, row.high)]
        for row in ends
    ]


def advice_rows(advice: dict[str, Any]) -> list[list[str]]:
    """The OFL, the ABC, the reference points and the status: name, median and interval."""
    status, points = advice["status"], advice["reference_points"]
    return [
        _row("OFL", advice["ofl"]),
        [f"ABC ({advice['rule']})", number(advice["abc"]), ""],
        *(_row(points[key]["label"], points[key]) for key in ("fmsy", "bmsy") if key in points),
        _row(f"F/Fmsy in {status['f_year']}", status["f_fmsy"]),
        _row(f"B/Bmsy in {status['year']}", status["b_bmsy"]),
    ]


def advice_sentences(advice: dict[str, Any]) -> list[str]:
    """The advice's basis, and the stock's status."""
    status, limit = advice["status"], advice["reference_points"]["limit"]
    return [
        advice["basis"],
        f"Probability that F was above Fmsy in {status['f_year']}: "
        f"{_chance(status['probability_overfishing'])}.",
        f"Probability that the stock was below its limit ({number(limit['median'])}) in "
        f"{status['year']}: {_chance(status['probability_below_limit'])}.",
    ]


def reference_lines(advice: dict[str, Any] | None, size: str) -> dict[str, list[tuple[str, float]]]:
    """The names and medians of the reference points for each series, its target first."""
    points = advice["reference_points"] if advice else {}
    return {
        quantity: [
            (points[key]["label"], points[key]["median"])
            for key in keys
            if key in points and points[key]["median"]
        ]
        for quantity, keys in {"fbar": ("fmsy",), "f": ("fmsy",), size: ("bmsy", "limit")}.items()
        if keys[0] in points and points[keys[0]]["median"]
    }


def comparison_table(runs: "pd.DataFrame") -> tuple[list[str], list[list[str]]]:
    """The header and rows, with a column for each run."""
    columns = []
    for run in runs.astype(object).where(runs.notna(), None).itertuples():
        has_group = run.aic_group is not None
        columns.append(
            {
                "Model": f"{run.model}, {run.method}",
                "Checks": "passed" if run.converged else "FAILED",
                "Data": "SIMULATED" if run.simulated else "real",
                "Parameters": str(run.n_parameters),
                "AIC": f"{run.aic:.2f}" if has_group else "-",
                "AIC above the group's best": f"{run.delta_aic:.2f}" if has_group else "-",
                "AIC group": str(run.aic_group or "-"),
                "Final size": f"{label(run.size)} in {run.year}",
                "Estimate": number(run.estimate),
                "95% interval": interval(run.low, run.high),
                "Mohn's rho": "-" if run.rho is None else f"{run.rho:+.3f}",
                "Advice": f"{run.rule} for {run.advice_year}" if run.rule else "-",
                "OFL": number(run.ofl),
                "ABC": number(run.abc),
            }
        )
    return ["", *runs["run"]], [[key, *(cells[key] for cells in columns)] for key in columns[0]]


def _row(name: str, bounds: dict[str, Any]) -> list[str]:
    return [name, number(bounds["median"]), interval(bounds["low"], bounds["high"])]


def _chance(probability: float) -> str:
    """Draws cannot show that anything is certain."""
    if 0.01 <= probability <= 0.99:
        return f"{probability:.0%}"
    return "under 1%" if probability < 0.01 else "over 99%"
