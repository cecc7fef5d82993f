"""Whether a job's draws come from the Laplace approximation or from NUTS."""

from collections.abc import Mapping
from typing import Any

from assess.errors import InputError
from assess.io.results_contents import FIT, Contents, Section
from assess.settings.model_file import ModelFile

METHODS = ("laplace", "nuts")


def check_method(method: str | None) -> None:
    if method not in (None, *METHODS):
        raise InputError(
            f"--method {method}: there is no such method. Choose from {', '.join(METHODS)}."
        )


def chosen_method(
    command: str, options: Mapping[str, Any], earlier: Contents, settings: ModelFile
) -> str:
    saved = earlier.sections.get(FIT, Section()).depends.get("method")
    return options.get("method") or saved or METHODS[0]
