"""A stock's tables that come together, in a workbook, a file or memory, and not as a folder."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from assess.errors import InputError
from assess.io import sheet_names
from assess.io.assembly.folder import BIOLOGY, CONVENTIONAL, DataFolder
from assess.io.assembly.unread import tell_misnamed_model_file
from assess.io.tables import delimited, workbook
from assess.io.tables.headings import CATCH_HEADINGS, with_year
from assess.io.tables.sheet import heading, read_sheet
from assess.io.text import Place, Reading
from assess.settings.data import TABLES

SHARED = BIOLOGY.removesuffix(".csv")
_TEXT_ONLY = ("sam_config",)
_ALSO = {
    "catch_at_age": ("caa", "numbers_caught"),
    "catch_total": ("catches", "total_catch"),
    "natural_mortality": ("m",),
    "surveys": ("indexes", "cpue"),
}
_WITHOUT_AGES = (
    " For total catches without ages, name their sheet catch, or give one sheet the columns year "
    "and catch, with any indices beside them."
)


@dataclass(frozen=True)
class TableSet(DataFolder):
    """`path` is the file that holds them all."""

    tables: dict[str, Path] = field(default_factory=dict)
    """By key under [data], or else by the name under which `layer` or the user may ask."""
    noun: str = "table"
    strays: tuple[Path, ...] = ()
    """Tables that no key takes unasked."""

    @property
    def folders(self) -> list[Path]:
        return []

    @cached_property
    def files(self) -> list[Path]:
        return []

    def find(self, key: str, names: tuple[str, ...] | None = None) -> Path | None:
        return (self.tables | self.made).get(SHARED if names == (BIOLOGY,) else key)

    def named(self, name: str, key: str) -> Path:
        for path in (*self.made.values(), *self.tables.values(), *self.strays):
            if sheet_names.stem(path).casefold() == name.casefold():
                return path
        return DataFolder(self.path.parent, self.typed).named(name, key)

    def lacks(self, key: str, title: str) -> InputError:
        if self.noun == "column" and key == "surveys":
            return Place(self.path).error(
                "no column beside the catch holds an index. Add one, or name it with "
                "data.indices.NAME.use = true. `assess limited` gives advice from catches alone."
            )
        text = (
            f"there is no {self.noun} of {title}. Add one named {key}, or give it with data.{key}."
        )
        if self.strays:
            text += f" These are not recognised: {', '.join(map(sheet_names.stem, self.strays))}."
        if self.noun == "sheet" and key in ("catch_at_age", "catch_total"):
            text += _WITHOUT_AGES
        return Place(self.path).error(text)

    def tell_choices(self, reading: Reading, default_config: bool) -> None:
        if self.path.is_file():
            tell_misnamed_model_file(list(self.path.parent.glob("*")), reading)
        every = dict.fromkeys([*self.tables.values(), *self.strays])
        unread = [sheet_names.stem(path) for path in every if path not in reading.columns_used]
        if unread:
            reading.assume(f"These {self.noun}s are not used: {', '.join(unread)}.")


def table_key(name: str) -> str | None:
    """The key under [data] for which a sheet or a frame is named."""
    name = heading(name)
    for key, files in CONVENTIONAL.items():
        known = [key, *(file.partition(".")[0] for file in files), *_ALSO.get(key, ())]
        known += [heading(TABLES[key].title)] if key in TABLES else []
        # The two bounds share a sheet, and are taken up together.
        if name in known and key not in _TEXT_ONLY and (key != "catch_upper" or name == key):
            return key
    return SHARED if name == SHARED else None


def read_workbook(path: Path, reading: Reading) -> TableSet:
    paths = [sheet_names.joined(path, name) for name in workbook.read_sheets(path, reading)]
    tables: dict[str, Path] = {}
    strays = []
    for sheet in paths:
        key = table_key(name := sheet_names.stem(sheet))
        if key == "catch_total" and heading(name) != key and "age" in _columns(sheet, reading):
            key = "catch_at_age"
        if key == "observation_weights" and "fleet" not in _columns(sheet, reading):
            key = None  # weights of fish, but of which kind cannot be told
        if key is None:
            strays.append(sheet)
        elif tables.setdefault(key, sheet) != sheet:
            raise Place(path).error(
                f"the sheets {sheet_names.stem(tables[key])} and {name} could each be meant for "
                f"{key}. Rename one."
            )
        if key == "catch_lower" and heading(name) != key:
            tables.setdefault("catch_upper", sheet)
    if not tables.keys() - {"catch_total"}:
        whole = [sheet for sheet in tables.values() or paths if _has_catch_by_year(sheet, reading)]
        if len(whole) == 1:
            tables = one_table(path, whole[0], reading).tables
    if not tables:  # the sheet that was meant may be one that cannot be read
        for name in workbook.read_sheets(path, reading):
            workbook.read_rows(path, name, reading)
    strays = [sheet for sheet in strays if sheet not in tables.values()]
    return TableSet(path, tables=tables, noun="sheet", strays=tuple(strays))


def _has_catch_by_year(path: Path, reading: Reading) -> bool:
    columns = _columns(path, reading)
    return "year" in columns and "age" not in columns and not columns.isdisjoint(CATCH_HEADINGS)


def is_one_table(path: Path) -> bool:
    """Whether a text file has a row for each year. A DLMtool file has a column for each."""
    lines = Reading().lines(path)
    found = delimited.find_header(lines, ("year", *CATCH_HEADINGS), delimited.DELIMITERS)
    titles = delimited.split(lines[found[0]], found[1]) if found else []
    names = set(map(heading, with_year(titles)))
    return "year" in names and not names.isdisjoint(CATCH_HEADINGS)


def one_table(path: Path, table: Path, reading: Reading) -> TableSet:
    """Catches by year, with any indices in further columns."""
    tables = {"catch_total": table}
    if _columns(table, reading) - {"year", *CATCH_HEADINGS}:
        tables["surveys"] = table
    return TableSet(path, tables=tables, noun="column")


def _columns(path: Path, reading: Reading) -> set[str]:
    """A look ahead, which leaves no trace. A fault is reported when the table is really read."""
    try:
        look = Reading(workbooks=reading.workbooks, held=reading.held)
        return set(read_sheet(path, ("year", "age"), look).columns)
    except InputError:
        return set()
