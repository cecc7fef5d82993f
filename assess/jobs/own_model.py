"""A model that the user passes in Python. No file can name one."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from assess.errors import InputError
from assess.fingerprint import CODE
from assess.jobs.inputs import override
from assess.models.registry import FAMILIES, OWN_MODEL
from assess.source.model_file import ModelFile
from assess.stock import Stock

if TYPE_CHECKING:
    from assess.models.interface import Model

Builder = Callable[[Stock], "Model"]
ModelLike = str | Builder


def overrides(model: ModelLike | None) -> list[str]:
    """What the argument `model` sets."""
    if model is None:
        return []
    if not (callable(model) or isinstance(model, str)):
        raise InputError(
            f"`model` takes one of {', '.join(FAMILIES)}, or your function from a stock to a model."
        )
    return [override("model", OWN_MODEL if callable(model) else model)]


def builder(own: Builder | None, settings: ModelFile) -> Builder:
    """From a stock to the model, with the file's [parameters] applied."""
    if own is None and settings.model == OWN_MODEL:
        raise InputError(
            f'model = "{OWN_MODEL}" stands for a model of your own, whose code no file holds. '
            "Pass it in Python as model=build, to assess.run, assess.simulate or the like."
        )
    return _Build(own, settings)


@dataclass(eq=False)
class _Build:
    own: Builder | None
    settings: ModelFile
    checked: bool = False
    """The first stock is the user's. Later ones are simulated, by the hundred."""

    def __call__(self, stock: Stock) -> "Model":
        from assess.inference.building import build_model, configured
        from assess.inference.tuning import tuned
        from assess.models.interface import Model

        if self.own is None:
            if not self.checked:
                self.settings, self.checked = tuned(stock, self.settings), True
            return build_model(stock, self.settings)
        model = self.own(stock)
        if not isinstance(model, Model):
            raise InputError(f"`model` returned {type(model).__name__}. It must return a Model.")
        if not self.checked:
            from assess.jobs.own_checks import check_structure

            check_structure(model)
            self.checked = True
        return configured(model, self.settings)


def module_names(own: Builder | None) -> list[str]:
    """Of the code that must travel to the workers."""
    module = _module(own)
    return [module.__name__] if module and not module.__name__.startswith("assess.") else []


def code_digest(own: Builder | None) -> str:
    """Of our code, and of the builder's file and its module's constants as they are now."""
    if not (module := _module(own)):
        return CODE
    digest = hashlib.sha256(CODE.encode())
    with suppress(OSError, TypeError):
        digest.update(inspect.getsource(module).encode())
    for name, value in vars(module).items():
        is_constant = isinstance(value, int | float | str | tuple | list | dict | np.ndarray)
        if is_constant and not name.startswith("__"):
            with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
                digest.update(repr((name, value)).encode())
    return digest.hexdigest()


def _module(own: Builder | None) -> ModuleType | None:
    return inspect.getmodule(own.func if isinstance(own, partial) else own) if own else None
