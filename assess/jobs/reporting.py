"""The report, drawn on another core while the command still computes.

The helper draws the data during the fit, draws the fit during the peels, and finishes the report
while the draws are written. The files are the same without it.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import deepcopy
from typing import Any

from assess.parallel.aside import Aside
from assess.results.contents import FIT, REPORT, Contents, Section


class _Helper:
    def __init__(self) -> None:
        self.aside = Aside()
        self.begun: tuple[Contents, Callable[[], Any]] | None = None

    def report(self, contents: Contents) -> Callable[[], Any]:
        shown = _shown(contents)
        if not self.begun or self.begun[0] != shown:
            self.begun = shown, self.aside.start(_report, shown)
        return self.begun[1]


_helper: ContextVar[_Helper | None] = ContextVar("helper", default=None)


@contextmanager
def helped() -> Iterator[None]:
    """Within the block, reports have a helper."""
    token = _helper.set(helper := _Helper())
    try:
        helper.aside.start(_draw_ahead, None)
        yield
    finally:
        _helper.reset(token)
        helper.aside.close()


def begin_figures(contents: Contents) -> None:
    """For results that hold the data, or the fit too, and are still to gain more."""
    if helper := _helper.get():
        helper.aside.start(_draw_ahead, _shown(contents))


def begin_report(contents: Contents) -> None:
    """For results that are likely to gain nothing more that the report shows."""
    if helper := _helper.get():
        helper.report(contents)


def add_report(contents: Contents) -> None:
    contents.sections.pop(REPORT, None)
    helper = _helper.get()
    section = helper.report(contents)() if helper else None
    if not isinstance(section, Section):  # what failed there will fail here, with its own error
        from assess.report.page import report_section

        section = report_section(contents)
    contents.sections[REPORT] = section


def _shown(contents: Contents) -> Contents:
    """A copy without the draws, which are large and are not read for a report."""
    shown = deepcopy(contents)
    shown.sections.pop(REPORT, None)
    for key, section in list(shown.sections.items()):
        section.files = {n: file for n, file in section.files.items() if not n.endswith(".nc")}
        if section == Section(depends=section.depends):
            del shown.sections[key]
    return shown


def _draw_ahead(contents: Contents | None) -> None:
    from assess.report.ahead import draw_ahead

    if contents:
        if FIT not in contents.sections:
            gc.collect()  # under a watch, the figures of the run before
        draw_ahead(contents)


def _report(contents: Contents) -> Section:
    from assess.report.ahead import remembered_images
    from assess.report.page import report_section

    return report_section(contents, remembered_images)
