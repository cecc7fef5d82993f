"""A model that the user passes in Python. No file can name one."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING

from assess.errors import InputError
from assess.settings.model_file import OWN_MODEL, ModelFile
from assess.stock import Stock

if TYPE_CHECKING:
    from assess.models.interface import Model

Builder = Callable[[Stock], "Model"]


def check_callable(own: object) -> None:
    if own is not None and not callable(own):
        raise InputError(
            "`model` takes your own function from a stock to a model. Choose a built-in one with "
            """overrides=['model="production"']."""
        )


def builder(own: Builder | None, settings: ModelFile) -> Builder:
    """From a stock to the model, with the file's [parameters] applied."""
    if own is None and settings.model == OWN_MODEL:
        raise InputError(
            f'model = "{OWN_MODEL}" stands for a model of your own, whose code no file holds. '
            "Pass it in Python: assess.run(source, model=build)."
        )
    return partial(_build, own, settings)


def _build(own: Builder | None, settings: ModelFile, stock: Stock) -> "Model":
    from assess.models.interface import Model
    from assess.models.registry import build_model, configured

    if own is None:
        return build_model(stock, settings)
    model = own(stock)
    if not isinstance(model, Model):
        raise InputError(f"`model` returned {type(model).__name__}. It must return a Model.")
    return configured(model, settings)


def module_names(own: Builder | None) -> list[str]:
    """Of the code that must travel to the workers."""
    module = _module(own)
    return [module.__name__] if module and not module.__name__.startswith("assess.") else []


def code_digest(own: Builder | None) -> str | None:
    """Of the builder's file, where it has one."""
    if module := _module(own):
        with suppress(OSError, TypeError):
            return hashlib.sha256(inspect.getsource(module).encode()).hexdigest()
    return None


def _module(own: Builder | None) -> ModuleType | None:
    return inspect.getmodule(own.func if isinstance(own, partial) else own) if own else None
