"""Finished items on disk, a line of JSON each, so that an interrupted run can resume."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._results: dict[str, Any] = {}
        with suppress(OSError):
            for line in path.read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # a line that a crash cut short
                    item, result = json.loads(line)
                    self._results[json.dumps(item)] = result

    def __contains__(self, item: Any) -> bool:
        return json.dumps(item) in self._results

    def __getitem__(self, item: Any) -> Any:
        return self._results[json.dumps(item)]

    def add(self, item: Any, result: Any) -> Any:
        """Returns the result as it will be read back, so that resuming changes nothing."""
        line = json.dumps([item, result])
        with suppress(OSError):  # a run never fails for want of a journal
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a", encoding="utf-8") as file:
                file.write("\n" + line)
        return json.loads(line)[1]
