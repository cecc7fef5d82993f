"""Results that hold no fit: tables, a summary and a report, under `study.json`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from assess.errors import SettingError
from assess.jobs.job import Progress, add_report
from assess.jobs.recording import basis, sections
from assess.jobs.results import Results
from assess.jobs.saving import Destination, save
from assess.outcome import Outcome
from assess.results.contents import FORMAT_VERSION, SOURCE, STUDY, Contents, Section
from assess.results.folder import source_digests
from assess.source.loading import Source


class Study:
    """Made before the work, so that a folder that will not do is refused at once.

    `kind` is the command's name, and `command` the line as typed. With `in_place`, the folder is
    also the source, whose model file the user may have edited.
    """

    def __init__(
        self, kind: str, command: str, folder: Path, progress: Progress | None, in_place: bool
    ) -> None:
        self.kind, self.command, self.folder = kind, command, folder
        self.progress: Progress = progress or (lambda step, done, total: None)
        self.destination = Destination(
            folder, source_digests(folder) if in_place else {}, is_fit=False
        )

    def finish(
        self, outcome: Outcome, sources: Mapping[str, Source], headline: Sequence[str]
    ) -> Results:
        """Write everything. Each source is saved in the subfolder that is its key, or "" for none.

        `headline` are the sentences that open the report.
        """
        read = Section()
        checksums: dict[str, str] = {}
        for place, source in sources.items():
            saved = basis.source_section(source)
            read.files |= {f"{place}/{k}".lstrip("/"): file for k, file in saved.files.items()}
            checksums |= {f"{place}/{k}".lstrip("/"): v for k, v in source.checksums.items()}
            if not place:
                read.depends, read.about = saved.depends, saved.about
        settings = [source.settings for source in sources.values()]
        names = [source.stock.name for source in sources.values()]
        about: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "kind": self.kind,
            "name": names[0] if len(names) == 1 else f"{len(names)} stocks",
            "simulated": any(s.simulated for s in settings),
            "source": " ".join(dict.fromkeys(s.source for s in settings if s.source)) or None,
            "headline": list(headline),
            "warnings": outcome.warnings,
            "seed": settings[0].seed,
            "versions": sections.versions(),
            "checksums": checksums,
        }
        section = Section(assumptions=outcome.assumptions, warnings=outcome.warnings)
        section.add_document(STUDY, about | outcome.document)
        for name, table in outcome.tables.items():
            section.add_table(name, table)
        for exhibit in outcome.exhibits:
            if not exhibit.table.empty:
                section.add_exhibit(exhibit)
        contents = Contents({SOURCE: read, STUDY: section}, [self.command])
        return save(contents, self.destination, add_report, self.progress)


@contextmanager
def explaining(source: Source) -> Iterator[None]:
    """Give a bad setting's file and line."""
    try:
        yield
    except SettingError as error:
        raise source.explain(error) from None
