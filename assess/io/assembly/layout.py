"""Which folders of a project hold a stock's inputs."""

from pathlib import Path

from assess.io import sheet_names
from assess.io.formats.file_names import catch_prefix, is_table
from assess.io.formats.index_file import is_index_file

SUBFOLDERS = ("data", "conf")
TAF_FOLDERS = ("boot/data", "bootstrap/data", "boot/initial/data", "bootstrap/initial/data")
"""Where a project of ICES's Transparent Assessment Framework keeps its inputs."""
_TAF_CONFIGS = ("conf", "config", "sam_config")


def input_folders(home: Path) -> list[Path]:
    usual = [home, *(path for path in _inner(home) if path.name.lower() in SUBFOLDERS)]
    # In a TAF project, data/ holds what the scripts wrote, which may be canum.csv.
    outputs = home / "data"
    if any(_holds_catch(folder, vpa_tables=folder != outputs) for folder in usual):
        return usual
    for top in (home / name for name in TAF_FOLDERS):
        if inputs := [top] if _holds_catch(top) else list(filter(_holds_catch, _inner(top))):
            configs = [path for path in _inner(top) if path.name.lower() in _TAF_CONFIGS]
            return list(dict.fromkeys([*inputs, *configs, *(p for p in usual if p != outputs)]))
    if not any((folder / "catch.csv").is_file() for folder in usual):
        return [*usual, *[home / n for n in TAF_FOLDERS if (home / n / "catch.csv").is_file()][:1]]
    return usual


def run_configurations(home: Path) -> list[Path]:
    """Each model.cfg that lies in a folder of its own, apart from any data."""
    return [path for path in sorted(home.glob("*/model.cfg")) if not _holds_catch(path.parent)]


def _inner(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.glob("*")) if path.is_dir()]


def _holds_catch(folder: Path, vpa_tables: bool = True) -> bool:
    paths = list(folder.glob("*"))
    if any(sheet_names.lookup_name(path).endswith("catch_at_age.csv") for path in paths):
        return True
    paths = [path for path in paths if vpa_tables or not is_table(path.name)]
    named = any(catch_prefix(path.name) is not None for path in paths)
    return named or any(map(is_index_file, paths))
