"""Give the API reference the arguments that `explained` adds to a docstring on import."""

import inspect
from typing import Any

import griffe


class LiveDocstrings(griffe.Extension):
    def on_function(self, *, func: griffe.Function, **others: Any) -> None:
        if func.docstring and any(d.callable_path.endswith(".explained") for d in func.decorators):
            func.docstring.value = inspect.getdoc(griffe.dynamic_import(func.path))
