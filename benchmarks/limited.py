"""The cost of data-limited advice and of the stock reduction; and the methods in hindsight.

python benchmarks/limited.py
python benchmarks/limited.py hindsight OUT      # also remakes the record that the package ships
"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

from measuring import peak_megabytes, reference, show, whole_process

GUESSES = "Abun=200000", "Dep=0.3", "Dt=0.3", "status=fully", "last_advice=40165"
NEFSC = ["NEFSC_Spring", "NEFSC_Fall"]
# The first year, from 1978 as in the 2019 study, and the surveys that make the index.
STOCKS = {
    "american_plaice": (1980, NEFSC),
    "eastern_bluefin_tuna": (1978, ["ESPMarTrap"]),
    "greenland_inshore_cod": (1978, ["ungtorsk (1B)"]),
    "gulf_of_maine_cod": (1982, NEFSC),
    "icelandic_herring": (1987, ["Acoustic"]),
    "north_sea_cod": (1978, ["IBTS_Q1_gam"]),
    "north_sea_herring": (1980, ["HERAS"]),  # 1978 and 1979 have no catch at age
    "northeast_arctic_haddock": (1978, ["RU-BTr-Q4"]),
    "southern_new_england_yellowtail": (1978, NEFSC),
}
STEEPNESS = 0.8
"""The one input that weights, maturity and the fit do not give. Only Fdem_CC reads it."""
FURTHER = "GB_slope", "SBT1", "Fratio_CC", "DD", "DD4010"
"""The methods beyond those of the 2019 study that need no guess, length or earlier advice."""


def methods(cache: str) -> None:
    arguments = ["limited", "atlantic-mackerel", *(f"--set=limited.{key}" for key in GUESSES)]
    for run in ("empty cache", "repeat run"):
        cost = whole_process(arguments, cache)
        show(f"All methods at 10,000 draws, with the report: {run}", cost.cpu_seconds, 10, "CPU s")
        show("  peak memory", cost.megabytes, 1024, "MB")


def reduction() -> None:
    from assess.data_limited import reducing
    from assess.data_limited.series import series_of
    from assess.outcome import Outcome
    from assess.source.limited import load_limited

    source = load_limited("atlantic-mackerel")
    settings = source.settings.limited
    assert settings is not None and settings.reduction is not None
    series = series_of(source.stock, settings, Outcome())
    for name, note in (("base", ", compiling"), ("m_ramp", ""), ("truncated", ", compiling")):
        start = time.process_time()
        reducing.run(series, settings.reduction, name, seed=1)
        spent = time.process_time() - start
        show(f"100,000 runs with their NLL: {name}{note}", spent, 8, "CPU s")
    show("  peak memory", peak_megabytes(), 1024, "MB")


def hindsight(out: str) -> None:
    import assess
    from assess.data_limited import record
    from assess.data_limited.hindsight import STUDIED

    with tempfile.TemporaryDirectory() as scratch:
        files = [Path(scratch, f"{name}.toml") for name in STOCKS]
        for file, (first_year, surveys) in zip(files, STOCKS.values(), strict=True):
            file.write_text(
                f"data.folder = {json.dumps(str(reference(f'sam/{file.stem}')))}\n[limited]\n"
                f"first_year = {first_year}\nsurveys = {json.dumps(surveys)}\nh = {STEEPNESS}\n"
            )
        results = assess.hindsight(files, out=out, rules=[*STUDIED, *FURTHER])
    record.made_from(results.table("hindsight")).to_csv(record.FILE, float_format="%.4g")
    for name in ("tables/hindsight_inputs", "hindsight_rules", "hindsight_slopes"):
        print(results.table(name).to_string(index=False, float_format="{:.3g}".format), end="\n\n")
    print(*results.about["headline"], *results.warnings, sep="\n")


if __name__ == "__main__":
    if sys.argv[1:2] == ["hindsight"]:
        hindsight(*sys.argv[2:])
    else:
        with tempfile.TemporaryDirectory() as cache:
            methods(cache)
            os.environ["ASSESS_CACHE_DIR"] = cache
            reduction()
