"""Training the network of a study's rule AI."""

import json
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from assess.errors import InputError, SettingError
from assess.io.csv_files import write_text_atomically
from assess.jobs.arguments import explained
from assess.jobs.inputs import Overrides, PathLike, as_overrides
from assess.jobs.mse import StudyLike, as_study, prepare
from assess.jobs.saving import silent
from assess.outcome import Progress
from assess.results.contents import to_json
from assess.results.folder import refuse_part_of_results
from assess.source.study_file import read_study

if TYPE_CHECKING:
    from assess.mse.study import Study

_CHECKED = 1000
"""Simulations behind the error in closed loop."""


@explained(
    file="A study, as for `simulate`.",
    out="The JSON file to write: a new one, or an earlier network, which is kept beside it.",
    overrides="Keys of the study's file, as a mapping or as a list of what `--set` takes.",
)
def train(
    file: StudyLike,
    *,
    out: PathLike,
    overrides: Overrides = (),
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Write the networks of the study's first AI rule to `out`, and return their errors by area."""
    tell = progress or silent
    given, fits = as_study(file)
    source, out = read_study(given, as_overrides(overrides)), Path(out)
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"--out {out}: give a file in a folder that exists.")
    if out.exists() and not _holds_networks(out):
        raise InputError(f"{out} exists, and is not a trained network. Give --out another name.")
    refuse_part_of_results(out)
    from assess.mse import training

    study = prepare(source, tell, fits=fits)[0]
    settings, areas = study.settings, study.first.areas
    with source.explaining():
        name = _rule_to_train(study)
        inputs = training.inputs_of(settings.rules[name], f"rules.{name}")
        assert settings.training
        tell("Simulations", 0, 1)
        rows = training.examples(study, inputs, settings.training.simulations, settings.seed)
        if not np.isfinite(rows.features).all():
            raise SettingError(
                f"rules.{name}.settings.first_year",
                "some features are undefined. Each index, and the catch from this year on, needs "
                "a value by the first decision.",
            )
    tell("Simulations", 1, 1)
    networks, errors = {}, []
    for area, labels in zip(areas, rows.labels.T, strict=True):
        how = settings.training.epochs, settings.seed, partial(tell, f"Training for {area}")
        networks[area], found = training.train(rows.features, labels, *how)
        errors.append({"area": area, **found})
    content = to_json({area: network | asdict(inputs) for area, network in networks.items()})

    try:  # before the last check, which must not cost the training
        write_text_atomically(out, content.decode())
    except OSError as error:
        raise InputError(f"{out} cannot be written ({error.strerror}).") from None

    with source.explaining():
        rule = settings.rules[name]
        rule = rule.model_copy(
            update={"settings": rule.settings | {"network": str(out)}, "tune": None}
        )
        trained = replace(study, settings=settings.model_copy(update={"rules": {name: rule}}))
        procedure = trained.procedure(name)
        rows = training.examples(study, inputs, _CHECKED, settings.seed + 1, procedure)
    for row, network, labels in zip(errors, networks.values(), rows.labels.T, strict=True):
        row["closed_loop_rmse"] = training.rmse(network, rows.features, labels)
    return pd.DataFrame(errors)


def _holds_networks(path: Path) -> bool:
    try:
        networks = json.loads(path.read_bytes()).values()
        return all(isinstance(n, dict) and "first_year" in n for n in networks)
    except (OSError, ValueError, AttributeError):
        return False


def _rule_to_train(study: "Study") -> str:
    settings, areas = study.settings, study.first.areas
    names = [name for name, rule in settings.rules.items() if (rule.rule or name) == "AI"]
    if not names:
        raise SettingError("rules", "none is the rule AI, so there is nothing to train.")
    if any(model.fit for model in settings.operating_models.values()):
        raise SettingError("operating_models", "training needs operating models from tables.")
    if settings.training is None or set(settings.training.rates) != set(areas):
        raise SettingError("training.rates", f"give harvest rates for {', '.join(areas)}.")
    rule = settings.rules[names[0]]
    if any("harvest_rate" not in rule.settings | rule.areas.get(area, {}) for area in areas):
        raise SettingError(
            f"rules.{names[0]}", "give each area's harvest_rate for the closed loop."
        )
    return names[0]
