"""Which files belong to which of several catch fleets: as listed, or as SAM numbers them."""

from assess.errors import SettingError
from assess.io.assembly.folder import DataFolder
from assess.io.text import Place, runs
from assess.settings.data import FLEET_TABLES, TABLES, DataSettings, FleetFiles, SumFiles


def sam_stem(table: str) -> str:
    """SAM's short name for a table, such as cn."""
    return TABLES[table].files[0].removesuffix(".dat")


def fleet_files(data: DataSettings, folder: DataFolder) -> list[FleetFiles]:
    """Empty for the usual single fleet, whose tables are those under [data]."""
    if data.catch_fleets is not None:
        if data.catch_fleets and data.catch_at_age not in (None, False):
            raise SettingError(
                "data.catch_at_age", "data.catch_fleets gives the catches too. Remove one."
            )
        return data.catch_fleets
    if data.catch_at_age is not None or not (catches := folder.numbered("cn")):
        return []
    if whole := folder.find("catch_at_age"):
        raise folder.ambiguous([whole, *catches.values()], "catch_at_age or data.catch_fleets")
    numbers = range(1, len(catches) + 1)
    if list(catches) != list(numbers):
        raise Place(folder.path).error(
            f"the catch files are numbered {runs(catches)}. Number them from cn_00001.dat on, "
            "without a gap, or list them under data.catch_fleets."
        )
    # A table that the user names serves every fleet.
    found = {k: folder.numbered(sam_stem(k)) for k in FLEET_TABLES if getattr(data, k) is None}
    for paths in found.values():
        for n in sorted(paths.keys() - numbers):
            raise Place(paths[n]).error(
                f"there is no cn_{n:05d}.dat to go with it. Add that, or remove this file."
            )
    return [
        FleetFiles(**{k: folder.relative(paths[n]) for k, paths in found.items() if n in paths})
        for n in numbers
    ]


def sum_files(data: DataSettings, folder: DataFolder) -> list[SumFiles]:
    if data.summed_catches is not None or data.catch_at_age is not None:
        return data.summed_catches or []
    lone, numbered = folder.find("summed_catches", ("cn_sum.dat",)), folder.numbered("cn_sum")
    if lone and numbered:
        raise folder.ambiguous([lone, *numbered.values()], "summed_catches")
    paths = [lone] if lone else numbered.values()
    return [SumFiles(catch_at_age=folder.relative(path)) for path in paths]
