"""An ASAP3 file's settings in the words of the model file, each with its line."""

from typing import Any

import numpy as np

from assess.io.formats.asap_file import AsapFile
from assess.io.layers import Layer
from assess.io.text import Place, Reading
from assess.models.catch_at_age.fleet_settings import NO_CV, Form
from assess.models.catch_at_age.settings import TABLE

_FORMS: tuple[Form, ...] = ("at-age", "logistic", "double-logistic")
_NOT_RUN = {
    "projection flag": "ASAP's own projection is not run. `assess advise` projects by [advice]",
    "MCMC and export settings": "ASAP's MCMC is not run. Sample with --method nuts",
}


def translate(file: AsapFile, indices: list[str], layer: Layer, reading: Reading) -> Layer:
    """Add the settings to `layer`, with those of these `indices`."""
    if file.number("flag to ignore the starting values") != 0:
        raise file.place("flag to ignore the starting values").error(
            "the flag to ignore the starting values is not supported. Set it to 0, and give them."
        )
    released = file.fields["proportions released"].values
    for row in np.flatnonzero(((released < 0) | (released > 1)).any(axis=1)).tolist():
        raise file.place("proportions released", row).error(
            "a proportion released is not from 0 to 1. Correct it, with 0 where all fish are kept."
        )
    for name, text in _NOT_RUN.items():
        if file.number(name) == 1:
            reading.warn(f"{file.path.name}, line {file.place(name).line}: {text}.")
    translation = _Translation(file, layer)
    translation.population()
    for n in range(len(file.fields["selectivity form"].values)):
        translation.curve(["blocks", str(n + 1)], "selectivity form", "fleet selectivity", n)
    for n in range(len(file.fleet_names)):
        translation.fishery(n)
    for name in indices:
        translation.index(file.index_names.index(name))
    return layer


class _Translation:
    def __init__(self, file: AsapFile, layer: Layer) -> None:
        self.file, self.layer = file, layer

    def put(self, key: list[str], value: Any, place: Place) -> None:
        self.layer.set([TABLE, *key], value, place)

    def copy(self, key: list[str], field: str, row: int = 0) -> None:
        value = float(self.file.fields[field].values[row, 0])
        if key[-1] == "cv" and value <= 0:
            value = NO_CV
        self.put(key, value, self.file.place(field, row))

    def choose(self, key: list[str], field: str, choices: dict[int, Any], row: int = 0) -> None:
        code = self.file.whole(field, row, min(choices), max(choices))
        self.put(key, choices[code], self.file.place(field, row))

    def penalty(self, key: list[str], name: str, row: int = 0, *, has_start: bool = False) -> None:
        self.copy([*key, "phase"], f"phase of {name}")
        self.copy([*key, "emphasis"], f"lambda of {name}", row)
        self.copy([*key, "cv"], f"CV of {name}", row)
        if has_start:
            self.copy([*key, "start"], f"start of {name}", row)

    def from_each_year(self, values: np.ndarray) -> dict[str, float]:
        changes = np.flatnonzero(np.append(True, np.diff(values) != 0))
        return {str(self.file.years[i]): float(values[i]) for i in changes}

    def population(self) -> None:
        file = self.file
        self.choose(
            ["fbar_weighting"], "weighting of mean F", {1: "none", 2: "numbers", 3: "biomass"}
        )
        self.choose(["likelihood_constants"], "likelihood constants flag", {0: False, 1: True})
        self.copy(["f_limit"], "F limit")
        self.penalty(["recruitment"], "recruitment")
        cv = file.fields["CV of recruitment"].values[:, 0]
        if np.ptp(cv := np.where(cv > 0, cv, NO_CV)):
            self.put(
                ["recruitment", "cv"], self.from_each_year(cv), file.place("CV of recruitment")
            )
        self.penalty(["scale"], "scale", has_start=True)
        is_of_recruits = file.number("scale flag") == 1
        self.put(
            ["scale", "of"], "recruitment" if is_of_recruits else "ssb", file.place("scale flag")
        )
        self.penalty(["steepness"], "steepness", has_start=True)
        self.penalty(["first_numbers"], "first N")
        self.choose(["first_numbers", "about"], "first-N flag", {1: "equilibrium", 2: "start"})
        start = file.fields["start of first N"].values[:, 0].tolist()
        self.put(["first_numbers", "start"], start, file.place("start of first N"))

    def curve(self, key: list[str], form_field: str, field: str, n: int) -> None:
        n_ages, code = len(self.file.ages), self.file.whole(form_field, n, 1, len(_FORMS))
        self.put([*key, "form"], _FORMS[code - 1], self.file.place(form_field, n))
        first, last = [(0, n_ages), (n_ages, n_ages + 2), (n_ages + 2, n_ages + 6)][code - 1]
        offset = n * (n_ages + 6)
        start, phase, emphasis, cv = self.file.fields[field].values[offset:][first:last].T
        columns = {"start": start, "phase": phase}
        # What is held has no penalty, so its row may hold anything there.
        if (emphasis := np.where(phase > 0, emphasis, 0.0)).any():
            columns |= {"emphasis": emphasis, "cv": np.where(cv > 0, cv, NO_CV)}
        for name, values in columns.items():
            self.put([*key, name], values.tolist(), self.file.place(field, offset + first))

    def fishery(self, n: int) -> None:
        file, key = self.file, ["fleets", self.file.fleet_names[n]]
        rows = range(n * len(file.years), (n + 1) * len(file.years))
        n_blocks = len(file.fields["selectivity form"].values)
        blocks = np.array([file.whole("selectivity block", row, 1, n_blocks) for row in rows])
        place = file.place("selectivity block", rows[0])
        self.put([*key, "blocks"], self.from_each_year(blocks), place)
        self.copy([*key, "release_mortality"], "release mortality", n)
        is_directed = bool(file.fields["directed flag"].values[n, 0] == 1)
        self.put([*key, "directed"], is_directed, file.place("directed flag", n))
        self.copy([*key, "emphasis"], "lambda of landings", n)
        self.copy([*key, "discards", "emphasis"], "lambda of discards", n)
        self.penalty([*key, "first_f"], "first F", n, has_start=True)
        self.penalty([*key, "f_steps"], "F steps", n)

    def index(self, n: int) -> None:
        file, key = self.file, ["fleets", self.file.index_names[n]]
        if file.fields["fleet link"].values[n, 0] > 0:
            self.choose([*key, "follows"], "fleet link", dict(enumerate(file.fleet_names, 1)), n)
        else:
            self.curve([*key, "selectivity"], "index selectivity form", "index selectivity", n)
        self.copy([*key, "emphasis"], "lambda of indices", n)
        self.penalty([*key, "first_q"], "first q", n, has_start=True)
        self.penalty([*key, "q_steps"], "q steps", n)
