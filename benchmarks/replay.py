"""The default advice, replayed on every real stock that can be peeled, against hindsight.

python benchmarks/replay.py [FOLDER [STOCK_TO_LEAVE_OUT ...]]

Each of seven peels advises as it would have at the time. Its OFL and ABC are judged against the
full fit's OFL for the same year. FOLDER, by default `replay`, gets a table of every peel and the
manual's figure. A stock that is already in that table is not fitted again.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from replay_errors import CAUSES, causes

from assess.advice import Policy
from assess.diagnostics.peels import converged, peeled
from assess.diagnostics.retro_advice import PeelReplay, with_earlier_peels
from assess.errors import InputError
from assess.inference.building import build_model
from assess.inference.fitting import fit_model
from assess.rules import make_rule
from assess.settings.advice import AdviceSettings
from assess.source.loading import load_source

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT.parent / "shared" / "reference"
PEELS, DRAWS = 7, 500

PSTAR = {"rule": "pstar"}
RULES: dict[str, dict[str, Any]] = {
    "default": {},
    "pstar": PSTAR,
    "pstar, rho never": PSTAR | {"rho_adjust": "never"},
    "pstar, rho if-major": PSTAR | {"rho_adjust": "if-major"},
    "pstar, rho always": PSTAR | {"rho_adjust": "always"},
    "pstar, rho always, at-age": PSTAR | {"rho_adjust": "always", "rho_method": "at-age"},
    "pstar, sigma retro": PSTAR | {"rule_settings": {"sigma": "retro"}},
    "pstar, sigma retro, no minimum": PSTAR
    | {"rule_settings": {"sigma": "retro", "minimum_cv": 0}},
    "uncorrected": PSTAR
    | {"rho_adjust": "never", "shrink_recruits": 0, "rule_settings": {"minimum_cv": 0}},
}
FORECASTS: dict[str, dict[str, Any]] = {
    "new recruits as estimated": {"shrink_recruits": 0},
    "recruits of 5 years": {"recruitment_years": 5},
    "weights of 3 years": {"average_years": 3, "selectivity_years": 5},
    "selectivity of 3 years": {"selectivity_years": 3},
}
"""Other defaults that the forecast of an age model might have."""


def stocks() -> dict[str, Path]:
    folders = [*REFERENCE.glob("sam/*/"), *REFERENCE.glob("ices_advice/*/")]
    folders += REFERENCE.glob("production/*/")
    model_files = [ROOT / f"tests/reference/{n}_mackerel.toml" for n in ("canadian", "horse")]
    return {
        path.stem: path for path in sorted([*folders, *model_files, *REFERENCE.glob("asap/*.dat")])
    }


def replay(name: str, path: Path) -> Iterator[pd.DataFrame]:
    source = load_source(path, ["model=state-space"] if path.suffix == ".dat" else [])
    fit = fit_model(build_model(source.stock, source.settings))
    if not fit.converged:
        raise InputError(fit.faults[0])
    fits = with_earlier_peels({0: fit} | converged(peeled(fit, range(1, PEELS + 1), fit)), PEELS)
    has_ages = not fit.estimates.at_age.empty
    replays: dict[str, PeelReplay] = {}
    for variant, given in (RULES | FORECASTS).items():
        if not has_ages and (variant in FORECASTS or "rho_method" in given):
            continue
        settings = AdviceSettings(**given)
        policy = Policy.of(settings, make_rule(settings.rule, settings.rule_settings))
        forecast = repr({k: v for k, v in given.items() if not k.startswith(("rule", "rho"))})
        own = PeelReplay(policy, fits, PEELS, DRAWS, source.settings.seed)
        table = replays.setdefault(forecast, own).table(policy)[0]
        if variant == "uncorrected":
            table = table.merge(causes(policy, fits, list(table["peel"]), DRAWS))
        yield table.assign(stock=name, ages=has_ages, variant=variant)


def scores(peels: pd.DataFrame) -> pd.Series:
    error, high = np.log(peels["ofl"] / peels["hindsight_ofl"]), peels["abc_share"] > 1
    held = peels["hindsight_ofl"].between(peels["ofl_low"], peels["ofl_high"])
    return pd.Series(
        {
            "peels": len(peels),
            "ABC too high": high.mean(),
            "then by (median)": peels["abc_share"][high].median() - 1,
            "over twice": (peels["abc_share"] > 2).mean(),
            "interval held": held.mean(),
            "mean error": error.mean(),
            "RMSE": np.sqrt((error**2).mean()),
        }
    )


def left_out_in_turn(table: pd.DataFrame) -> pd.DataFrame:
    """A default is worth changing only if it lowers the RMSE whichever stock is left out."""
    table = table[table["ages"] & table["variant"].isin(["default", *FORECASTS])]
    table = table.assign(squared=np.log(table["ofl"] / table["hindsight_ofl"]) ** 2)
    rmse = pd.DataFrame(
        {
            stock: table[table["stock"] != stock].groupby("variant")["squared"].mean() ** 0.5
            for stock in table["stock"].unique()
        }
    )
    change = rmse - rmse.loc["default"]
    return pd.DataFrame({"best": change.min(axis=1), "worst": change.max(axis=1)}).drop("default")


def draw(table: pd.DataFrame, path: Path) -> None:
    from matplotlib.figure import Figure

    titles = {"uncorrected": "P* = 0.4 on the draws alone", "default": "The default advice"}
    order = table[table["variant"] == "uncorrected"].groupby("stock")["abc_share"].median()
    rows = {stock: row for row, stock in enumerate(order.sort_values().index)}
    figure = Figure((8, 5.5), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (variant, title) in zip(panels, titles.items(), strict=True):
        peels = table[table["variant"] == variant]
        colours = np.where(peels["abc_share"] > 1, "#b3301c", "#1f6aa5")
        axes.scatter(peels["abc_share"].clip(1 / 16, 16), peels["stock"].map(rows), 16, colours)
        axes.axvline(1, color="black", lw=0.8)
        axes.set(title=title, xscale="log", xlabel="ABC / OFL in hindsight")
        axes.set_xticks([1 / 16, 1 / 4, 1, 4, 16], ["1/16 or less", "1/4", "1", "4", "16"])
        axes.minorticks_off()
    panels[0].set_yticks(range(len(rows)), [stock.replace("_", " ") for stock in rows], size=8)
    figure.savefig(path, dpi=110)


def main(folder: str = "replay", *left_out: str) -> None:
    saved = Path(folder, "peels.csv")
    saved.parent.mkdir(exist_ok=True)
    table = pd.read_csv(saved) if saved.exists() else pd.DataFrame({"stock": []})
    for name, path in stocks().items():
        if name not in {*table["stock"], *left_out}:
            try:
                table = pd.concat([table, *replay(name, path)], ignore_index=True)
            except InputError as error:
                print(f"{name} gives no advice. {error}", flush=True)
            table.to_csv(saved, index=False)
    table = table.dropna(subset="abc_share").astype({"ages": bool})
    rules, default = table[table["variant"].isin(RULES)], table[table["variant"] == "default"]
    split = table[table["variant"] == "uncorrected"].groupby("ages")[list(CAUSES)]
    for title, shown in {
        "By rule": rules.groupby("variant", sort=False).apply(scores),
        "The default, by kind of model": default.groupby("ages").apply(scores),
        "The default, by stock": default.groupby("stock").apply(scores),
        "The error of log OFL by cause, unadjusted: mean": split.mean(),
        "and root mean square": split.agg(lambda errors: np.sqrt((errors**2).mean())),
        "Other forecasts: change in RMSE, a stock left out in turn": left_out_in_turn(table),
    }.items():
        print(f"\n{title}\n{shown.round(3).to_string()}")
    draw(table, Path(folder, "replay.png"))


if __name__ == "__main__":
    main(*sys.argv[1:])
