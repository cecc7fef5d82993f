"""The summaries over stocks, against SciPy and counts by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

from assess.data_limited.hindsight import Replay
from assess.data_limited.record import made_from
from assess.data_limited.scoring import score
from assess.outcome import Outcome

PRESSURE, RATIO = [0.4, 0.9, 1.6, 2.5], [0.45, 0.8, 1.9, 2.2]


def replay(pressure, ratio):
    advice = pd.DataFrame({"rule": "AvC", "year": [2001, 2002, 2003], "ofl": 10.0, "reason": ""})
    ratios = np.array([ratio - 0.1, ratio + 0.1, np.nan])
    return Replay(
        advice.assign(
            advice=10 * ratios, ratio=ratios, f_fmsy=pressure, past_f_fmsy=pressure, target=20.0
        ),
        pd.DataFrame(columns=["quantity", "year", "estimate", "assessment"]),
        pd.DataFrame({"input": ["M"], "value": [0.2]}),
    )


def test_stocks_are_split_by_history_and_regressed_on_past_fishing():
    outcome = Outcome()
    score(
        {f"stock {i}": replay(*p) for i, p in enumerate(zip(PRESSURE, RATIO, strict=True))}, outcome
    )
    rules = outcome.tables["hindsight_rules"].set_index("history")
    columns = ["n_stocks", "n_years", "n_without", "median", "share_above_ofl"]
    assert list(rules.loc["mostly overfished", columns]) == pytest.approx([2, 4, 2, 2.05, 1])
    assert list(rules.loc["mostly not overfished", columns]) == pytest.approx([2, 4, 2, 0.625, 0])
    assert list(outcome.tables["hindsight_stocks"]["within_half"]) == [False, True, False, False]
    line, found = linregress(PRESSURE, RATIO), outcome.tables["hindsight_slopes"].iloc[0]
    expected = [line.slope, line.pvalue, line.rvalue**2]
    assert list(found[["slope", "p", "r_squared"]]) == pytest.approx(expected)
    assert outcome.tables["hindsight_targets"]["share_nearer"].item() == 5 / 8
    assert list(made_from(outcome.tables["hindsight"]).loc["AvC"]) == pytest.approx(
        [4, 8, 0.5, 2.05]
    )
    assert outcome.warnings == ["These shares of years have no advice: AvC 33%."]
