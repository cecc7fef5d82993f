"""The arguments that the public functions share, each explained once."""

import inspect
import textwrap
from collections.abc import Callable
from typing import TypeVar

F = TypeVar("F", bound=Callable[..., object])

PRESENTATION = 'Keys of [units], [report] and [sag], such as {"units.catch": "t"}.'
_SHARED = {
    "source": "A model file, a folder or file of data, an example's name, data frames in a mapping "
    "by their keys under [data], what `load` returned, or results: a folder or `Results`. Their "
    "fit is reused if the data and the model are unchanged.",
    "results": "A results folder, or `Results`.",
    "out": "The results folder. By default NAME-results, or the source's own results folder. With "
    "False nothing is written, and no report is drawn until `save` is called.",
    "overrides": 'Keys of the model file, as a mapping such as {"advice.spr_percent": 35}, in '
    "which None restores a default, or as a list of what `--set` takes.",
    "seed": "The seed of all random draws.",
    "method": '"laplace" or "nuts". By default that of the results given as the source, and '
    'otherwise "laplace", but "nuts" for advice from a censored catch.',
    "model": "The name of a built-in model, or your own function from the "
    "stock to an `assess.modelling.Model`.",
    "peels": "How many years the retrospective peels off. By default 5.",
    "rule": 'The control rule: a name from `list_rules`, your own function, or "path.py:name", '
    "which runs that file.",
    "rules": "The rules to apply. Each is a name from `list_rules`, your own function, or "
    '"path.py:name", which runs that file.',
    "force": "Whether a failed fit gets advice too, which is then marked as forced.",
    "replicates": "How many data sets the self-test simulates. By default 100.",
    "workers": "How many processes share the work. By default every core, where that pays.",
    "scheduler": "The address of a Dask cluster, which then does that work.",
    "progress": "A function that is called with a step's name, how many of its parts are done, "
    "and how many there are.",
}


def explained(**own: str) -> Callable[[F], F]:
    """Add every argument to the docstring, in the function's `own` words or the shared ones."""

    def add(function: F) -> F:
        lines = [inspect.getdoc(function) or "", "", "Parameters", "----------"]
        for name in inspect.signature(function).parameters:
            if name != "self":
                text = textwrap.fill(own.get(name) or _SHARED[name], 76)
                lines += [name, textwrap.indent(text, "    ")]
        function.__doc__ = "\n".join(lines)
        return function

    return add
