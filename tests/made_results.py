"""Small results made by hand, for the tests of the report."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd

from assess.results.contents import Contents, Section

YEARS = np.arange(2001, 2013)
AWKWARD = "<b>Cod</b> & $\\bad{x}$"


def saved(quantities, size, data, tables=None):
    """Results as a model of any family would leave them. A series' value is its year."""
    source, fit = Section({"model.toml": b"seed = 1\n"}), Section()
    for name, table in data.items():
        source.add_table(f"data/{name}", table)
    summary = grid(quantity=quantities, year=YEARS).eval("estimate = year * 1.0")
    fit.add_table("summary", summary.assign(low=1000.0, high=np.inf))
    for name, table in (tables or {}).items():
        fit.add_table(name, table)
    counts = dict.fromkeys(["nll", "aic", "max_gradient", "n_parameters", "n_observations"], 1)
    words = {"name": AWKWARD, "source": AWKWARD, "model": "any", "method": "laplace", "size": size}
    record = {"seed": 1, "versions": {}, "checksums": {}, "years": [2001, 2012]}
    fit.add_document("fit", {"simulated": False, "converged": True} | counts | words | record)
    return Contents({"source": source, "fit": fit})


def grid(**levels):
    return pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).findall(".//{*}text")]
