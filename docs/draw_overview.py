"""Draw the README's figure: python docs/draw_overview.py simulated-cod-results"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import assess

DOCS = Path(__file__).parent
BLUE, RED = "#1f5f99", "#b3411b"

results = assess.open_results(sys.argv[1])
advice = results.advice
truth = pd.read_csv(DOCS.parent / "data/simulated-cod/truth/series.csv", index_col="year")

plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
figure, (ssb, fbar, ofl) = plt.subplots(1, 3, figsize=(10, 2.9), layout="constrained")
for axes, quantity, unit, title in (
    (ssb, "ssb", 1000, "SSB (thousand t)"),
    (fbar, "fbar", 1, "Mean F, ages 3-5"),
):
    series = results.summary[results.summary["quantity"] == quantity].set_index("year")
    estimate, low, high = (series[column] / unit for column in ("estimate", "low", "high"))
    axes.fill_between(series.index, low, high, color=BLUE, alpha=0.2, lw=0, label="95 % interval")
    axes.plot(estimate, color=BLUE, label="estimate")
    axes.plot(truth[quantity] / unit, ".", color="black", ms=4, label="truth")
    axes.set(title=title, ylim=(0, 1.15 * high.max()))
ssb.legend(frameon=False, loc="lower center", ncols=3, columnspacing=1, handlelength=1.2)
fmsy = advice["reference_points"]["fmsy"]
fbar.axhline(fmsy["median"], color=RED, ls="--")
fbar.annotate(fmsy["label"], (truth.index[0], fmsy["median"] + 0.02), color=RED)

ofl.hist(results.posterior["ofl"].to_numpy().ravel() / 1000, 40, color=BLUE, alpha=0.35)
ofl.axvline(advice["abc"] / 1000, color=RED, label=f"ABC: {advice['abc']:,.0f} t")
ofl.set(title=f"OFL for {advice['year']} (thousand t)", yticks=[])
ofl.spines["left"].set_visible(False)
ofl.legend(frameon=False, handlelength=1.2)
figure.suptitle("assess run simulated-cod (SIMULATED DATA)", x=0.005, ha="left", weight="bold")
figure.savefig(DOCS / "overview.png", dpi=110, metadata={"Software": None})
