"""Reading every table that [data] names, or that its folder holds, each in its own format."""

from dataclasses import replace
from pathlib import Path

from assess.errors import SettingError
from assess.io import sheet_names
from assess.io.assembly.fleet_files import fleet_files, sum_files
from assess.io.assembly.folder import BIOLOGY, DataFolder
from assess.io.assembly.landings import landed_fraction
from assess.io.formats import fecundity, lowestoft
from assess.io.formats.covariate import read_covariate
from assess.io.formats.survey_errors import titles_in, with_errors
from assess.io.raw import RawData, RawSum, RawSurvey, RawTable, Values
from assess.io.tables import tidy
from assess.io.tables.sheet import is_sheet, read_sheet
from assess.io.text import Place, Reading, plain_name, unused_name
from assess.limits import check_size
from assess.settings.data import (
    FLEET_TABLES,
    RECORDS,
    TABLES,
    DataSettings,
    FileColumn,
    Given,
)
from assess.stock import CATCH_FLEET, TAG_FLEET


def gather(
    data: DataSettings, folder: DataFolder, needs: tuple[str, ...], reading: Reading
) -> RawData:
    folder = folder.following(data)
    fleets = _fleets(data, folder, reading)
    sums = _sums(data, list(fleets), folder, reading)
    tables: dict[str, Values] = fleets.popitem()[1] if len(fleets) == 1 else {}
    totals = "catch_total" in needs
    for name, table in TABLES.items():
        # Beside catches at age, catch.csv may be anything, such as an earlier model's output.
        if name == "catch_total" and not totals and data.catch_total is None:
            continue
        if name == "landed_fraction" and data.landed_numbers and data.landed_fraction is None:
            continue  # older SAM folders keep the numbers in lf.dat
        owners = [*fleets.values()] if fleets and name in FLEET_TABLES else [tables]
        if not (lacking := [own for own in owners if name not in own]):
            continue
        if (values := _table(name, getattr(data, name), folder, reading)) is not None:
            for own in lacking:
                own[name] = values
        elif name == "catch_total" and (fleets or "catch_at_age" in tables):
            if totals:
                needs += ("catch_weight",)  # by which the numbers are summed instead
        elif table.default is None and len(lacking) < len(owners):
            without = ", ".join(fleet for fleet, own in fleets.items() if name not in own)
            raise folder.lacks(name, f"{table.title} for {without}")
        elif table.default is None and name in needs:
            raise folder.lacks(name, table.title)
    catch = tables.get("catch_at_age")
    if isinstance(catch, RawTable) and "landed_fraction" not in tables:
        landed = _landed_numbers(data, folder, reading)
        tables |= {"landed_fraction": landed_fraction(landed, catch, reading)} if landed else {}
    elif data.landed_numbers:
        raise SettingError(
            "data.landed_numbers",
            "they serve only a single catch fleet without a landed fraction. Remove this key.",
        )
    raw = RawData(tables, [], {}, fleets, sums, folder.optional("tags", data.tags) is not None)
    surveys = _surveys(data, folder, totals, [CATCH_FLEET, *raw.fleet_names], reading)
    if not surveys and "surveys" in needs:
        raise folder.lacks("surveys", "survey indices")
    records = {}
    if path := folder.optional("fecundity_samples", data.fecundity_samples):
        records["fecundity_samples"] = fecundity.read_samples(path, reading)
    if path := folder.optional("realised_fecundity", data.realised_fecundity):
        records["realised_fecundity"] = fecundity.read_realised(path, data, reading)
    if path := folder.optional("covariate", data.covariate):
        records["covariate"] = read_covariate(path, reading)
    for name, title in RECORDS.items():
        if name in needs and name not in records:
            raise folder.lacks(name, title)
    raw = replace(raw, surveys=surveys, records=records)
    if shapes := [table.shape for table in raw.observations.values()]:
        n_years, n_ages = map(max, zip(*shapes, strict=True))
        check_size(n_years, n_ages, len(shapes), folder.path)
    return raw


def _landed_numbers(data: DataSettings, folder: DataFolder, reading: Reading) -> RawTable | None:
    given = data.landed_numbers
    if given is False or (given is None and data.landed_fraction is False):
        return None
    choice = given if isinstance(given, FileColumn) else FileColumn(file=given or "")
    path = _path(choice, "landed_numbers", folder) if given else folder.find("landed_numbers")
    return _read(path, "catch_at_age", choice, reading, data.stock) if path else None


def _fleets(
    data: DataSettings, folder: DataFolder, reading: Reading
) -> dict[str, dict[str, Values]]:
    """The tables that numbered or listed fleets have of their own."""
    fleets, listed = {}, fleet_files(data, folder)
    check_size(1, 1, len(listed), folder.path)
    for n, files in enumerate(listed, start=1):
        given = {name: getattr(files, name) for name in FLEET_TABLES}
        key = "catch_fleets" if data.catch_fleets else None
        own = {k: _table(k, v, folder, reading, key) for k, v in given.items() if v is not None}
        fleets[f"{CATCH_FLEET}_{n}"] = {name: t for name, t in own.items() if t is not None}
    return fleets


def _sums(
    data: DataSettings, fleets: list[str], folder: DataFolder, reading: Reading
) -> list[RawSum]:
    listed = sum_files(data, folder)
    sums: list[RawSum] = []
    for n, files in enumerate(listed, start=1):
        given = files.catch_at_age
        choice = given if isinstance(given, FileColumn) else FileColumn(file=given)
        path = _path(choice, "summed_catches", folder)
        if len(fleets) < 2:
            raise Place(path).error(
                "a sum of catches needs several fleets. Add cn_00001.dat, cn_00002.dat and so on, "
                "list them under data.catch_fleets, or set data.summed_catches = false."
            )
        if _is_tidy(path, choice, reading):
            table, stated = tidy.read_table(path, "catch_at_age", choice, reading), None
        else:
            table, stated = lowestoft.read_sum(path, reading)
        members = stated if files.fleets is None else files.fleets
        if members is None:
            raise Place(path).error(
                "it does not say which fleets it sums. End it with the two lines #'@sumof and "
                "##' c(1, 2), or list them as `fleets` under data.summed_catches."
            )
        if not members or len(set(members) & set(range(1, len(fleets) + 1))) < len(members):
            raise Place(path).error(
                f"it is to be the sum of fleets {members}, but the catch fleets are 1 to "
                f"{len(fleets)}. Give the number of each of its members once."
            )
        usual = f"{CATCH_FLEET}_sum_{n}" if len(listed) > 1 else f"{CATCH_FLEET}_sum"
        name = plain_name(files.name or "") or usual
        if unused_name(name, [CATCH_FLEET, TAG_FLEET, *fleets, *(s.name for s in sums)]) != name:
            raise SettingError("data.summed_catches", f"the name {name} is taken. Choose another.")
        sums.append(RawSum(name, table, tuple(fleets[i - 1] for i in sorted(members))))
    return sums


def _path(choice: FileColumn, key: str, folder: DataFolder) -> Path:
    return sheet_names.joined(folder.named(choice.file, key), choice.sheet)


def _is_tidy(path: Path, choice: FileColumn, reading: Reading) -> bool:
    return bool(choice.column or choice.where) or is_sheet(path, reading)


def _table(
    name: str, given: Given, folder: DataFolder, reading: Reading, key: str | None = None
) -> Values | None:
    """`key` is the one under [data] that gave the table, if that is not its name."""
    key = key or name
    if given is False:
        return None
    if given is True:
        raise SettingError(f"data.{key}", "true will not do. Give a file, numbers or false.")
    if isinstance(given, int | float | list):
        if TABLES[name].covers is None:
            raise SettingError(f"data.{name}", "observations need a file. Give its name.")
        return given
    choice = given if isinstance(given, FileColumn) else FileColumn(file=given or "")
    if given is not None:
        path = _path(choice, key, folder)
    elif found := folder.find(name):
        path = found
    elif (shared := folder.find(name, (BIOLOGY,))) and (
        name in read_sheet(shared, tidy.LABELS, reading).columns
    ):
        path = shared
    else:
        return None
    return _read(path, name, choice, reading, folder.given.stock)


def _read(
    path: Path, name: str, choice: FileColumn, reading: Reading, stock: str | None
) -> RawTable:
    if _is_tidy(path, choice, reading):
        return tidy.read_table(path, name, choice, reading, stock)
    return lowestoft.read_table(path, reading)


def _surveys(
    data: DataSettings,
    folder: DataFolder,
    with_se: bool,
    taken: list[str],
    reading: Reading,
) -> list[RawSurvey]:
    if (given := data.surveys) is False:
        return []
    files: list[tuple[Path, FileColumn]]
    if given is None:
        files = [(path, FileColumn(file=path.name))] if (path := folder.find("surveys")) else []
    else:
        entries = given if isinstance(given, list) else [given]
        named = [FileColumn(file=e) if isinstance(e, str) else e for e in entries]
        files = [(_path(entry, "surveys", folder), entry) for entry in named]
    if len({(path, e.column, *e.where.items()) for path, e in files}) < len(files):
        raise SettingError("data.surveys", "it lists one file twice. Remove the repeat.")
    errors = _error_files(data, [path for path, _ in files], folder)
    surveys: list[RawSurvey] = []
    for file, choice in files:
        if file in errors.values():
            continue
        if _is_tidy(file, choice, reading):
            se = errors.get(file)
            indices = [*data.indices, *(titles_in(se, reading) if se else ())]
            found = tidy.read_surveys(file, choice, with_se, reading, data.stock, indices)
            if se and with_se:
                found = with_errors(found, file, choice.column, se, reading)
        else:
            found = lowestoft.read_surveys(file, reading)
        check_size(1, 1, len(surveys) + len(found), file)
        for survey in found:
            name = unused_name(survey.name or "survey", [*taken, *(s.name for s in surveys)])
            if name != survey.name:
                reading.assume(f"The name {survey.name!r} is not free, so that survey is {name}.")
            surveys.append(replace(survey, name=name))
    return surveys


def _error_files(data: DataSettings, files: list[Path], folder: DataFolder) -> dict[Path, Path]:
    """By file of indices, that of their standard errors."""
    if data.survey_se is None:
        return {path: se for path in files if (se := folder.beside(path, "cpue", "se"))}
    if data.survey_se is False:
        return {}
    se = folder.named(data.survey_se, "survey_se")
    return {path: se for path in files if path != se}
