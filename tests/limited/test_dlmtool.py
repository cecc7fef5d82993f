"""The reader of DLMtool files."""

import numpy as np
import pandas as pd
import pytest

from assess.errors import InputError
from assess.source.limited import load_limited

SMALL = """\
Name,Reef fish
Year,2001,2002,2003,2004
Catch,10.5,NA,12,13
Abundance index,NA,1.5,0,1.25
M,0.25,7
CV M,NA
Von Bertalanffy Linf parameter (mm),800
CAA_bins,1,2,3
CAA 2004,5,4,1
CAA 2002,9,3,0
MPrec,14
"""


def read(tmp_path, text, overrides=(), encoding="utf-8"):
    (tmp_path / "fish.csv").write_bytes(text.encode(encoding))
    return load_limited(tmp_path / "fish.csv", overrides)


def test_the_files_of_three_versions_are_read(reference):
    folder = reference / "data_limited/formats"
    rows = pd.read_csv(folder / "expected.csv")
    assert len(rows) == 6
    for row in rows.itertuples():
        source = load_limited(folder / row.file)
        stock, limited = source.stock, source.settings.limited
        catch, numbers = stock.catch_total.iloc[:, 0], stock.catch_at_age
        found = {
            **{"first_year": catch.index[0], "last_year": catch.index[-1]},
            **{"n_catch": catch.count(), "sum_catch": catch.sum()},
            "n_index": stock.surveys[0].values.count().sum(),
            "n_caa_years": 0 if numbers is None else numbers.notna().any(axis=1).sum(),
            **{name: getattr(limited, name) for name in ("M", "max_age", "a50", "L50")},
            "cv_M": limited.cv.M,
        }
        found = {name: np.nan if value is None else value for name, value in found.items()}
        assert found == pytest.approx({name: getattr(row, name) for name in found}, nan_ok=True)
        assert stock.name == row.name
        assert len(source.warnings) == 2 * (row.file == "v1.34_Cobia.csv"), source.warnings


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SMALL, "utf-8"),
        (SMALL.replace("\n", ",,,\r\n"), "utf-16"),
        (SMALL.replace(",", ";").replace(".", ","), "utf-8-sig"),
        ("Name,Data\n" + "\n\n".join(reversed(SMALL.splitlines())), "cp1252"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    source = read(tmp_path, text, encoding=encoding)
    stock, limited = source.stock, source.settings.limited
    np.testing.assert_equal(stock.catch_total.to_numpy().ravel(), [10.5, np.nan, 12, 13])
    np.testing.assert_equal(stock.surveys[0].values.loc[2002:2004, -1].values, [1.5, np.nan, 1.25])
    np.testing.assert_equal(stock.catch_at_age.loc[2002:2004, 2].values, [3, np.nan, 4])
    assert (stock.name, limited.inputs, limited.last_advice) == ("Reef fish", {"M": [0.25]}, 14)
    assert "Did you mean Von Bertalanffy Linf parameter?" in source.warnings[0]


def test_a_model_file_and_the_command_line_override_the_file(tmp_path):
    assert read(tmp_path, SMALL, ["limited.M=0.3"]).settings.limited.M == 0.3
    (tmp_path / "model.toml").write_text('[limited]\ndlmtool = "fish.csv"\nDep = 0.4\n')
    assert load_limited(tmp_path).settings.limited.inputs == {"Dep": [0.4], "M": [0.25]}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12,13", "12", "line 3: Catch has 3 cells, but Year has 4"),
        ("12,13", "12,13,14", "line 3: Catch has 5 cells"),
        ("12,13", "12,-13", "line 3: Catch holds -13"),
        ("2003,2004", "2004,2005", "line 2: the years must follow"),
        ("M,0.25", "M,low", "line 5: 'low' is not a number"),
        ("CV M,NA", "M,0.3", "line 6: M is also on line 5"),
        ("CV M,NA", "Maximum age,9.5", "line 6: limited.max_age"),
        ("Year,", "Season,", "no row starts with Year"),
    ],
)
def test_a_fault_is_located(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, SMALL.replace(old, new))
