"""100 refits of the separable VPA to data simulated from its fit to Western horse mackerel."""

import time

import numpy as np
from measuring import PROJECT, peak_megabytes, reference, show

from assess.inference.building import build_model
from assess.inference.fitting import fit_model
from assess.inference.simulation import simulate_observations
from assess.source.loading import load_source

REPLICATES = 100


def main() -> None:
    reference("horse_mackerel")
    source = load_source(PROJECT / "tests" / "reference" / "horse_mackerel.toml")
    fit = fit_model(build_model(source.stock, source.settings))
    random = np.random.default_rng(1)

    def refit_converges() -> bool:
        """With the model's restarts, standard errors and every check."""
        return fit.refit(simulate_observations(fit.objective, fit.theta, None, random)).converged

    refit_converges()  # compiles the simulator
    start = time.process_time()
    converged = sum(refit_converges() for _ in range(REPLICATES))
    show(f"{REPLICATES} refits, compiled", time.process_time() - start, 10, "CPU s")
    show("peak memory", peak_megabytes(), 1000, "MB")
    print(f"{converged} of {REPLICATES} refits passed every check.")


if __name__ == "__main__":
    main()
