"""`[runs.NAME]`: the keys in which each sensitivity run differs from the base run."""

import re
from typing import Any

from assess.errors import SettingError

RUNS = "runs"
"""The model file's table, the results' section, and their subfolder."""
BASE_RUN = "base"

_FOLDER_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .+-]{0,58}\w)?")


def check_runs(runs: dict[str, dict[str, Any]]) -> None:
    taken = {BASE_RUN}
    for name, keys in runs.items():
        if name.casefold() in taken:
            raise SettingError(RUNS, f"the name {name} is taken. Give this run another.")
        if not _FOLDER_NAME.fullmatch(name.casefold()):
            raise SettingError(
                RUNS, f"{name!r} cannot be a folder's name. Use letters, digits, - and _."
            )
        if not keys:
            raise SettingError(RUNS, f"the run {name} changes nothing. Give it a key.")
        if RUNS in keys:
            raise SettingError(RUNS, f"the run {name} cannot have runs of its own. Remove them.")
        taken.add(name.casefold())
