"""One command's way from a source to a results folder.

The engine is imported by the step that needs it, so that bad input is refused at once.
"""

import json
import shlex
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assess.errors import InputError, SettingError
from assess.io.bundled import example_files
from assess.io.results import Results
from assess.io.results_contents import ADVICE, FIT, REPORT, SOURCE, Contents, Section
from assess.io.results_folder import (
    check_destination,
    is_results,
    read_contents,
    refuse_edited,
    write_contents,
)
from assess.io.source import MODEL_FILE, load_source
from assess.jobs import basis, sections
from assess.jobs.inputs import PathLike, as_overrides, as_source

if TYPE_CHECKING:
    from assess.advice.rule import Rule
    from assess.diagnostics.finding import Finding
    from assess.inference.fitting import Fit

Progress = Callable[[str, int, int], None]

METHODS = ("laplace",)
_KEYS = {"seed": "seed", "peels": "retro.peels", "rule": "advice.rule"}
"""The options that stand for a key of the model file."""


class Job:
    def __init__(
        self,
        command: str,
        source: PathLike,
        out: PathLike | None,
        overrides: Sequence[str],
        progress: Progress | None,
        **options: Any,
    ) -> None:
        self.method = options["method"]
        if self.method not in METHODS:
            raise InputError(
                f"--method {self.method}: this version has no such method. "
                f"Choose from {', '.join(METHODS)}."
            )
        self.options = {k: v for k, v in options.items() if v is not None and v is not False}
        self.progress = progress or (lambda step, done, total: None)
        source, overrides = as_source(source), as_overrides(overrides)
        self.keyed = {
            f"{_KEYS[name]}={_toml(value)}": f"--{name} {value}"
            for name, value in self.options.items()
            if name in _KEYS
        }

        reopened = _results_folder(source)
        self.earlier = read_contents(reopened) if reopened else Contents()
        with self._explaining():
            self.source = load_source(source, [*overrides, *self.keyed])
        self.folder = Path(out or reopened or _default_folder(source))
        check_destination(self.folder)
        self.in_place = reopened is not None and reopened.resolve() == self.folder.resolve()
        if not self.in_place:
            refuse_edited(self.folder)

        section = basis.source_section(self.source)
        if reopened:
            section = basis.with_history(section, self.earlier.sections[SOURCE])
        typed = _command_line(command, source, overrides, self.options)
        self.contents = Contents({SOURCE: section}, [*self.earlier.commands, typed])

    def fit(self) -> "Fit":
        """Fit, from the saved optimum if there is one, and keep the results that still hold."""
        saved = sections.saved_optimum(self.earlier, self.contents.sections[SOURCE], self.method)
        step = "Saved fit" if saved else "Fit"
        self.progress(step, 0, 1)
        from assess.inference.fitting import Start, fit_model
        from assess.models.registry import build_model

        with self._explaining():
            model = build_model(self.source.stock, self.source.settings)
            fit = fit_model(model, start=Start(*saved) if saved else None)
        now = self.contents.sections
        now[FIT] = sections.fit_section(fit, self.source, now[SOURCE], self.method)
        if saved and sections.is_same_fit(now[FIT], self.earlier.sections[FIT]):
            if now[SOURCE].files == self.earlier.sections[SOURCE].files:
                now[FIT] = self.earlier.sections[FIT]
            for name, section in self.earlier.sections.items():
                if name not in (SOURCE, FIT, REPORT) and basis.holds(section, self.source):
                    now[name] = section
        self.progress(step, 1, 1)
        return fit

    def retro(self, fit: "Fit") -> None:
        from assess.diagnostics.retro import retrospective

        peels = self.source.settings.retro.peels
        with self._explaining():
            finding = retrospective(fit, peels, partial(self.progress, "Retrospective"))
        self.add_finding(fit, finding, "retro")

    def add_finding(self, fit: "Fit", finding: "Finding", *keys: str) -> None:
        """Save a diagnostic, which holds until the fit or one of these top-level keys changes."""
        section = sections.finding_section(finding, fit, self.source)
        section.depends = basis.depends_on(self.source, *keys)
        self.contents.sections[finding.name] = section

    def rule(self) -> "Rule":
        """The control rule. Only the user's own argument can name code to run."""
        from assess.rules import load_rule, make_rule

        advice = self.source.settings.advice
        with self._explaining():
            if "rule" in self.options:
                return load_rule(self.options["rule"], advice.rule_settings)
            return make_rule(advice.rule, advice.rule_settings)

    def advise(self, fit: "Fit", rule: "Rule", force: bool) -> None:
        self.contents.sections.pop(ADVICE, None)
        if not (fit.converged or force):
            return
        self.progress("Advice", 0, 1)
        from assess.advice import advise
        from assess.inference.draws import laplace_draws

        settings = self.source.settings
        depends = basis.depends_on(self.source, "advice", "seed", "draws")
        try:
            with self._explaining():
                draws = laplace_draws(fit, settings.draws, settings.seed)
                advice = advise(draws, settings.advice, settings.seed, rule=rule)
        except InputError as error:
            if fit.converged:
                raise
            # The failed fit must still be written: it shows what is wrong.
            self.contents.sections[ADVICE] = Section(
                depends=depends, warnings=[f"No advice could be forced. {error}"]
            )
            return
        section = sections.advice_section(advice, draws, fit, self.source)
        section.depends = depends
        self.contents.sections[ADVICE] = section
        self.progress("Advice", 1, 1)

    def finish(self, report: bool) -> Results:
        """Write the results. Until now, nothing on disk has changed."""
        earlier = dict(self.earlier.sections)
        old_report = earlier.pop(REPORT, None)
        if report:
            self.progress("Report", 0, 1)
            add_report(self.contents)
            self.progress("Report", 1, 1)
        elif old_report and not old_report.altered and earlier == self.contents.sections:
            self.contents.sections[REPORT] = old_report
        write_contents(self.contents, self.folder)
        lost = [name for name in earlier if name not in self.contents.sections]
        if lost and self.in_place:
            text = f"These earlier results no longer hold, and are removed: {', '.join(lost)}."
            warnings.warn(text, stacklevel=3)
        results = Results(self.folder, self.contents)
        if not results.converged:
            faults = " ".join(results.fit["faults"])
            warnings.warn(f"The fit failed its checks. {faults}", RuntimeWarning, stacklevel=3)
        return results

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """Give a bad setting's place: a file and line, or the option as it was typed."""
        try:
            yield
        except InputError as error:
            text = str(self.source.explain(error) if isinstance(error, SettingError) else error)
            for override, option in self.keyed.items():
                text = text.replace(f"--set {override}", option)
            raise InputError(text) from error.__cause__


def add_report(contents: Contents) -> None:
    from assess.report.page import report_section

    contents.sections.pop(REPORT, None)
    contents.sections[REPORT] = report_section(contents)


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)


def _results_folder(source: str | Path) -> Path | None:
    """The results that `source` names, by their folder or by their model file."""
    if source in ("", *example_files()):
        return None
    path = Path(source)
    folder = path.parent if path.name == MODEL_FILE else path
    return folder if is_results(folder) else None


def _default_folder(source: str | Path) -> str:
    path = Path(source).resolve()
    if path.name == MODEL_FILE:
        path = path.parent
    name = path.stem if path.is_file() else path.name
    return f"{name}-results"


def _command_line(
    command: str, source: str | Path, overrides: Sequence[str], options: dict[str, Any]
) -> str:
    words = ["assess", command, str(source)]
    for name, value in options.items():
        if (name, value) != ("method", METHODS[0]):
            words += [f"--{name}"] if value is True else [f"--{name}", str(value)]
    return shlex.join(words + [word for override in overrides for word in ("--set", override)])
