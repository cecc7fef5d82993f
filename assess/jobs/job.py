"""One command's way from a source to a results folder.

The engine is imported by the step that needs it, so that bad input is refused at once.
"""

import json
import shlex
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from assess import process
from assess.errors import InputError, SettingError
from assess.io.assembly.frames import Frames
from assess.jobs import own_model
from assess.jobs.inputs import PathLike, SourceLike, as_data, as_overrides
from assess.jobs.method import check_method, chosen_method
from assess.jobs.recording import basis, sections
from assess.jobs.recording.posterior import DRAWS, draws_section, saved_posterior
from assess.jobs.results import Results
from assess.jobs.saving import Destination, naming_memory, save
from assess.models.registry import OWN_MODEL
from assess.results.contents import ADVICE, FIT, REPORT, SOURCE, Contents, Section
from assess.results.folder import is_results, read_contents, source_digests
from assess.source.bundled import example_files
from assess.source.loading import MODEL_FILE, load_source

if TYPE_CHECKING:
    from assess.diagnostics.finding import Finding
    from assess.inference.fitting import Fit
    from assess.inference.nuts.sampling import Posterior

Progress = Callable[[str, int, int], None]

_KEYS = {
    "seed": "seed",
    "peels": "retro.peels",
    "rule": "advice.rule",
    "replicates": "selftest.replicates",
}
"""The options that stand for a key of the model file."""

_KNOWN_WITHOUT_A_FIT = (
    "profile",
    "selftest",
    "advice.f_options",
    "advice.interim_f",
    "advice.zones",
    "advice.f_noise",
    "advice.fmsy",
    "advice.stock_recruit",
)
"""Settings that are checked after the search, though it has no part in their faults."""


class Job:
    """With `out=False` it only lends its fit to another command, and is never finished."""

    def __init__(
        self,
        command: str,
        given: SourceLike | Frames,
        out: PathLike | Literal[False] | None,
        overrides: Sequence[str],
        progress: Progress | None,
        model: own_model.Builder | None = None,
        **options: Any,
    ) -> None:
        check_method(options.get("method"))
        self.optimum: Fit | None = None
        self.posterior: Posterior | None = None
        self.is_written = False
        self.bad_key = ""
        self.groups: dict[str, Any] = {}
        self.options = {k: v for k, v in options.items() if v is not None and v is not False}
        self.progress = progress or (lambda step, done, total: None)
        source, overrides = as_data(given), as_overrides(overrides)
        self.keyed = {
            f"{_KEYS[name]}={_toml(value)}": f"--{name} {value}"
            for name, value in self.options.items()
            if name in _KEYS
        }

        reopened = results_folder(source)
        as_read = source_digests(reopened) if reopened else {}
        self.earlier = read_contents(reopened) if reopened else Contents()
        own_model.check_callable(model)
        overrides += [f"model={_toml(OWN_MODEL)}"] * (model is not None)
        with self.explaining():
            self.source = load_source(source, [*overrides, *self.keyed])
        self.method = chosen_method(command, self.options, self.earlier, self.source.settings)
        self.own = model
        self.build = own_model.builder(model, self.source.settings)
        self.folder = Path(out or reopened or default_folder(source))
        self.in_place = reopened is not None and reopened.resolve() == self.folder.resolve()
        self.in_place &= out is not False
        if self.in_place:
            self.source.refuse_cuts(self.folder)
        if out is not False:
            self.destination = Destination(self.folder, as_read if self.in_place else {})
        if model is not None:
            process.renew_own_code()

        section = basis.source_section(self.source, basis.limited_data(self.source, source))
        if reopened:
            section = basis.with_history(section, self.earlier.sections[SOURCE])
        typed = command_line(command, [source], overrides, self.options)
        self.contents = Contents({SOURCE: section}, [*self.earlier.commands, typed])

    def fit(self) -> "Fit":
        """Fit, from the saved optimum if there is one, and keep the results that still hold.

        Under NUTS the result is still the optimum, from which the diagnostics refit.
        """
        now = self.contents.sections
        # Nothing shows whether the code of the user's own model is as it was.
        saved = None if self.own else sections.saved_optimum(self.earlier, now[SOURCE])
        step = "Saved fit" if saved else "Fit"
        self.progress(step, 0, 1)
        from assess.inference.fitting import Start, fit_model

        with self.explaining():
            model = self.build(self.source.stock)
            fit = fit_model(model, start=Start(*saved) if saved else None)
        self.optimum = fit
        self.progress(step, 1, 1)
        same_optimum = bool(saved) and sections.is_same_optimum(fit, self.earlier.sections[FIT])
        how = sections.how_fitted(self.source, self.method)
        same_fit = same_optimum and self.earlier.sections[FIT].depends == how
        if self.method == "nuts":
            same_fit = self._sample(fit, same_fit)
        now[FIT] = sections.fit_section(fit, self.posterior, self.source, now[SOURCE], self.method)
        if same_fit and now[SOURCE].files == self.earlier.sections[SOURCE].files:
            now[FIT] = self.earlier.sections[FIT]
        for name, section in self.earlier.sections.items():
            same = same_fit if name in (ADVICE, DRAWS) else same_optimum
            if "advice" in section.depends and ":" in self.options.get("rule", ""):
                continue  # the user's rule may have been edited since
            if same and name not in (SOURCE, FIT, REPORT) and basis.holds(section, self.source):
                now[name] = section
        return fit

    def _sample(self, fit: "Fit", is_saved: bool) -> bool:
        """Whether the saved results stand.

        A failed optimum is no ground for the default priors, so it is sampled only by force.
        """
        from assess.inference.nuts.groups import to_groups
        from assess.inference.nuts.sampling import sample_posterior

        settings = self.source.settings
        self.posterior = saved_posterior(self.earlier, fit) if is_saved else None
        forced = "force" in self.options and not fit.determination.undetermined
        if self.posterior is None and (fit.converged or forced):
            progress = partial(self.progress, "Sampling")
            self.posterior = sample_posterior(fit, settings.nuts, settings.seed, progress)
            is_saved = False
        if self.posterior:
            self.groups = to_groups(self.posterior, settings.seed)
        return is_saved

    def weigh_priors(self, fit: "Fit") -> None:
        """A refit without each prior, so it is left to the commands that check a fit."""
        from assess.diagnostics.priors import prior_influence

        if fit.converged and (exhibits := prior_influence(fit)):
            section = Section(depends=basis.depends_on(self.source))
            for exhibit in exhibits:
                section.add_exhibit(exhibit)
            self.contents.sections["priors"] = section

    def add_finding(self, fit: "Fit", finding: "Finding", *keys: str) -> None:
        """Save a diagnostic, which holds until the fit or one of these top-level keys changes."""
        section = sections.finding_section(finding, fit, self.source)
        section.depends = basis.depends_on(self.source, *keys)
        self.contents.sections[finding.name] = section

    def finish(self, report: bool) -> Results:
        """Write the results. Until now, nothing on disk has changed."""
        self.completed()
        results = self._save(report)
        if not results.converged:
            faults = " ".join(results.fit["faults"])
            warnings.warn(f"The fit failed its checks. {faults}", RuntimeWarning, stacklevel=3)
        return results

    @contextmanager
    def keeping_the_fit(self) -> Iterator[None]:
        """Whatever fails within, the fit and the steps after it that were finished are saved."""
        try:
            with naming_memory("draws"):
                yield
        except BaseException as error:
            if self.is_written or not self._has_unsaved_work():
                raise
            with suppress(MemoryError):  # the draws must not cost the fit
                self.completed()
            folder = self._save(report=False).folder
            text = f"The fit is saved in {folder}. Give that folder as SOURCE to go on from it."
            if isinstance(error, InputError):
                raise InputError(f"{error} {text}") from error.__cause__
            warnings.warn(text, stacklevel=2)
            raise

    def completed(self) -> Contents:
        """The results so far, with the draws of NUTS unless advice has added its own."""
        if self.posterior and DRAWS not in self.contents.sections:
            converged = self.posterior.converged
            self.contents.sections[DRAWS] = draws_section(self.groups, self.source, converged)
        return self.contents

    def _has_unsaved_work(self) -> bool:
        now = self.contents.sections
        is_bad_input = self.bad_key.startswith(_KNOWN_WITHOUT_A_FIT)
        if self.optimum is None or (is_bad_input and not self.posterior):
            return False
        if FIT not in now:  # sampling did not end, but the search did
            self.posterior = None
            if sections.saved_optimum(self.earlier, now[SOURCE]) and not self.own:
                return False
            now[FIT] = sections.fit_section(self.optimum, None, self.source, now[SOURCE], "laplace")
        saved = [self.earlier]
        with suppress(InputError):
            saved.append(read_contents(self.folder))
        return not any(contents.cover(self.contents) for contents in saved)

    def _save(self, report: bool) -> Results:
        contents, earlier = self.contents, dict(self.earlier.sections)
        old_report = earlier.pop(REPORT, None)
        if not report and old_report and not old_report.altered and earlier == contents.sections:
            contents.sections[REPORT] = old_report
        self.is_written = True
        results = save(contents, self.destination, add_report if report else None, self.progress)
        lost = [name for name in earlier if name not in (*contents.sections, DRAWS)]
        if lost and self.in_place:
            text = f"These earlier results no longer hold, and are removed: {', '.join(lost)}."
            warnings.warn(text, stacklevel=4)
        return results

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Give a bad setting's place: a file and line, or the option as it was typed."""
        try:
            yield
        except InputError as error:
            text = str(error)
            if isinstance(error, SettingError):
                text, self.bad_key = str(self.source.explain(error)), error.key
            for override, option in self.keyed.items():
                text = text.replace(f"--set {override}", option)
            raise InputError(text) from error.__cause__


def add_report(contents: Contents) -> None:
    from assess.report.page import report_section

    contents.sections.pop(REPORT, None)
    contents.sections[REPORT] = report_section(contents)


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)


def results_folder(source: str | Path | Frames) -> Path | None:
    """The results that `source` names, by their folder or by their model file."""
    if isinstance(source, Frames) or source in ("", *example_files()):
        return None
    path = Path(source)
    folder = path.parent if path.name == MODEL_FILE else path
    return folder if is_results(folder) else None


def default_folder(source: str | Path | Frames, suffix: str = "results") -> str:
    if isinstance(source, Frames):
        return f"stock-{suffix}"
    path = Path(source).resolve()
    if path.name == MODEL_FILE:
        path = path.parent
    name = path.stem if path.is_file() else path.name
    return f"{name}-{suffix}"


def command_line(
    command: str, sources: Sequence[object], overrides: Sequence[str], options: dict[str, Any]
) -> str:
    words = ["assess", command, *map(str, sources)]
    for name, value in options.items():
        words += [f"--{name}"] if value is True else [f"--{name}", str(value)]
    return shlex.join(words + [word for override in overrides for word in ("--set", override)])
