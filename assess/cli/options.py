"""The application, and the options that its commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Start with `assess run simulated-cod`. Exit status: 0 done, 2 bad input, "
    "3 the fit failed its checks.",
)

Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A model file, a folder of data, a workbook, an ASAP3 or Lowestoft index file, an "
        "example's name, or a results folder.",
    ),
]
Out = Annotated[
    str | None,
    typer.Option(
        metavar="DIR",
        help="The results folder. By default NAME-results, or SOURCE if that holds results.",
    ),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a model-file key. Repeatable."),
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="The seed of all random draws, kept with results.")
]
Method = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="laplace or nuts. By default laplace, but nuts for advice from a censored catch.",
    ),
]
Peels = Annotated[int | None, typer.Option(metavar="N", help="Years to peel off. By default 5.")]
Rule = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A rule from `assess rules`, or your own as path.py:name."),
]
Rules = Annotated[
    str | None,
    typer.Option(metavar="A,B", help="Rules from `assess rules`, or your own as path.py:name."),
]
Force = Annotated[
    bool, typer.Option("--force", help="Give advice, marked as such, even from a failed fit.")
]
Replicates = Annotated[
    int | None, typer.Option(metavar="N", help="Data sets to simulate. By default 100.")
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Processes that share the refits. By default every core."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask cluster to do the refits.")
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]
Model = Annotated[
    str | None, typer.Option(metavar="NAME", help="The model: short for --set model=NAME.")
]

_SHARED = {
    "out": Out,
    "overrides": Set,
    "model": Model,
    "seed": Seed,
    "method": Method,
    "peels": Peels,
    "rule": Rule,
    "rules": Rules,
    "force": Force,
    "replicates": Replicates,
    "workers": Workers,
    "scheduler": Scheduler,
    "quiet": Quiet,
}
_FLAGS = ("force", "quiet")

SETTINGS = ("overrides", "model")
FITTING = ("out", *SETTINGS, "seed", "method")
PARALLEL = ("workers", "scheduler")


def command(*shared: str, keeps_model: bool = False) -> Callable[[Callable[..., None]], Any]:
    """Add a command, whose `**options` receive these shared ones.

    --model arrives among the `overrides`, unless the command `keeps_model` for itself.
    """

    def add(function: Callable[..., None]) -> Any:
        @wraps(function)
        def call(**given: Any) -> None:
            if "overrides" in given:
                given["overrides"] = given["overrides"] or []
            if not keeps_model and (model := given.pop("model", None)) is not None:
                given["overrides"].append(f"model={model}")
            function(**given)

        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = list(inspect.signature(function).parameters.values())[:-1]
        for name in shared:
            default = False if name in _FLAGS else None
            parameters += [
                inspect.Parameter(name, keyword, default=default, annotation=_SHARED[name])
            ]
        vars(call)["__signature__"] = inspect.Signature(parameters)
        return app.command()(call)

    return add
