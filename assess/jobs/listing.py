"""What is built in, as data frames."""

import pandas as pd

from assess.source import examples


def list_examples() -> pd.DataFrame:
    """The bundled examples: name, title, model, simulated."""
    return pd.DataFrame(examples.list_examples())


def list_rules() -> pd.DataFrame:
    """The control rules: name, description, settings (with their defaults), required."""
    from assess import rules

    return pd.DataFrame(rules.list_rules())
