"""What was done: the fit's statistics, the settings and assumptions, and the record."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from assess.exhibit import Exhibit
from assess.results.contents import Contents
from assess.rounding import number


def convergence(fit: dict[str, Any]) -> Exhibit:
    likelihoods = {"nll": "Negative log likelihood", "aic": "AIC", "aicc": "AICc"}
    statistics = {
        "Model": fit["model"],
        "Method": fit["method"],
        "Checks": "passed" if fit["converged"] else "FAILED",
        **{name: f"{fit[k]:.4f}" for k, name in likelihoods.items() if fit.get(k) is not None},
        "Estimated parameters": fit["n_parameters"],
        "Observations": fit["n_observations"],
        "Largest gradient": number(fit["max_gradient"], 2),
    }
    return _listing(
        "convergence",
        "Likelihood and convergence",
        "The checks cover the gradient, the Hessian, parameters at their limits, and whether the "
        "data determine the stock's size. AIC and AICc compare only fits to the same observations.",
        ("item", "value"),
        statistics.items(),
    )


def choices(contents: Contents, settings: dict[str, Any]) -> Iterator[Exhibit]:
    yield _listing(
        "assumptions",
        "Assumptions",
        "Choices made by default. Change one by its key, in the model file or with --set.",
        ("assumption", "key"),
        ((assumption.text, assumption.key) for assumption in contents.assumptions),
    )
    settings = {key: value for key, value in settings.items() if key not in ("data", "sag")}
    caption = "As used, with every default filled in. They are also in model.toml."
    yield _listing("settings", "Settings", caption, ("key", "value"), _dotted(settings))


def record(contents: Contents) -> Exhibit:
    fit = contents.about
    rows = [
        *(("Command", command) for command in contents.commands),
        ("Seed", fit["seed"]),
        *((f"Version of {name}", version) for name, version in fit["versions"].items()),
        *((f"SHA-256 of {name}", digest) for name, digest in fit["checksums"].items()),
    ]
    caption = "The commands that made these results, in order, and the input files as first read."
    return _listing("record", "Versions and inputs", caption, ("item", "value"), rows)


def _listing(
    name: str, title: str, caption: str, columns: tuple[str, str], rows: Iterable[tuple[str, Any]]
) -> Exhibit:
    table = pd.DataFrame(list(rows), columns=list(columns), dtype=object)
    return Exhibit(name, "model", title, caption, table)


def _dotted(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield prefix + key, text
