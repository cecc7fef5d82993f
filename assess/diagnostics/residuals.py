"""Residuals that are independent and standard normal if the model holds, and tests of that."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from assess.diagnostics.finding import Finding
from assess.exhibit import Exhibit
from assess.inference.fitting import Fit, one_thread
from assess.inference.laplace.filtering import one_step_ahead
from assess.inference.laplace.marginal import Laplace

LEVEL = 0.05
"""The chance that any test flags a right model."""

_TITLE = "Residuals"
_SETTLING_YEARS = 2  # before them a filter only reflects its wide prior
_FEWEST = 8
_TESTS = {"p_bias": "bias", "p_autocorrelation": "autocorrelation", "p_normality": "non-normality"}


def residuals(fit: Fit, seed: int) -> Finding:
    """One step ahead for a model with latent states; otherwise standardised."""
    table = fit.estimates.fitted[["year", "fleet", "age", "observed", "fitted", "residual"]]
    blocks = fit.model.observations.blocks
    is_share = table["fleet"].isin([b.name for b in blocks if b.holds_shares])
    has_residual = ~is_share | table.duplicated(["year", "fleet"], keep="last")
    counted = table.loc[is_share & (table["observed"] == 0), "fleet"]
    tested = table[~is_share | table["residual"].notna()]
    kind, tables, shown, warnings = "standardised", {}, [], []
    if isinstance(fit.objective, Laplace):
        random, kind = np.random.default_rng(seed), "one-step-ahead"
        with one_thread():
            table = table.assign(**_one_step(fit, fit.objective, random).where(has_residual))
            tables["process_residuals"] = _process(fit, fit.objective, random)
        tested = table[has_residual & (table["year"] >= fit.model.years[0] + _SETTLING_YEARS)]
        if refused := [b.name for b in blocks if not b.predictable]:
            tested = tested[~tested["fleet"].isin(refused)]
            warnings.append(
                f"There are no one-step-ahead residuals for {', '.join(refused)}: the method holds "
                "for neither counts, shares nor smoothed biology. fitted.csv has plain ones."
            )
        shown.append(_process_exhibit(tables["process_residuals"]))
    if lost := int(tested["residual"].isna().sum()):
        warnings.append(
            f"The filter found no residual for {lost} observations; they are left blank."
        )
    tested = tested.dropna(subset="residual")
    by_fleet = tested.groupby("fleet", sort=False)
    tests = pd.DataFrame([{"fleet": fleet, **_tests(rows)} for fleet, rows in by_fleet])
    if len(tests):
        # Counts as small as 0 have no normal residuals, even if the model holds.
        tests.loc[tests["fleet"].isin(counted), "p_normality"] = np.nan
    status, verdict = _verdict(tests, kind)
    exhibits = [*_exhibits(tested, tests, kind), *shown] if len(tested) else []
    tables = {"residuals": table, **tables}
    return Finding(
        "residuals", _TITLE, status, verdict, tables=tables, exhibits=exhibits, warnings=warnings
    )


def _one_step(fit: Fit, objective: Laplace, random: np.random.Generator) -> pd.DataFrame:
    assert fit.states is not None
    mean, low, high = one_step_ahead(objective, fit.theta, fit.states)
    residual, censored = low.copy(), high > low
    if censored.any():
        residual[censored] = stats.truncnorm.rvs(low[censored], high[censored], random_state=random)
    table = fit.model.observations.table(residual=residual, one_step_mean=mean)
    return table[["residual", "one_step_mean"]]


def _process(fit: Fit, objective: Laplace, random: np.random.Generator) -> pd.DataFrame:
    """From one draw of the states: those of their mode would be too small, and correlated."""
    states = objective.states_given(fit.point, fit.theta[None], random)[0]
    names = fit.model.state_names or [f"state {i + 1}" for i in range(states.shape[1])]
    labels = pd.MultiIndex.from_product([fit.model.years[1:], names], names=["year", "state"])
    noise = objective.process_residuals(fit.theta, states)
    return labels.to_frame(index=False).assign(residual=noise.ravel()).dropna()


def _tests(rows: pd.DataFrame) -> dict[str, float]:
    values = rows["residual"].to_numpy(float)
    result = {"n": len(values), "mean": values.mean(), "sd": rows["residual"].std()}
    result |= dict.fromkeys(["lag_1", *_TESTS], np.nan)
    if len(values) < _FEWEST or not np.ptp(values):
        return result
    result["p_bias"] = stats.ttest_1samp(values, 0).pvalue
    result["p_normality"] = stats.shapiro(values[:5000]).pvalue
    dated = rows.dropna(subset="year").assign(z=(rows["residual"] - values.mean()) / values.std())
    products = (dated["z"] * dated.groupby("age", dropna=False)["z"].shift()).dropna()
    if len(products) >= _FEWEST - 1:
        result["lag_1"] = products.mean()
        result["p_autocorrelation"] = 2 * stats.norm.sf(abs(products.mean()) * len(products) ** 0.5)
    return result


def _verdict(tests: pd.DataFrame, kind: str) -> tuple[Any, str]:
    p = tests.melt("fleet", list(_TESTS), "test", "p").dropna() if len(tests) else tests
    if p.empty:
        return "not applicable", f"No fleet has the {_FEWEST} residuals that the tests need."
    threshold = LEVEL / len(p)
    rule = f"the threshold is {threshold:.2g}, {LEVEL:g} shared among {len(p)} tests"
    failed = p[p["p"] < threshold].sort_values("p")
    if failed.empty:
        return "pass", (
            f"The {kind} residuals show no bias, autocorrelation or non-normality: the smallest p "
            f"is {p['p'].min():.2g}, and {rule}."
        )
    found = [f"{_TESTS[row.test]} in {row.fleet} (p = {row.p:.1g})" for row in failed.itertuples()]
    more = f" and {len(found) - 3} more" if len(found) > 3 else ""
    return "flag", f"The {kind} residuals show {', '.join(found[:3])}{more}; {rule}."


def _exhibits(tested: pd.DataFrame, tests: pd.DataFrame, kind: str) -> list[Exhibit]:
    title = f"{kind.capitalize()} residuals"
    dated = tested.dropna(subset="year")[["fleet", "year", "age", "residual"]]
    normal = "They are standard normal, and without pattern, if the model holds."
    ranked = tested[["fleet", "residual"]].sort_values(["fleet", "residual"])
    by_fleet = ranked.groupby("fleet")["residual"]
    quantile = stats.norm.ppf((by_fleet.cumcount() + 0.5) / by_fleet.transform("count"))
    return [
        Exhibit(
            "residual_tests",
            "fit",
            f"Tests of the {kind} residuals",
            "The p values of a t test of the mean, of the correlation of each age's residuals from "
            "one observed year to the next (lag 1), and of the Shapiro-Wilk test.",
            tests,
        ),
        Exhibit(
            "residuals_at_age",
            "fit",
            f"{title} at age",
            normal,
            dated.dropna(subset="age"),
            "bubbles",
            x="year",
            y="age",
            value="residual",
            panels="fleet",
        ),
        Exhibit(
            "residuals_by_year",
            "fit",
            f"{title} by year",
            normal,
            dated[dated["age"].isna()].drop(columns="age").assign(expected=0.0),
            "lines",
            x="year",
            y="expected",
            points="residual",
            panels="fleet",
            y_label="Residual",
        ),
        Exhibit(
            "residual_quantiles",
            "fit",
            f"{title} against normal quantiles",
            "The dots follow the line if the residuals are standard normal.",
            ranked.assign(normal_quantile=quantile, expected=quantile),
            "lines",
            x="normal_quantile",
            y="expected",
            points="residual",
            panels="fleet",
            y_label="Residual",
        ),
    ]


def _process_exhibit(table: pd.DataFrame) -> Exhibit:
    return Exhibit(
        "process_residuals",
        "fit",
        "Process residuals",
        "The standardised process errors of one joint draw of the states. They are standard normal "
        "and independent if the model holds.",
        table,
        "matrix",
        x="year",
        y="state",
        y_label="",
        value="residual",
    )
