"""Statistical fish stock assessment. The functions here mirror the commands."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from assess.errors import InputError
    from assess.io.examples import list_examples
    from assess.io.results import Results, open_results
    from assess.jobs.checking import check
    from assess.jobs.commands import advise, diagnose, fit, retro, run, selftest, write_report
    from assess.jobs.comparing import compare
    from assess.jobs.exporting import export_ices, export_sam
    from assess.jobs.inputs import copy_example, init
    from assess.jobs.limited import hindsight, limited
    from assess.jobs.mse import simulate
    from assess.jobs.training import train
    from assess.rules import list_rules

__version__ = "0.1.0"

# Imported on first use, so that `assess --help` waits for neither pandas nor JAX.
_HOMES = {
    "assess.errors": ("InputError",),
    "assess.io.examples": ("list_examples",),
    "assess.io.results": ("Results", "open_results"),
    "assess.jobs.commands": (
        "advise",
        "diagnose",
        "fit",
        "retro",
        "run",
        "selftest",
        "write_report",
    ),
    "assess.jobs.comparing": ("compare",),
    "assess.jobs.checking": ("check",),
    "assess.jobs.exporting": ("export_ices", "export_sam"),
    "assess.jobs.inputs": ("copy_example", "init"),
    "assess.jobs.limited": ("hindsight", "limited"),
    "assess.jobs.mse": ("simulate",),
    "assess.jobs.training": ("train",),
    "assess.rules": ("list_rules",),
}

__all__ = [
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
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'assess' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
