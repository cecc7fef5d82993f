"""Runs a command and writes what it cost to a file: python meter.py FILE COMMAND...

This is a small process of its own because a child's peak memory starts from its parent's.
"""

import ctypes
import json
import os
import resource
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

PR_SET_CHILD_SUBREAPER = 36


def megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main(file: str, *command: str) -> int:
    # R detaches its workers. Adopting them is the only way to count their time.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    start = time.perf_counter()
    status = subprocess.call(command)
    seconds = time.perf_counter() - start
    with suppress(ChildProcessError):
        while True:
            os.wait()
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    Path(file).write_text(json.dumps([seconds, usage.ru_utime + usage.ru_stime, megabytes(usage)]))
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
