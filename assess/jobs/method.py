"""Whether a job's draws come from the Laplace approximation or from NUTS."""

import shlex
from collections.abc import Mapping
from typing import Any

from assess.errors import InputError
from assess.results.contents import ADVICE, FIT, Contents
from assess.source.model_file import ModelFile

METHODS = ("laplace", "nuts")
_ADVISING = ("run", "advise")


def check_method(method: str | None) -> None:
    if method not in (None, *METHODS):
        raise InputError(
            f"--method {method}: there is no such method. Choose from {', '.join(METHODS)}."
        )


def chosen_method(
    command: str, options: Mapping[str, Any], earlier: Contents, settings: ModelFile
) -> str:
    """The user's, or the one that the results have settled on, or else the family's own."""
    method = options.get("method") or _settled(earlier, settings)
    return method or (settings.family.advice_method if command in _ADVISING else "laplace")


def _settled(earlier: Contents, settings: ModelFile) -> str | None:
    """None after a plain fit, which is by Laplace only because it needs no draws."""
    if FIT not in earlier.sections:
        return None
    method = earlier.sections[FIT].depends.get("method")
    if any("--method" in shlex.split(command) for command in earlier.commands):
        return method
    if "fit.json" not in earlier or earlier.about["model"] != settings.model:
        return None
    has_drawn = method == "nuts" or ADVICE in earlier.sections
    return method if has_drawn or earlier.about["format_version"] == 1 else None
