"""One command's way from a source to results in memory, which it may then save.

The engine is imported by the step that needs it, so that bad input is refused at once.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assess import process
from assess.errors import InputError, SettingError
from assess.io.assembly.frames import Frames
from assess.io.paths import as_typed
from assess.jobs import own_model
from assess.jobs.inputs import (
    Inputs,
    Out,
    Overrides,
    RuleLike,
    SourceLike,
    as_data,
    as_overrides,
    override,
    rule_name,
    whole,
)
from assess.jobs.method import check_method, chosen_method
from assess.jobs.recording import basis, reference_points, sections
from assess.jobs.recording.posterior import DRAWS, draws_section, saved_posterior
from assess.jobs.reporting import begin_figures
from assess.jobs.results import Live, ResultFiles
from assess.jobs.saving import Destination, naming_memory, save_runs, silent
from assess.models.registry import OWN_MODEL
from assess.outcome import Progress
from assess.results.contents import ADVICE, FIT, REPORT, SOURCE, Contents, Section, file_name
from assess.results.folder import is_results, read_contents
from assess.settings.runs import RUNS
from assess.source.bundled import example_files
from assess.source.loading import MODEL_FILE, load_source

if TYPE_CHECKING:
    from assess.diagnostics.finding import Finding
    from assess.inference.fitting import Fit
    from assess.inference.nuts.sampling import Posterior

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
    """The results that a command builds up. Nothing on disk changes before `finish`."""

    def __init__(
        self,
        command: str,
        given: SourceLike,
        out: Out,
        overrides: Overrides,
        progress: Progress | None,
        model: own_model.ModelLike | None = None,
        rule: RuleLike | None = None,
        **options: Any,
    ) -> None:
        check_method(options.get("method"))
        self.command = command
        self.optimum: Fit | None = None
        self.posterior: Posterior | None = None
        self.is_written = False
        self.bad_key = ""
        self.runs: dict[str, Contents] = {}
        self.groups: dict[str, Any] = {}
        self.progress = progress or silent
        self.live = given._live if isinstance(given, ResultFiles) else Live()
        self.own_rule = rule if callable(rule) else self.live.own_rule
        if self.own_rule:  # another function may have taken its name since
            rule_name(self.own_rule)
        self.has_new_rule = callable(rule) or ":" in str(rule)
        self.options = stated(options | {"rule": rule and rule_name(rule)})
        self.keyed = {
            override(_KEYS[name], value): f"--{name} {value}"
            for name, value in self.options.items()
            if name in _KEYS
        }
        source, overrides = as_data(given), as_overrides(overrides) + own_model.overrides(model)
        reopened = results_folder(source)
        self.destination = Destination(out, default_folder(given, home_of(given)), reopened)
        self.earlier = _earlier(given, reopened)
        with self.explaining():
            self.source = load_source(source, [*overrides, *self.keyed])
        settings = self.source.settings
        self.method = chosen_method(command, self.options, self.earlier, settings)
        self.has_new_model = callable(model)
        self.own = None
        if settings.model == OWN_MODEL:
            self.own = model if callable(model) else self.live.own_model
            process.renew_own_code()
        self.build = own_model.builder(self.own, settings)
        if reopened and self.destination.in_place:
            self.source.refuse_cuts(reopened)

        limited = basis.limited_data(self.source, as_data(given, limited=True))
        section = basis.source_section(self.source, limited)
        if SOURCE in self.earlier.sections:
            section = basis.with_history(section, self.earlier.sections[SOURCE])
        typed = command_line(command, [given], overrides, self.options)
        self.contents = Contents({SOURCE: section}, [*self.earlier.commands, typed])

    def fit(self) -> "Fit":
        """Fit, from the saved optimum if there is one, and keep the results that still hold.

        Under NUTS the result is still the optimum, from which the diagnostics refit.
        """
        now = self.contents.sections
        # Nothing shows whether the code of a model that is passed anew is as it was.
        saved = None if self.has_new_model else sections.saved_optimum(self.earlier, now[SOURCE])
        step = "Saved fit" if saved else "Fit"
        self.progress(step, 0, 1)
        if self.destination.folder:
            begin_figures(self.contents)
        self.optimum = fit = self._optimum(saved)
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
            if "advice" in section.depends and self.has_new_rule:
                continue  # the user's rule may have been edited since
            if same and name not in (SOURCE, FIT, REPORT) and basis.holds(section, self.source):
                now[name] = section
        reference_points.keep_points(
            self.contents, self.earlier, self.destination.folder, self.source
        )
        if self.command != reference_points.REFPOINTS:
            reference_points.warn_if_outdated(self.contents, self.source)
        if self.destination.folder:
            begin_figures(self.contents)
        return fit

    def _optimum(self, saved: tuple[Any, Any] | None) -> "Fit":
        from assess.inference.fitting import Start, fit_model

        live = self.live.fit if saved else None
        if live and not self.own:
            return live
        with self.explaining():
            fit = fit_model(self.build(self.source.stock), start=Start(*saved) if saved else None)
        if live and live.converged and not abs(fit.nll - live.nll) < 1e-5:
            raise InputError(
                "Your model has changed since this fit, perhaps by a constant that it reads. "
                "Restore it, or pass it as model= to fit it anew."
            )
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

    def draw_normal(self, fit: "Fit") -> None:
        """The draws of the Laplace approximation, unless advice has brought them."""
        from assess.inference.draws import laplace_draws

        now, settings = self.contents.sections, self.source.settings
        if fit.converged and self.method == "laplace" and DRAWS not in now:
            draws = laplace_draws(fit, settings.draws, settings.seed).to_dataset()
            now[DRAWS] = draws_section({"posterior": draws}, self.source, converged=True)
            now[DRAWS].depends = basis.depends_on(self.source, "draws")

    def weigh_priors(self, fit: "Fit") -> None:
        """A refit without each prior, so it is left to the commands that check a fit."""
        from assess.diagnostics.priors import prior_influence

        if fit.converged and (exhibits := prior_influence(fit)):
            section = Section(depends=basis.depends_on(self.source, "priors"))
            for exhibit in exhibits:
                section.add_exhibit(exhibit)
            self.contents.sections["priors"] = section

    def add_finding(self, fit: "Fit", finding: "Finding", step: str) -> None:
        """Add a diagnostic, which holds until the fit or a setting of this step changes."""
        section = sections.finding_section(finding, fit, self.source)
        section.depends = basis.depends_on(self.source, step)
        self.contents.sections[finding.name] = section

    def finish(self, report: bool) -> tuple[Path | None, Contents, Live]:
        """Save the results, if there is a folder for them, and give what `Results` is made of."""
        about = self.completed().about
        folder = self._save(report)
        save_runs(self.runs, folder)
        if not about["converged"]:
            faults = " ".join(about["faults"])
            warnings.warn(f"The fit failed its checks. {faults}", RuntimeWarning, stacklevel=3)
        needs_report = report or self.live.needs_report
        runs = (self.runs or self.live.runs) if RUNS in self.contents.sections else {}
        live = Live(self.optimum, self.own, self.own_rule, needs_report, runs)
        return folder, self.contents, live

    @contextmanager
    def keeping_the_fit(self) -> Iterator[None]:
        """Whatever fails within, the fit and the steps after it that were finished are saved."""
        try:
            with naming_memory("draws"):
                yield
        except BaseException as error:
            folder = self.destination.folder
            if not folder or self.is_written or not self._has_unsaved_work(folder):
                raise
            with suppress(MemoryError):  # the draws must not cost the fit
                self.completed()
            folder = self._save(report=False)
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

    def _has_unsaved_work(self, folder: Path) -> bool:
        now = self.contents.sections
        is_bad_input = self.bad_key.startswith(_KNOWN_WITHOUT_A_FIT)
        if self.optimum is None or (is_bad_input and not self.posterior):
            return False
        if FIT not in now:  # sampling did not end, but the search did
            self.posterior = None
            if sections.saved_optimum(self.earlier, now[SOURCE]) and not self.has_new_model:
                return False
            now[FIT] = sections.fit_section(self.optimum, None, self.source, now[SOURCE], "laplace")
        saved = [self.earlier]
        with suppress(InputError):
            saved.append(read_contents(folder))
        return not any(contents.cover(self.contents) for contents in saved)

    def _save(self, report: bool) -> Path | None:
        contents, earlier = self.contents, dict(self.earlier.sections)
        old_report = earlier.pop(REPORT, None)
        if not report and old_report and not old_report.altered and earlier == contents.sections:
            contents.sections[REPORT] = old_report
        self.is_written = True
        folder = self.destination.save(contents, report, self.progress)
        lost = [name for name in earlier if name not in (*contents.sections, DRAWS)]
        if lost and self.destination.in_place:
            text = f"These earlier results no longer hold, and are removed: {', '.join(lost)}."
            warnings.warn(text, stacklevel=4)
        return folder

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Give a bad setting's place: a file and line, or the option as it was typed."""
        try:
            yield
        except InputError as error:
            text = str(error)
            if isinstance(error, SettingError):
                text, self.bad_key = str(self.source.explain(error)), error.key
            for typed, option in self.keyed.items():
                text = text.replace(f"--set {typed}", option)
            raise InputError(text) from error.__cause__


def _earlier(given: SourceLike, reopened: Path | None) -> Contents:
    if isinstance(given, ResultFiles):
        return given._contents
    if isinstance(given, Inputs):
        return Contents({SOURCE: given._read})
    return read_contents(reopened) if reopened else Contents()


def home_of(given: SourceLike) -> Path | None:
    """The folder in which the results that are given as a source are saved."""
    if isinstance(given, ResultFiles):
        return given.folder
    return results_folder(as_data(given))


def results_folder(source: str | Path | Frames) -> Path | None:
    """The results that `source` names, by their folder or by their model file."""
    if isinstance(source, Frames) or source in ("", *example_files()):
        return None
    path = Path(source)
    folder = path.parent if path.name == MODEL_FILE else path
    return folder if is_results(folder) else None


def default_folder(given: SourceLike, home: Path | None, suffix: str = "results") -> str | Path:
    if home:
        return home
    if isinstance(given, Inputs | ResultFiles):
        about = given.settings if isinstance(given, Inputs) else given.about
        return f"{file_name(about.get('name', 'stock'))}-{suffix}"
    if isinstance(given, Mapping):
        return f"stock-{suffix}"
    path = Path(given).resolve()
    if path.name == MODEL_FILE:
        path = path.parent
    name = path.stem if path.is_file() else path.name
    return f"{name}-{suffix}"


def stated(options: Mapping[str, Any]) -> dict[str, Any]:
    return {k: whole(v) for k, v in options.items() if v is not None and v is not False}


def command_line(
    command: str, sources: Sequence[object], overrides: Sequence[str], options: Mapping[str, Any]
) -> str:
    """As it would be typed. A list is an option that is repeated."""
    words = ["assess", command, *map(_word, sources)]
    for name, value in stated({**options, "set": list(overrides)}).items():
        for one in value if isinstance(value, list) else [value]:
            words += [f"--{name}"] if one is True else [f"--{name}", _word(one)]
    return " ".join(map(as_typed, words))


def _word(value: object) -> str:
    if isinstance(value, ResultFiles):
        return str(value.folder or "RESULTS")
    return "DATA-FRAMES" if isinstance(value, Mapping | Inputs) else str(value)
