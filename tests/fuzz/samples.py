"""A valid source in every format, and the claim that is tested of its mutations."""

import runpy
import shutil
import warnings
from contextlib import suppress
from pathlib import Path

from asap_text import asap_text

from assess.errors import InputError
from assess.source.limited import load_limited
from assess.source.loading import load_source
from assess.source.saving import tidy_tables
from assess.source.summary import describe

_SMALL = runpy.run_path(str(Path(__file__).parents[1] / "io" / "conftest.py"))
SAM, TIDY = _SMALL["SAM_FILES"], _SMALL["TIDY_FILES"]
_PLAIN = {name: text for name, text in SAM.items() if name.endswith(".dat")}
_FLEETS = {name: text for name, text in _PLAIN.items() if name != "cn.dat"} | {
    "cn_00001.dat": SAM["cn.dat"],
    "cn_00002.dat": SAM["cn.dat"].replace("830", "83"),
}
_WIDE = "Catch\nyear;1;2;3+\n2001;1200,5;830;95\n2002;1410;0;12\n2003;99;1;\n2004;153;77;88\n"
_TURNED = "year,2001,2002,2003,2004,2005\nm,0.1,0.2,0.3,0.4,0.5\n"
_WIDE_SURVEYS = "survey,timing,year,age1,age2\na,0.5,2002,1,2\na,0.5,2003,3,4\nb,0,2002,,5\n"
_SERIES = "year,catch,cpue,trawl\n" + "".join(f"200{i},1{i},{9 - i},\n" for i in range(6))
_DLMTOOL = (
    "Name,cod\nYear,2001,2002,2003\nCatch,10,12.5,9\nAbundance index,1,NA,0.5\nM,0.2\nCV M,0.3\n"
    "CAA 2002,5,3,1\nCAA 2003,4,2,1\n"
)
_MODEL = """name = "cod"
[data]
natural_mortality = [0.3, 0.2, 0.2]
maturity = { file = "biology.csv", column = "maturity" }
last_year = 2004
[state_space]
fbar_ages = [2, 3]
[state_space.fleets.Eggs]
measures = "total-biomass"
[parameters]
logSdLogN_1 = { start = -2.0, fixed = true }
"""
_TAGS = "ReleaseY RecaptureY Yearclass Nscan R r Type\n2001 2002 1999 5000 200 3 1\n"
_MATRICES = "fleet,kind,year,age1,age2,value\n" + "".join(
    f"2,cor,{year},{a},{b},{1 if a == b else 0.5}\n"
    for year in range(2002, 2006)
    for a in (1, 2)
    for b in (1, 2)
)
_INDEX = "Cod\n1\n******\ncn.dat\ncw.dat\nsw.dat\nnm.dat\nmo.dat\npf.dat\n******\n"
_UNWEIGHTED = {name: text for name, text in TIDY.items() if name != "weights.csv"}

# By name: the file that is mutated, all the files, and whether that file is itself the source.
CASES = {
    "lowestoft": ("cn.dat", SAM, False),
    "lowestoft-by-year": ("nm.dat", SAM, False),
    "survey": ("survey.dat", SAM, False),
    "config": ("model.cfg", SAM, False),
    "weights": ("weights.csv", SAM, False),
    "start": ("start.csv", SAM, False),
    "sum": (
        "cn_sum.dat",
        _FLEETS | {"cn_sum.dat": SAM["cn.dat"] + "#'@sumof\n##' c(1, 2)\n"},
        False,
    ),
    "tags": ("tag.dat", _PLAIN | {"tag.dat": _TAGS}, False),
    "matrices": ("obs_matrices.csv", _PLAIN | {"obs_matrices.csv": _MATRICES}, False),
    "index": ("cod.idx", _PLAIN | {"cod.idx": _INDEX}, True),
    "long": ("catch_at_age.csv", TIDY, False),
    "long-surveys": ("surveys.csv", _UNWEIGHTED, False),
    "biology": ("biology.csv", TIDY, False),
    "wide": ("catch_at_age.csv", TIDY | {"catch_at_age.csv": _WIDE}, False),
    "turned": ("natural_mortality.csv", TIDY | {"natural_mortality.csv": _TURNED}, False),
    "wide-surveys": ("surveys.csv", _UNWEIGHTED | {"surveys.csv": _WIDE_SURVEYS}, False),
    "one-table": ("cod.csv", {"cod.csv": _SERIES}, True),
    "dlmtool": ("dlm.csv", {"dlm.csv": _DLMTOOL}, True),
    "asap": ("cod.dat", {"cod.dat": asap_text()}, True),
    "model-file": ("model.toml", TIDY | {"model.toml": _MODEL}, False),
}


class Sample:
    def __init__(self, case, folder):
        self.case = case
        name, files, is_source = CASES[case]
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        for file, text in files.items():
            (folder / file).write_bytes(text.encode())
        self.path, self.valid = folder / name, files[name].encode()
        self.source = self.path if is_source else folder

    def load(self, content):
        self.path.write_bytes(content)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            source = (load_limited if self.case == "dlmtool" else load_source)(self.source)
            tidy_tables(source.stock)
            return describe(source)

    def load_or_refuse(self, content):
        """Anything but an `InputError`, even a library's warning, is a fault."""
        with suppress(InputError):
            self.load(content)
