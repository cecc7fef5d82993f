"""How the advice depends on natural mortality, and how a rule of our own does in closed loop.

The data are simulated. Everything stays in memory: this script writes no file.
"""

import jax.numpy as jnp
import matplotlib.pyplot as plt
from jax import Array

import assess
from assess.modelling import Known


def four_fifths(known: Known, share: float = 0.8) -> Array:
    """A share of the OFL, and less in proportion where the stock is below Bmsy."""
    return share * known.ofl * jnp.minimum(known.b_bmsy, 1)


cod = assess.load("simulated-cod")
fits = {
    f"M = {m}": assess.fit(cod, out=False, overrides={"data.natural_mortality": m})
    for m in (0.15, 0.2, 0.3)
}
advised = {name: fit.advise(rule=four_fifths) for name, fit in fits.items()}
runs = assess.compare(advised, out=False).runs
print(runs[["run", "estimate", "ofl", "abc"]])

study = {
    "operating_models": {name: {"fit": fit} for name, fit in fits.items()},
    "rules": {"ours": four_fifths, "pstar": {}},
    "years": 10,
}
tested = assess.simulate(study, out=False, simulations=100, workers=1)
print(tested.table("scorecard"))

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
for name, fit in fits.items():
    ssb = fit.summary.query("quantity == 'ssb'")
    left.plot(ssb["year"], ssb["estimate"], label=name)
left.set(xlabel="Year", ylabel="SSB", ylim=0)
left.legend()
runs.plot.bar(x="run", y=["ofl", "abc"], label=["OFL", "ABC"], xlabel="", rot=0, ax=right)
figure.suptitle("Simulated cod")
plt.show()
