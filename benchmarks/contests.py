"""The work that `side_by_side.py` gives to us and to each peer, and the ratio to reach."""

import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import answers
from answers import Answers
from measuring import PROJECT, Arguments, reference

MODELS = PROJECT / "tests" / "reference"
SAM_NEWTON_STEPS = "3"
"""Its default."""
SAM_STOCKS = {
    "cod": ("North Sea cod", "north_sea_cod"),
    "herring": ("North Sea herring", "north_sea_herring"),
    "haddock": ("Northeast Arctic haddock", "northeast_arctic_haddock"),
}


class Job(NamedTuple):
    """One piece of work, as each side is asked for it."""

    name: str
    ours: Arguments
    read: Callable[[Path], Answers]
    peer: str
    theirs: Arguments

    @property
    def peers_work(self) -> str:
        """A name's last part, `-bare`, changes our side alone."""
        return self.name.removesuffix("-bare")


class Contest(NamedTuple):
    name: str
    title: str
    times: float
    job: Job
    after: Job | None = None
    """What we ran before, into the same cache. Without it the cache is empty."""
    is_running: bool = False
    """Whether our Python has stayed open since then."""


def contests(scratch: Path, share: float) -> Iterator[Contest]:
    for name, (title, folder) in SAM_STOCKS.items():
        stock = reference(f"sam/{folder}")
        job = _sam_retro(name, stock)
        yield Contest(f"first-{name}", f"{title}: fit and five peels, first run", 2.5, job)
        again = _sam_retro(f"{name}, edited", edited(stock, scratch / folder))
        yield Contest(f"edit-{name}", f"{title}: after a catch and a key edit", 6, again, job)
        yield Contest(f"running-{name}", f"{title}: that in a running Python", 12, again, job, True)

    cod = reference("sam/north_sea_cod")
    job = Job("run", ["run", cod], answers.of_retro, "SAM", [cod, SAM_NEWTON_STEPS, "report"])
    yield Contest("main-first", "North Sea cod: advice and report, first run", 1.5, job)
    yield Contest("main-repeat", "North Sea cod: advice and report, repeat", 3, job, job)

    ours = ["diagnose", cod, "--only", "retro,residuals,leaveout,jitter,selftest"]
    ours += ["--set", "jitter.runs=20", "--replicates", "100"]
    job = Job(
        "diagnostics", ours, answers.of_diagnostics, "SAM", [cod, SAM_NEWTON_STEPS, str(share)]
    )
    yield from _first_and_repeat("North Sea cod: five diagnostics", 10, job)

    mackerel = reference("canadian_mackerel")
    ours = ["retro", MODELS / "canadian_mackerel.toml"]
    job = Job("censored", ours, answers.of_retro_with_minima, "CCAM", [mackerel])
    yield Contest(job.name, "Canadian mackerel: censored fit and five peels, repeat", 5, job, job)
    bare = job._replace(name="censored-bare", ours=[*ours, "--set", "censored_catch.restarts=0"])
    yield Contest(bare.name, "The same without restarts, as CCAM", 5, bare, job)

    for name in ("albacore", "hake", "lobster"):
        ours, folder = ["retro", MODELS / f"{name}_spict.toml"], reference(f"production/{name}")
        job = Job(f"production-{name}", ours, answers.of_retro, "SPiCT", [folder])
        yield Contest(job.name, f"{name.title()}: fit and five peels, repeat", 5, job, job)

    for name, priors, draws in (("albacore", "meyer_millar", 10_000), ("swordfish", "jabba", 6000)):
        ours = ["fit", MODELS / f"{name}_{priors}.toml", "--method", "nuts"]
        ours += ["--set", f"nuts.min_draws={draws}", "--set", f"nuts.max_draws={draws}"]
        theirs = reference(f"production/{name}"), priors
        job = Job(f"posterior-{name}", ours, answers.of_posterior, "JAGS", theirs)
        yield Contest(job.name, f"{name.title()}: effective draws a second, repeat", 20, job, job)

    ours = ["mse", MODELS / "canadian_mackerel_mse.toml"]
    job = Job("rebuilding", ours, answers.of_rebuilding, "CCAM", [mackerel, str(share)])
    yield from _first_and_repeat("Canadian mackerel: rebuilding grid", 1000, job)


def edited(stock: Path, copy: Path) -> Path:
    """A copy with one catch a tenth higher, and a variance more: that of the two oldest catches."""
    shutil.copytree(stock, copy, copy_function=shutil.copyfile)
    *earlier, last = (copy / "cn.dat").read_text().strip("\n").splitlines()
    catches = last.split()
    catches[2] = f"{1.1 * float(catches[2]):g}"
    (copy / "cn.dat").write_text("\n".join([*earlier, " ".join(catches), ""]))

    before, name, after = (copy / "model.cfg").read_text().partition("$keyVarObs\n")
    new_key = str(max(map(int, after.partition("$")[0].split())) + 1)
    catch_keys, _, rest = after.partition("\n")
    catch_keys = " ".join([*catch_keys.split()[:-2], new_key, new_key])
    (copy / "model.cfg").write_text(f"{before}{name}{catch_keys}\n{rest}")
    return copy


def _sam_retro(name: str, folder: Path) -> Job:
    # SAM's Newton steps meet a singular Hessian in a peel of haddock, which ends the whole run.
    # Three of its peels then stop far above their minimum.
    if name.startswith("haddock"):
        return Job(name, ["retro", folder], answers.of_retro_with_minima, "SAM", [folder, "0"])
    return Job(name, ["retro", folder], answers.of_retro, "SAM", [folder, SAM_NEWTON_STEPS])


def _first_and_repeat(title: str, times: float, job: Job) -> Iterator[Contest]:
    yield Contest(f"{job.name}-first", f"{title}, first run", times, job)
    yield Contest(f"{job.name}-repeat", f"{title}, repeat", times, job, job)
