"""Simulation tests: whether the model recovers a known truth, its own or another model's."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from assess.advice.forecast import Forecast
from assess.advice.policy import Policy
from assess.diagnostics.finding import Finding
from assess.diagnostics.peels import own_rho
from assess.diagnostics.recovery import KEYS, recovery, share_error
from assess.diagnostics.replicates import DataSimulator
from assess.diagnostics.wording import failure_warnings, named
from assess.errors import InputError
from assess.exhibit import Exhibit
from assess.inference.draws import Draws, laplace_draws, sample_at
from assess.inference.fitting import Fit, one_thread
from assess.models.interface import Sample
from assess.models.parameters import Z_95
from assess.parallel import Failure, Map, in_turn

LARGEST_BIAS = 0.10
LEAST_COVERAGE = 0.90
MOST_FAILURES = 0.10

_STREAM = 13
_OFL_DRAWS = 200
_COLUMNS = ["replicate", *KEYS, "truth", "estimate", "low", "high"]


@dataclass(frozen=True, eq=False)
class Experiment:
    """Called with a replicate's number, it simulates, refits and compares."""

    fit: Fit
    simulator: DataSimulator
    policy: Policy
    true_policy: Policy
    """The truth's own settings, for its reference points and projection."""
    seed: int
    n_peels: int = 5
    _forecasts: dict[int, Forecast] = field(default_factory=dict, init=False)

    def __call__(self, number: int) -> dict[str, Any]:
        random = np.random.default_rng([self.seed, _STREAM, number])
        with one_thread():
            model, states = self.simulator.draw(random)
            try:
                refit = self.fit.refit(model, restarts=False)
                refit = refit if refit.converged else self.fit.refit(model)
            except InputError as error:
                return {"fault": str(error)}
            if not refit.converged:
                return {"fault": refit.faults[0]}
            is_kept = states is self.simulator.truth.states
            true = self._kept if is_kept else self._true_sample(states)
            rows = self._series(refit, true) + self._parameters(refit)
            try:
                return {"rows": [*rows, self._ofl(refit, true, random)]}
            except InputError as error:
                return {"rows": rows, "no_ofl": str(error)}

    @cached_property
    def _kept(self) -> Sample:
        return self._true_sample(self.simulator.truth.states)

    def _true_sample(self, states: np.ndarray | None) -> Sample:
        truth = self.simulator.truth
        states = np.zeros((len(truth.model.years), 0)) if states is None else states
        return sample_at(truth.objective, truth.theta[None], states[None])

    def _series(self, refit: Fit, true: Sample) -> list[list[Any]]:
        years, found = self.simulator.truth.model.years, refit.estimates
        series = [
            ["series", name, year, float(true.series[name][0, year - years[0]]), *estimate]
            for year, name, *estimate in found.summary.to_numpy(object).tolist()
            if name in true.series and year in years
        ]
        return series + [
            ["derived", name, None, float(true.derived[name][0]), *estimate]
            for name, *estimate in found.derived.to_numpy(object).tolist()
            if name in true.derived
        ]

    def _parameters(self, refit: Fit) -> list[list[Any]]:
        """Another model's parameters may have the same names and other meanings."""
        if self.simulator.in_tables:
            return []
        true, theta, reach = self.fit.theta, refit.theta, Z_95 * np.sqrt(np.diag(refit.covariance))
        values = np.column_stack([true, theta, theta - reach, theta + reach]).tolist()
        rows = zip(refit.model.parameters, self.fit.free, values, strict=True)
        return [["parameter", p.name, None, *row] for p, is_free, row in rows if is_free]

    def _ofl(self, refit: Fit, true: Sample, random: np.random.Generator) -> list[Any]:
        """The true OFL is that of one future, drawn from the true stock."""
        draws_seed, own_seed, true_seed = map(int, random.integers(2**32, size=3))
        rho = own_rho(refit, self.n_peels) if self.policy.asks_for_rho else None
        draws = laplace_draws(refit, _OFL_DRAWS, draws_seed)
        seen = Forecast.of(draws, self.policy, own_seed, rho)
        # These quantiles of few draws cover a further draw with exactly their nominal chance.
        bounds = np.quantile(seen.ofl, [0.5, 0.025, 0.975], method="weibull").tolist()
        known = self._forecasts if true is self._kept else {}
        if seen.year not in known:
            # Of as many copies as there are draws, so that the same programs serve.
            copies = Draws(self.simulator.truth.model, "truth", Sample(*map(_copies, true)))
            policy = self.true_policy.changed(year=seen.year)
            known[seen.year] = Forecast.of(copies, policy, self.seed)
        futures = known[seen.year].with_seed(true_seed).ofl
        return ["advice", "ofl", seen.year, float(random.choice(futures)), *bounds]


def selftest(experiment: Experiment, each: Map = in_turn) -> Finding:
    fit, simulator = experiment.fit, experiment.simulator
    settings, departures = simulator.settings, _departures(simulator)
    title = "Cross-test" if departures else "Self-test"
    if not simulator.truth.converged:
        return Finding("selftest", title, "not applicable", "A failed fit cannot be the truth.")
    numbers = range(1, settings.replicates + 1)
    results = {
        number: {"fault": result.reason} if isinstance(result, Failure) else result
        for number, result in zip(numbers, each(experiment, numbers), strict=True)
    }
    faults = {number: result["fault"] for number, result in results.items() if "fault" in result}
    no_ofl = [result["no_ofl"] for result in results.values() if "no_ofl" in result]
    replicates = pd.DataFrame(
        [(number, *row) for number, result in results.items() for row in result.get("rows", [])],
        columns=_COLUMNS,
    ).astype({"year": "Int64", **dict.fromkeys(_COLUMNS[-4:], float)})
    table = recovery(replicates)
    rate = len(faults) / len(numbers)
    document = {
        "replicates": len(numbers),
        "states": None if simulator.truth.states is None else settings.states,
        "departures": departures,
        "failed": len(faults),
        "failure_rate": rate,
        "failure_rate_mc_error": share_error(rate, len(numbers)),
        "failures": [{"replicate": number, "reason": why} for number, why in faults.items()],
        "without_ofl": len(no_ofl),
    }
    warnings = failure_warnings("simulated replicates", list(faults.values()), len(numbers))
    warnings += failure_warnings("replicates' OFLs", no_ofl, len(numbers) - len(faults))
    warnings += [
        f"The truth does not simulate {n} observations of {fleet}. They keep their real values."
        for fleet, n in simulator.unsimulated().items()
    ]
    final = table.groupby(["kind", "quantity"], sort=False).tail(1)
    flagged, verdict = _verdict(fit, final, len(faults), len(numbers))
    return Finding(
        "selftest",
        title,
        "flag" if flagged else "pass",
        f"With {' and '.join(departures)}: {verdict}" if departures else verdict,
        tables={"selftest": table, "selftest_replicates": replicates},
        documents={"selftest": document},
        exhibits=_exhibits(title, table, final),
        warnings=warnings,
    )


def _copies(values: Any) -> Any:
    if isinstance(values, dict):
        return {name: _copies(inner) for name, inner in values.items()}
    return np.repeat(values, _OFL_DRAWS, axis=0)


def _departures(simulator: DataSimulator) -> list[str]:
    settings = simulator.settings
    since = f" from {settings.from_year}" if settings.from_year else ""
    trend, cv = settings.catchability_trend, settings.catchability_cv
    return [
        text
        for text, applies in {
            "another model as the truth": simulator.in_tables,
            f"catchability changing by {100 * trend:+g}% a year{since}": trend,
            f"catchability varying with a CV of {cv:g}{since}": cv,
            f"{settings.unreported_catch:.0%} of the catch unreported{since}": (
                settings.unreported_catch
            ),
        }.items()
        if applies
    ]


def _verdict(fit: Fit, final: pd.DataFrame, n_failed: int, n: int) -> tuple[bool, str]:
    """Bias and coverage count against the model only beyond twice their Monte Carlo error."""
    flagged = n_failed > MOST_FAILURES * n
    sentences = [f"{n_failed} of {n} replicates failed (at most {MOST_FAILURES:.0%} may)."]
    judged = final[
        ((final["kind"] == "series") & (final["quantity"] == fit.model.size))
        | (final["kind"] == "advice")
    ]
    for row in judged.itertuples():
        is_biased = abs(row.bias) > max(LARGEST_BIAS, 2 * row.bias_mc_error)
        is_narrow = row.coverage < min(LEAST_COVERAGE, 0.95 - 2 * share_error(0.95, row.n))
        flagged |= is_biased or is_narrow
        sentences.append(
            f"For {named(row.quantity)} in {row.year} the bias is {row.bias:+.1%} "
            f"(± {row.bias_mc_error:.1%}){', too large,' * is_biased} and the 95 % interval "
            f"covers the truth in {row.coverage:.0%} (± {row.coverage_mc_error:.0%})"
            f"{', too few' * is_narrow}."
        )
    if judged.empty:
        return True, f"{sentences[0]} Neither the stock's size nor the OFL could be compared."
    sentences.append(
        f"The limits are a bias of {LARGEST_BIAS:.0%} and a coverage of {LEAST_COVERAGE:.0%}, "
        "where Monte Carlo error (±) does not explain the miss."
    )
    return bool(flagged), " ".join(sentences)


def _exhibits(title: str, table: pd.DataFrame, final: pd.DataFrame) -> list[Exhibit]:
    series = table[table["kind"] == "series"]
    series = series[series["quantity"].isin(series["quantity"].unique()[:4])]
    lines = pd.concat(
        [
            series[["quantity", "year", "bias", "q25", "q75"]].assign(line="Median"),
            series[["quantity", "year"]].assign(bias=0.0, line="No error"),
        ]
    )
    lines["error_in"] = lines["quantity"].map(named)  # a quantity's own title would have its unit
    shown = ["quantity", "year", "n", "bias", "bias_mc_error", "coverage", "coverage_mc_error"]
    is_parameter = final["kind"] == "parameter"
    measures = "The bias is its median, and coverage the share of 95 % intervals with the truth."
    return [
        Exhibit(
            "selftest_errors",
            "robustness",
            f"{title}: relative error by year",
            "Estimate / truth - 1 over the converged replicates. The band holds half of them.",
            lines,
            "lines",
            x="year",
            y="bias",
            low="q25",
            high="q75",
            by="line",
            panels="error_in",
            y_label="Relative error",
        ),
        Exhibit(
            "selftest_final",
            "robustness",
            f"{title}: the last year and the OFL",
            f"The error is estimate / truth - 1. {measures}",
            final.loc[~is_parameter, shown],
        ),
        Exhibit(
            "selftest_parameters",
            "robustness",
            f"{title}: parameters",
            f"The error is estimate - truth, on the scale of estimation. {measures}",
            final.loc[is_parameter, shown].drop(columns="year"),
        ),
    ]
