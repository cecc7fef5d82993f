"""Units, formats and upload codes laid over finished results, which needs no new run."""

import tomllib
from collections.abc import Sequence
from dataclasses import replace

import tomlkit

from assess.errors import InputError, SettingError
from assess.io.layers import Layer, Layers
from assess.results.contents import SOURCE, Contents
from assess.settings.report import Presentation
from assess.source.loading import MODEL_FILE
from assess.source.overrides import read_override
from assess.source.schema import validated


def presentation(contents: Contents, overrides: Sequence[str] = ()) -> Presentation:
    saved = tomllib.loads(contents.files.get(MODEL_FILE, b"").decode())
    typed = [read_override(argument) for argument in overrides]
    for argument, layer in zip(overrides, typed, strict=True):
        if layer.values.keys() - Presentation.model_fields.keys():
            raise InputError(
                f"--set {argument}: nothing is computed here, so only the keys of [units], "
                "[report] and [sag] can be set. For any other, use `assess run`."
            )
    own = Layer({key: saved[key] for key in Presentation.model_fields if key in saved})
    layers = Layers(MODEL_FILE, (own, *typed))
    try:
        return validated(layers.merged(), Presentation)
    except SettingError as error:
        raise layers.explain(error) from None


def presented(contents: Contents, overrides: Sequence[str]) -> Contents:
    """The same results, with those keys changed in their model file."""
    if not overrides:
        return contents
    tables = presentation(contents, overrides).model_dump(mode="json", exclude_none=True)
    source = contents.sections.get(SOURCE)
    if source is None or MODEL_FILE not in source.files:
        raise InputError(f"--set {overrides[0]}: these results have no model file. Leave it out.")
    settings = tomlkit.parse(source.files[MODEL_FILE])
    for key in Presentation.model_fields:
        settings.pop(key, None)
    settings.update({key: table for key, table in tables.items() if table})
    source = replace(source, files=source.files | {MODEL_FILE: tomlkit.dumps(settings).encode()})
    return replace(contents, sections=contents.sections | {SOURCE: source})
