"""Give the API reference the arguments that `explained` adds to a docstring on import."""

import inspect
import sys
from pathlib import Path
from typing import Any

import griffe

ROOT = str(Path(__file__).resolve().parents[1])


class LiveDocstrings(griffe.Extension):
    def on_function(self, *, func: griffe.Function, **others: Any) -> None:
        if func.docstring and any(d.callable_path.endswith(".explained") for d in func.decorators):
            live = griffe.dynamic_import(func.path, [ROOT, *sys.path])
            func.docstring.value = inspect.getdoc(live)
