"""Where a stock's data are, and what each table may hold.

A table of `Stock` needs one field here, annotated with a `Table`. Finding, reading, checking,
describing and saving it all follow from that.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, StrictBool, StrictFloat

from assess.settings.section import SettingsTable


@dataclass(frozen=True)
class TableKind:
    """What the readers know of one table of `Stock`."""

    title: str
    files: tuple[str, ...] = ()
    """Conventional file names, besides NAME.csv and the column NAME of biology.csv."""
    covers: Literal["catch", "stock"] | None = "stock"
    """Whose years and ages it must fill. None for observations, which may have gaps."""
    maximum: float = math.inf
    default: float | str | None = None
    """A number, or the name of an earlier table, that stands in when there is no file."""
    by_age: bool = True
    """A table by year alone has the single column `NO_AGE`."""
    column: str | None = None
    """Its usual column in a CSV file, besides NAME and value."""
    on_demand: bool = False
    """The default stands in only for a family that needs the table."""
    signed_gaps: bool = False
    """A negative observation marks a gap, as in Lowestoft files; otherwise it is an error."""


class FileColumn(SettingsTable):
    """One column of a tidy CSV file."""

    file: str
    sheet: str | None = None
    """Of a workbook."""
    column: str | None = None
    where: dict[str, str | int] = Field(default_factory=dict)
    """Only the rows that have these values in these columns."""


File = str | FileColumn
Given = File | StrictFloat | list[StrictFloat] | StrictBool | None
Year = Annotated[int, Field(ge=0, le=9999)]
_BOUNDS = "catch_bounds.csv"


class FleetFiles(SettingsTable):
    """One of several catch fleets. A table left out is the one under [data], which they share."""

    catch_at_age: File
    catch_weight: Given = None
    landed_weight: Given = None
    landed_fraction: Given = None
    f_before_spawning: Given = None


class SumFiles(SettingsTable):
    """Catch numbers that are known only as a sum over fleets."""

    catch_at_age: File
    fleets: list[int] | None = None
    """The members' numbers, from 1. A Lowestoft file may give them in its @sumof block."""
    name: str | None = None


class RowsFile(SettingsTable):
    """A list of records, of which `where` keeps those with these values in these columns."""

    file: str
    where: dict[str, str | int] = Field(default_factory=dict)


class IndexChoice(SettingsTable):
    """How one index is used. A range is its first and last."""

    use: bool = True
    years: tuple[Year, Year] | None = None
    ages: tuple[int, int] | None = None
    split: list[Year] = Field(default_factory=list)
    """A new index starts in each of these years."""
    timing: Annotated[float, Field(ge=0, le=1)] | None = None
    sd_factor: Annotated[float, Field(ge=1e-3, le=1e3)] = 1.0


class DataSettings(SettingsTable):
    """A file left out is looked for in `folder` by its conventional names; `false` is none."""

    folder: str | None = None
    first_year: Year | None = None
    last_year: Year | None = None
    as_of: Year | None = None
    """The data as they stood when the catches ended in this year."""
    indices: dict[str, IndexChoice] = Field(default_factory=dict)
    confirmed: list[str] = Field(default_factory=list)
    """The names of the doubts about the data that the user has looked into."""
    stock: str | None = None
    """The one to read from tables that stack several stocks, as CMSY's do."""
    index_file: str | Literal[False] | None = None
    """A Lowestoft index file, which names the other files."""

    catch_at_age: Annotated[
        Given, TableKind("catch numbers", ("cn.dat",), covers=None, signed_gaps=True)
    ] = None
    catch_total: Annotated[
        Given, TableKind("total catches", ("catch.csv",), None, by_age=False, column="catch")
    ] = None
    catch_lower: Annotated[
        Given, TableKind("lower catch bounds", (_BOUNDS,), None, by_age=False, column="lower")
    ] = None
    catch_upper: Annotated[
        Given, TableKind("upper catch bounds", (_BOUNDS,), None, by_age=False, column="upper")
    ] = None
    shared_landings: Annotated[Given, TableKind("shared landings", covers=None, by_age=False)] = (
        None
    )
    catch_weight: Annotated[
        Given, TableKind("catch weight", ("cw.dat", "catch_weights.csv"), "catch")
    ] = None
    landed_weight: Annotated[
        Given, TableKind("landed weight", ("lw.dat",), "catch", default="catch_weight")
    ] = None
    landed_fraction: Annotated[
        Given, TableKind("landed fraction", ("lf.dat",), "catch", maximum=1, default=1)
    ] = None
    stock_weight: Annotated[Given, TableKind("stock weight", ("sw.dat", "stock_weights.csv"))] = (
        None
    )
    january_weight: Annotated[
        Given, TableKind("weight on 1 January", default="stock_weight", on_demand=True)
    ] = None
    maturity: Annotated[Given, TableKind("maturity", ("mo.dat",), maximum=1)] = None
    natural_mortality: Annotated[Given, TableKind("natural mortality", ("nm.dat",))] = None
    f_before_spawning: Annotated[
        Given, TableKind("share of F before spawning", ("pf.dat",), maximum=1, default=0)
    ] = None
    m_before_spawning: Annotated[
        Given, TableKind("share of M before spawning", ("pm.dat",), maximum=1, default=0)
    ] = None
    female_fraction: Annotated[Given, TableKind("female fraction", maximum=1)] = None
    fecundity: Annotated[Given, TableKind("fecundity")] = None

    landed_numbers: File | Literal[False] | None = None
    """They give the landed fraction, where that has no file."""
    catch_fleets: list[FleetFiles] | None = None
    summed_catches: list[SumFiles] | Literal[False] | None = None
    surveys: File | list[File] | Literal[False] | None = None
    survey_se: str | Literal[False] | None = None
    """A table laid out like the surveys', with the standard errors of the log indices."""
    fleet_totals: str | Literal[False] | None = None
    fleet_ages: str | Literal[False] | None = None
    """Each fleet's and index's totals and compositions, in the place of numbers at age."""
    fecundity_samples: str | Literal[False] | None = None
    realised_fecundity: str | Literal[False] | None = None
    covariate: str | Literal[False] | None = None
    observation_weights: str | Literal[False] | None = None
    observation_matrices: str | Literal[False] | None = None
    tags: str | RowsFile | Literal[False] | None = None
    sam_config: str | Literal[False] | None = None
    starting_values: str | Literal[False] | None = None


TABLES: dict[str, TableKind] = {
    name: table
    for name, field in DataSettings.model_fields.items()
    for table in field.metadata
    if isinstance(table, TableKind)
}

FLEET_TABLES = tuple(FleetFiles.model_fields)
"""The tables that each of several catch fleets has for itself."""

RECORDS = {
    "fecundity_samples": "fecundity samples",
    "realised_fecundity": "realised fecundity",
    "covariate": "covariate",
}
"""The titles of the data that are lists of rows, and not tables by year and age."""
