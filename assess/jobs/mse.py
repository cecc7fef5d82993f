"""Closed-loop simulation, from a study to its results."""

import hashlib
import json
import os
import sys
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomlkit

from assess import __version__, process
from assess.errors import Assumption, InputError
from assess.jobs import own_model
from assess.jobs.arguments import explained
from assess.jobs.commands import Results, finished
from assess.jobs.inputs import (
    Inputs,
    Out,
    Overrides,
    ResultsLike,
    RuleLike,
    SourceLike,
    as_overrides,
    as_source,
    rule_name,
)
from assess.jobs.job import Job, command_line, stated
from assess.jobs.results import ResultFiles
from assess.jobs.saving import Destination, naming_memory, silent
from assess.outcome import Progress
from assess.parallel import Executor
from assess.results.contents import SOURCE, STUDY, Contents, Section, file_name
from assess.results.folder import files_of, read_intact
from assess.source.bundled import example_files
from assess.source.study_file import STUDY_FILE, StudySource, read_study

if TYPE_CHECKING:
    from assess.mse.operating_models.model import OperatingModel
    from assess.mse.study import Study

StudyLike = ResultsLike | Mapping[str, Any]


@explained(
    file="A study's file, an example's name, a study's saved results, or the file's keys as a "
    "mapping. In a mapping, `fit` may be `Results` or any other source, and a rule a function.",
    overrides="Keys of the study's file, as a mapping or as a list of what `--set` takes.",
    simulations="How many to run for each rule and operating model.",
    rules="Rules to add to the study's. Each is a name from `list_rules`, your own function, or "
    '"path.py:name", which runs that file.',
    model="A model's name or your own function, as for `fit`. It is fitted for every operating "
    "model that names a fit.",
)
def simulate(
    file: StudyLike,
    *,
    out: Out = None,
    overrides: Overrides = (),
    simulations: int | None = None,
    seed: int | None = None,
    rules: Sequence[RuleLike] = (),
    model: own_model.ModelLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run every rule of a study under every operating model, and write the report.

    After an interruption, the same call resumes from the finished simulations.
    """
    tell, overrides = progress or silent, as_overrides(overrides)
    added = [rules] if isinstance(rules, str) or callable(rules) else rules
    names = list(map(rule_name, added))
    options = stated({"simulations": simulations, "seed": seed})
    given, fits = as_study(file, names)
    source = read_study(given, [*overrides, *as_overrides(options)])
    read_from = None if isinstance(given, dict) else source.home
    destination = Destination(out, _default_folder(given, source), read_from, is_fit=False)
    source, kinds = _with_rules(source, names)
    if own_model.overrides(model) and not any(
        one.fit for one in source.settings.operating_models.values()
    ):
        raise InputError("`model` is not used: no operating model names a fit. Remove it.")
    builders = [model if callable(model) else None]
    builders += [fit._live.own_model for fit in fits.values() if isinstance(fit, ResultFiles)]
    modules = [kind.__module__ for kind in kinds.values()]
    modules = sorted({*modules, *chain(*map(own_model.module_names, builders))})
    if modules:
        process.renew_own_code()
    with naming_memory("simulations"), Executor(workers, scheduler, modules) as executor:
        from assess.mse.checking import check
        from assess.mse.running import run

        study, inputs = prepare(source, tell, model, fits)
        study = replace(study, kinds=kinds)
        with source.explaining():
            check(study)
        files = [getattr(sys.modules.get(name), "__file__", None) for name in modules]
        code = [Path(name).read_bytes() for name in files if name]
        # `about` stands for each fit's files, some of which say when they were written.
        read = [
            v for k, v in inputs.files.items() if "/".join(k.split("/")[:2]) not in inputs.about
        ]
        depends = [own_model.code_digest(own).encode() for own in builders]
        depends += [*read, *code, json.dumps(inputs.about).encode()]
        if kinds and (isinstance(given, dict) or any(map(callable, added))):
            depends.append(uuid.uuid4().bytes)  # nothing shows whether a function is as it was
        journal = destination.journal("mse", hashlib.sha256(b"".join(depends)).hexdigest())

        def each(step: str, task: Any, items: Sequence[Any]) -> list[Any]:
            return executor.map(task, items, progress=partial(tell, step), journal=journal)

        tables = run(study, each)
    words = ["STUDY" if isinstance(given, dict) else given]
    typed = command_line("mse", words, overrides, options | {"rule": names})
    contents = Contents({SOURCE: inputs, STUDY: _section(study, tables)}, [typed])
    results = finished(contents, destination, tell)
    destination.forget(["mse"])
    return results


def as_study(
    file: StudyLike, added: Sequence[str] = ()
) -> tuple[str | Path | dict[str, Any], dict[str, SourceLike]]:
    """What `read_study` takes, and the sources in memory by the names that stand for them there."""
    if isinstance(file, ResultFiles):
        if file.folder is None or read_intact(file.folder).files != file._contents.files:
            raise InputError("A study runs again from its folder. Save these results first.")
        return file.folder, {}
    if not isinstance(file, Mapping):
        return as_source(file), {}
    fits: dict[str, SourceLike] = {}

    def plain(value: Any, *keys: str) -> Any:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if keys[-1:] == ("fit",) and isinstance(value, Mapping | Inputs | ResultFiles):
            name = next((name for name, fit in fits.items() if fit is value), ".".join(keys))
            fits[name] = value
            return name
        if keys[-1:] == ("overrides",) and isinstance(value, Mapping):
            return as_overrides(value)
        if isinstance(value, Mapping):
            return {key: plain(inner, *keys, key) for key, inner in value.items()}
        if callable(value) and keys[0] == "rules":
            return {"rule": rule_name(value)} if len(keys) == 2 else rule_name(value)
        return value.tolist() if hasattr(value, "tolist") else value

    rules: dict[str, Any] = {"rules": {name.rpartition(":")[2]: {} for name in added}}
    return rules | plain(file), fits


def prepare(
    source: StudySource,
    tell: Progress,
    own: own_model.ModelLike | None = None,
    fits: Mapping[str, SourceLike] | None = None,
) -> tuple["Study", Section]:
    """The operating models, and the files with which the study can be run again anywhere."""
    from assess.mse.study import Study

    settings, section = source.settings, Section(about={"checksums": dict(source.checksums)})
    saved = settings.model_dump(mode="json", exclude_unset=True)
    origins = _Origins(source, section, tell, own, fits or {})
    models = {}
    notes: dict[Assumption, list[str]] = {}
    for name in settings.operating_models:
        said: list[Assumption] = []
        with source.explaining(f"operating_models.{name}"):
            models[name], where = origins.model(name, said)
        saved["operating_models"][name].pop("overrides", None)
        saved["operating_models"][name] |= where
        section.warnings += [f"{name}: {text}" for text in models[name].warnings]
        for note in said:
            notes[note] = [*notes.get(note, []), name]
    for note, names in notes.items():
        under = "" if len(names) == len(models) else f"{', '.join(names)}: "
        key = note.key and f"operating_models.NAME.{note.key}"
        section.assumptions.append(Assumption(under + note.text, key))
    settings = source.with_networks_found()
    for name, rule in settings.rules.items():
        if (network := Path(str(rule.settings.get("network")))).is_file():
            copy = f"inputs/network-{len(section.files)}.json"
            section.add(copy, network.read_bytes())
            saved["rules"][name]["settings"]["network"] = copy
    saved["simulated"] = settings.simulated or origins.simulated
    section.add(STUDY_FILE, tomlkit.dumps(saved).encode())
    return Study(settings.model_copy(update={"simulated": saved["simulated"]}), models), section


@dataclass
class _Origins:
    """Each fit is made, and each folder of tables copied, once."""

    source: StudySource
    section: Section
    tell: Progress
    own: own_model.ModelLike | None
    fits: Mapping[str, SourceLike]
    simulated: bool = False
    _known: dict[Any, Any] = field(default_factory=dict)

    def model(self, name: str, notes: list[Assumption]) -> tuple["OperatingModel", dict[str, Any]]:
        from assess.mse.operating_models.from_fit import from_fit
        from assess.mse.operating_models.from_tables import TABLES, from_tables
        from assess.mse.operating_models.refitting import Refitter
        from assess.mse.operating_models.tables import read_landings

        study, key = self.source.settings, f"operating_models.{name}"
        given, copy = study.operating_models[name], f"inputs/{len(self._known) + 1}"
        if given.fit is None:
            folder = self.source.path(given.tables or "", f"{key}.tables")
            model = from_tables(folder, given, study)
            if self._known.setdefault(folder, copy) == copy:
                for table in TABLES:
                    self.section.add(f"{copy}/{table}.csv", (folder / f"{table}.csv").read_bytes())
            return model, {"tables": self._known[folder]}
        path = self.source.path(given.fit, f"{key}.fit")
        is_named = given.fit in self.fits or (given.fit in example_files() and not path.exists())
        origin = given.fit if is_named else path
        if (origin, *given.overrides) not in self._known:
            self._known[origin, *given.overrides] = copy, *self._fit(name, origin, copy)
        copy, fit, fitted, build = self._known[origin, *given.overrides]
        landings, foreign, fishery = None, given.fishery.foreign, {}
        if foreign and foreign.landings:
            path = self.source.path(foreign.landings, f"{key}.fishery.foreign.landings")
            landings = read_landings(path, foreign.column)
            kept = self._known.setdefault(path, f"inputs/{len(self._known) + 1}.csv")
            self.section.files[kept] = path.read_bytes()
            fishery = given.fishery.model_dump(mode="json", exclude_unset=True)
            fishery["foreign"]["landings"] = kept
        model = from_fit(fitted, given, study, notes, landings)
        if any(rule.refit for rule in study.rules.values()):
            model = replace(model, refitter=Refitter.of(fit, fitted, build))
        return model, {"fit": copy} | ({"fishery": fishery} if fishery else {})

    def _fit(self, name: str, origin: str | Path, copy: str) -> tuple[Any, ...]:
        from assess.mse.operating_models.fitted import FitDraws, sample_of

        study, step = self.source.settings, f"Fit for {name}"

        def tell(part: str, done: int, total: int) -> None:
            if total > 1:
                self.tell(f"{part} for {name}", done, total)

        self.tell(step, 0, 1)
        given = self.fits.get(origin, origin) if isinstance(origin, str) else origin
        job = Job("fit", given, False, study.operating_models[name].overrides, tell, self.own)
        fit = job.fit()
        read = files = job.contents.sections[SOURCE].files
        if job.posterior:  # from the data alone, a rerun would draw by another method
            files = files_of(job.completed())
        self.tell(step, 1, 1)
        if not (job.posterior or fit).converged:
            raise InputError(
                f"{origin}: a failed fit cannot be the operating model {name}. "
                f"`assess fit` shows what is wrong. {' '.join(fit.faults)}"
            )
        for file, content in files.items():
            self.section.add(f"{copy}/{file}", content)
        digest = hashlib.sha256(b"".join(read.values())).hexdigest()
        self.section.about[copy] = {"method": job.method, "nll": round(fit.nll, 4), "data": digest}
        self.simulated |= job.source.settings.simulated
        draws = job.posterior.draws if job.posterior else None
        sample = sample_of(fit, draws, study)
        fitted = FitDraws(fit.model, sample, job.source.settings, study.noise, study.rules)
        return fit, fitted, job.build


def _with_rules(source: StudySource, specs: Sequence[str]) -> tuple[StudySource, dict[str, Any]]:
    """A rule that the file's [rules] do not use is added to them."""
    from assess.rules.registry import load_kind
    from assess.settings.mse import RuleSettings

    kinds = {kind.name: kind for kind in map(load_kind, specs)}
    given = source.settings.rules
    used = {rule.rule or name for name, rule in given.items()}
    for name in (kinds.keys() - used) & given.keys():
        raise InputError(f"--rule {name}: the study gives this name to another rule. Rename one.")
    rules = given | {name: RuleSettings(rule=name) for name in kinds if name not in used}
    kinds |= {name: load_kind(name) for name in used - kinds.keys() if _is_registered(name)}
    own = {name: kind for name, kind in kinds.items() if not kind.__module__.startswith("assess.")}
    return replace(source, settings=source.settings.model_copy(update={"rules": rules})), own


def _is_registered(name: str) -> bool:
    from assess.rules import list_rules

    return name in [info.name for info in list_rules()]


def _section(study: "Study", tables: dict[str, Any]) -> Section:
    from assess.mse.wording import assumptions, document, warnings

    section = Section(assumptions=assumptions(study), warnings=warnings(tables, study.settings))
    section.add_document(STUDY, document(study) | {"versions": {"assess": __version__}})
    for name, table in tables.items():
        section.add_table(name, table)
    return section


def _default_folder(file: str | Path | dict[str, Any], source: StudySource) -> str | Path:
    if isinstance(file, dict):
        return f"{file_name(source.settings.name)}-results"
    path = Path(file).resolve()
    if path.is_dir() and (path / "performance.csv").exists():
        return Path(file)
    return f"{(path.parent if path.name == STUDY_FILE else path).stem}-results"
