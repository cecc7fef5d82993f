"""Statistical fish stock assessment. The functions here mirror the commands.

Only the names in `__all__`, and those of `assess.modelling`, are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from assess.errors import Assumption, InputError
    from assess.jobs.checking import check
    from assess.jobs.commands import advise, diagnose, fit, retro, run, selftest, write_report
    from assess.jobs.comparing import Comparison, compare
    from assess.jobs.exporting import export_ices, export_sam
    from assess.jobs.inputs import copy_example, init
    from assess.jobs.limited import hindsight, limited
    from assess.jobs.listing import list_examples, list_rules
    from assess.jobs.mse import simulate
    from assess.jobs.results import Results, open_results
    from assess.jobs.training import train

__version__ = "0.1.0"

# Imported on first use, so that `assess --help` waits for neither pandas nor JAX.
_HOMES = {
    "assess.errors": ("Assumption", "InputError"),
    "assess.jobs.results": ("Results", "open_results"),
    "assess.jobs.commands": (
        "advise",
        "diagnose",
        "fit",
        "retro",
        "run",
        "selftest",
        "write_report",
    ),
    "assess.jobs.comparing": ("Comparison", "compare"),
    "assess.jobs.checking": ("check",),
    "assess.jobs.exporting": ("export_ices", "export_sam"),
    "assess.jobs.inputs": ("copy_example", "init"),
    "assess.jobs.limited": ("hindsight", "limited"),
    "assess.jobs.mse": ("simulate",),
    "assess.jobs.training": ("train",),
    "assess.jobs.listing": ("list_examples", "list_rules"),
}

__all__ = [
    "Assumption",
    "Comparison",
    "InputError",
    "Results",
    "advise",
    "check",
    "compare",
    "copy_example",
    "diagnose",
    "export_ices",
    "export_sam",
    "fit",
    "hindsight",
    "init",
    "limited",
    "list_examples",
    "list_rules",
    "open_results",
    "retro",
    "run",
    "selftest",
    "simulate",
    "train",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "modelling":
        return import_module("assess.modelling")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'assess' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
