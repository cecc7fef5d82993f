"""What is built in, and the commands that write a model file to start from."""

from pathlib import Path

import pandas as pd

from assess.jobs.arguments import explained
from assess.jobs.inputs import PathLike, as_source
from assess.source import examples
from assess.source.template import write_model_file


@explained(
    folder="A folder of data.",
    force="Whether to replace a model file that is there, which is then kept beside it.",
)
def init(folder: PathLike, *, force: bool = False) -> Path:
    """Write a commented `model.toml` for the data in a folder, and return its path."""
    return write_model_file(Path(as_source(folder)), force)


@explained(name="A name from `list_examples`.", out="A new or empty folder.")
def copy_example(name: str, *, out: PathLike) -> Path:
    """Copy a bundled example's model file and data to a folder, and return that folder."""
    return examples.copy_example(name, Path(out))


def list_examples() -> pd.DataFrame:
    """The bundled examples: name, title, model, simulated."""
    return pd.DataFrame(examples.list_examples())


def list_rules() -> pd.DataFrame:
    """The control rules: name, description, settings (with their defaults), required."""
    from assess import rules

    return pd.DataFrame(rules.list_rules())
