"""The runs of one watch. Each starts from the files alone, as a new process would."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from assess.errors import InputError
from assess.io.tracking import tracking
from assess.jobs.commands import Results
from assess.jobs.inputs import as_source
from assess.jobs.saving import writer
from assess.jobs.watching.drafts import Drafts
from assess.jobs.watching.watched import Watched
from assess.results.contents import SOURCE, Contents
from assess.results.folder import INDEX, Written, read_contents
from assess.source.locating import locate


class Watch:
    """`rule` is as the user typed it. A source that does not exist is refused at once."""

    def __init__(self, source: str, rule: str | None = None) -> None:
        self._source = locate(as_source(source))
        file = (rule or "").rpartition(":")[0]
        self._rule_file = Path(file).absolute() if file.endswith(".py") else None
        self._helpers: set[Path] = set()
        self._drafts = Drafts()
        self._inputs = Watched()
        self.has_saved = False
        """Whether the last run wrote results, as it may have even if it raised an error."""

    def run(self, job: Callable[[], Results]) -> Results:
        """Do the job, and note all that it reads."""
        self._inputs, self.has_saved = Watched(), False
        for path in (self._source, self._rule_file, *self._helpers):
            if path:
                self._inputs.add(path)
        token = writer.set(self._write)
        try:
            with tracking(self._inputs.add):
                return job()
        finally:
            writer.reset(token)
            self._forget_helpers()

    def wait(self) -> list[Path]:
        """The inputs that have changed since the last run read them, as soon as there are any."""
        return self._inputs.wait()

    def _write(self, contents: Contents, folder: Path, as_read: Mapping[str, str]) -> Written:
        """Inputs may lie among the results, where only the user's edits must lead to a run."""
        ours = {INDEX, *contents.files}
        with suppress(InputError):
            ours |= read_contents(folder).files.keys()
        written = self._drafts.write(contents, folder, as_read)
        self.has_saved = True
        self._inputs.accept(folder / name for name in ours)
        if as_read:
            edited = read_contents(folder).sections[SOURCE].altered
            self._inputs.distrust(folder / name for name in edited)
        return written

    def _forget_helpers(self) -> None:
        """The modules beside a rule's file that it imports are watched too, and imported anew."""
        if not self._rule_file:
            return
        home = self._rule_file.parent
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__")
            if file and name != "__main__" and Path(file).parent.absolute() == home:
                del sys.modules[name]
                self._helpers.add(Path(file))
                self._inputs.add(Path(file))
