"""The separable VPA's self-test and four cross-tests, against the reference's errors in SSB.

They follow De Oliveira, Darby and Roel (2010). The cross-tests' stock is simulated here, apart from
the package's equations.

python benchmarks/cross_tests.py [REPLICATES]
"""

import sys
import tempfile
from dataclasses import replace

import numpy as np
import pandas as pd
from measuring import PROJECT, reference

import assess
from assess.diagnostics.recovery import recovery
from assess.inference.building import build_model
from assess.inference.fitting import fit_model
from assess.source.loading import load_source
from assess.stock import Stock

MODEL_FILE = PROJECT / "tests" / "reference" / "horse_mackerel_2007.toml"
SELECTIVITY = np.array([0.02, 0.5, 0.7, 0.85, 0.95, 1, 1, 1, 1, 1, 1, 1])
TESTS = {  # F, and the yearly trend and the CV of realised over potential fecundity
    "low_f": (0.05, 0.0, 0.0),
    "high_f": (0.4, 0.0, 0.0),
    "fecundity_trend": (0.05, 0.02, 0.0),
    "fecundity_random": (0.05, 0.0, 0.3),
}


def simulate(
    stock: Stock, full_f: float, trend: float, cv: float, random: np.random.Generator
) -> tuple[Stock, np.ndarray]:
    """The data of a new population, and its true SSB."""
    years = stock.catch_years
    m, weight, maturity = (
        stock.by_year(name, years) for name in ("natural_mortality", "stock_weight", "maturity")
    )
    f = full_f * SELECTIVITY
    z = f + m

    def noise(sd: float, *shape: int) -> np.ndarray:
        return np.exp(random.normal(0, sd, shape))

    n = np.zeros(z.shape)
    alive = np.exp(z[0] - np.cumsum(z[0]))
    n[0] = 3e6 * noise(0.6, len(f)) * alive
    n[0, -1] = 3e6 * np.exp(0.18) * alive[-1] / -np.expm1(-z[0, -1])
    n[:, 0] = [6e7, *3e6 * noise(0.6, len(years) - 1)]
    for y in range(1, len(years)):
        survivors = n[y - 1] * np.exp(-z[y - 1])
        n[y, 1:] = survivors[:-1]
        n[y, -1] += survivors[-1]
    catch = n * f / z * -np.expm1(-z)
    catch[-5:, 1:-1] *= noise(0.2, 5, len(f) - 2)
    catch[1:, -1] *= noise(0.55, len(years) - 1)

    variance = np.log1p(cv**2)
    q = (1 + trend) ** np.arange(len(years)) * noise(variance**0.5, len(years))
    q *= np.exp(-variance / 2)
    spawning, fecundity = n * weight * maturity * np.exp(-0.45 * z), 0.83 + 1.48 * weight
    eggs = 0.5 / 1000 * q * (fecundity * spawning).sum(1) * noise(0.2, len(years))
    realised = q * np.average(fecundity, axis=1, weights=n * maturity) * noise(0.287, len(years))

    (survey,), samples = stock.surveys, stock.table("fecundity_samples")
    surveyed = (survey.values * 0).add(pd.Series(eggs, years)[survey.values.index], axis=0)
    records = stock.table("realised_fecundity")
    potential = (0.83 + 1.48 * samples["weight"]) * noise(0.36, len(samples))
    return replace(
        stock,
        catch_at_age=pd.DataFrame(catch, years, stock.ages),
        surveys=(replace(survey, values=surveyed),),
        fecundity_samples=samples.assign(fecundity=potential),
        realised_fecundity=records.assign(value=realised[records["year"] - years[0]]),
    ), spawning.sum(1)


def cross_test(name: str, replicates: int) -> pd.DataFrame:
    source, tables = load_source(MODEL_FILE), []
    for number in range(replicates):
        stock, truth = simulate(source.stock, *TESTS[name], np.random.default_rng([1, number]))
        fit = fit_model(build_model(stock, source.settings))
        if fit.converged:
            ssb = fit.estimates.summary.query("quantity == 'ssb'")
            tables.append(ssb.assign(kind="series", truth=truth))
    return recovery(pd.concat(tables, ignore_index=True))


def show(name: str, ours: pd.DataFrame, replicates: int) -> None:
    """A median of 100 replicates is uncertain by a tenth of the interquartile width."""
    theirs = pd.read_csv(reference("horse_mackerel/expected/simulation_tests.csv"))
    both = ours.merge(theirs.query("test == @name and quantity == 'ssb'")).set_index("year")
    width, their_width = both["q75"] - both["q25"], both["p75"] - both["p25"]
    gap = (abs(both["bias"] - both["p50"]) / their_width).max()
    print(
        f"{name:17} {replicates - both['n'].min()} of {replicates} failed; median "
        f"{both['bias'].min():+.2f} to {both['bias'].max():+.2f} "
        f"(reference {both['p50'].min():+.2f} to {both['p50'].max():+.2f}); interquartile width "
        f"{width[1995]:.2f} / {width[2007]:.2f} ({their_width[1995]:.2f} / {their_width[2007]:.2f})"
        f"; medians at most {gap:.2f} widths apart, of 0.3: {'met' if gap < 0.3 else 'MISSED'}",
        flush=True,
    )


def main(replicates: int = 200) -> None:
    reference("horse_mackerel")
    with tempfile.TemporaryDirectory() as folder:
        results = assess.selftest(MODEL_FILE, out=folder, replicates=replicates, workers=1)
    show("self_test", results.table("selftest"), replicates)
    for failure in results.document("selftest")["failures"]:
        print(f"  replicate {failure['replicate']}: {failure['reason']}")
    for name in TESTS:
        show(name, cross_test(name, replicates), replicates)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
