"""All seven diagnostics of North Sea cod, with 20 jitters and 100 self-test replicates."""

import tempfile

from measuring import reference, show, whole_process


def main() -> None:
    job = ["diagnose", reference("sam/north_sea_cod"), "--replicates", "100"]
    job += ["--set", "jitter.runs=20"]
    with tempfile.TemporaryDirectory() as cache:
        alone = whole_process([*job, "--workers", "1"], cache)
        show("One process, empty cache: CPU time", alone.cpu_seconds, 120, "s")
        show("One process, empty cache: peak memory", alone.megabytes, 2000, "MB")
        shared = whole_process([*job, "--workers", "2"], cache)
    show("Two processes, repeat run: CPU time", shared.cpu_seconds, 120, "s")
    show("Two processes: twice the larger's peak memory", 2 * shared.megabytes, 2000, "MB")
    print(f"Elapsed: {alone.seconds:.0f} s and {shared.seconds:.0f} s")


if __name__ == "__main__":
    main()
