"""One small stock, written out as a SAM folder and as tidy CSV files."""

from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from assess.errors import InputError
from assess.source.loading import load_source

SAM_FILES = {
    "cn.dat": """Côte cod: catch numbers
1 2
2001 2004
1 3
1
1200.5 830 95
1410 0 120.25
990 1045.125 NA
15300 770 88
""",
    "cw.dat": "By age\n1 3\n2001 2004\n1 3\n2\n0.5 1.25 3.125\n",
    "sw.dat": "By age\n1 4\n2001 2005\n1 3\n2\n0.4 1.1 2.9\n",
    "mo.dat": "By age\n1 6\n2001 2005\n1 3\n2\n0 0.5 1\n",
    "nm.dat": "By year\n1 5\n2001 2005\n1 3\n5\n0.1\n0.2\n0.3\n0.4\n0.5\n",
    "pf.dat": "One number\n1 7\n2001 2005\n1 3\n3\n0.25\n",
    "survey.dat": """Côte cod: surveys
102
Été Q3
2002 2005
1 1 0.5 0.75
1 2
2 30.5 12
2 41 -1
1 18 7.25
1 2200 9
Eggs
2001 2003
1 1 0.25 0.25
-1 -1
1 410.5
1 NA
1 1380
""",
    "model.cfg": """# Configuration
$minAge
 1
$maxAge
 3
$keyLogFsta
# One row a fleet
 0 1 1
 -1 -1 -1
 -1 -1 -1
$corFlag
 1
$keyVarObs
 0 0 1
 2 2 -1
 3 -1 -1
$obsCorStruct
 "ID" "AR" "ID"
$keyCorObs
 NA NA
 0 -1
 -1 -1
$fbarRange
 2 3
""",
    "weights.csv": "fleet,year,age,weight\n1,2001,1,2.5\nÉté Q3,2003,1,0.125\n3,2003,-1,4\n",
    "start.csv": "name,value,fixed\nlogSdLogN_1,-2.5,1\nlogFpar_0,-6.25,0\n",
}

TIDY_FILES = {
    "catch_at_age.csv": """year,age,value
2001,1,1200.5
2001,2,830
2001,3,95
2002,1,1410
2002,2,0
2002,3,120.25
2003,1,990
2003,2,1045.125
2003,3,NA
2004,1,15300
2004,2,770
2004,3,88
""",
    "biology.csv": """age,catch_weight,stock_weight,maturity,f_before_spawning
1,0.5,0.4,0,0.25
2,1.25,1.1,0.5,0.25
3,3.125,2.9,1,0.25
""",
    "natural_mortality.csv": "year,value\n2001,0.1\n2002,0.2\n2003,0.3\n2004,0.4\n2005,0.5\n",
    "surveys.csv": """year,index,age,value,timing
2002,Été Q3,1,15.25,0.625
2002,Été Q3,2,6,0.625
2003,Été Q3,1,20.5,0.625
2004,Été Q3,1,18,0.625
2004,Été Q3,2,7.25,0.625
2005,Été Q3,1,2200,0.625
2005,Été Q3,2,9,0.625
2001,Eggs,,410.5,0.25
2003,Eggs,,1380,0.25
""",
    "weights.csv": SAM_FILES["weights.csv"],
}


@dataclass(frozen=True)
class Folder:
    path: Path

    def read(self, name):
        return (self.path / name).read_text(encoding="utf-8")

    def write(self, name, text):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_bytes(text if isinstance(text, bytes) else text.encode())

    def edit(self, name, old, new):
        assert old in self.read(name)
        self.write(name, self.read(name).replace(old, new, 1))

    def move(self, name, to):
        self.write(to, self.read(name))
        (self.path / name).unlink()

    def load(self, *overrides):
        return load_source(self.path, overrides)

    def refusal(self, *overrides):
        with pytest.raises(InputError) as caught:
            self.load(*overrides)
        return str(caught.value)

    def notes(self, *overrides):
        source = self.load(*overrides)
        return "\n".join([*map(str, source.assumptions), *source.warnings])


def _folder(path, files):
    folder = Folder(path)
    for name, text in files.items():
        folder.write(name, text)
    return folder


@pytest.fixture
def sam(tmp_path):
    return _folder(tmp_path / "sam" / "cod", SAM_FILES)


@pytest.fixture
def tidy(tmp_path):
    return _folder(tmp_path / "tidy" / "cod", TIDY_FILES)


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """The SAM folder as read before any test has changed it."""
    return _folder(tmp_path_factory.mktemp("clean") / "cod", SAM_FILES).load()


@pytest.fixture(scope="session")
def assert_same_stock():
    def check(a, b, name="stock"):
        if isinstance(a, pd.DataFrame):
            assert_frame_equal(a, b, check_exact=True, obj=name)
        elif is_dataclass(a):
            check(*({f.name: getattr(x, f.name) for f in fields(x)} for x in (a, b)), name)
        elif isinstance(a, dict):
            assert a.keys() == b.keys(), name
            for key in a:
                check(a[key], b[key], f"{name}.{key}")
        elif isinstance(a, tuple):
            for i, (first, second) in enumerate(zip(a, b, strict=True)):
                check(first, second, f"{name}[{i}]")
        elif isinstance(a, pd.Series):
            pd.testing.assert_series_equal(a, b, check_exact=True, obj=name)
        else:
            assert a == b, name

    return check


@pytest.fixture(scope="session")
def assert_same_source(assert_same_stock):
    """The same stock and settings, wherever the data files are."""

    def check(source, other):
        assert_same_stock(source.stock, other.stock)
        settings = [s.settings.model_dump(exclude={"data"}) for s in (source, other)]
        assert settings[0] == settings[1]

    return check
