"""The cost of `assess.retro` in a Python that has already run it on another source.

python running.py COST_FILE BEFORE SOURCE OUT
"""

import json
import sys
import time
from pathlib import Path

from measuring import peak_megabytes

import assess

if __name__ == "__main__":
    record, before, source, out = sys.argv[1:]
    assess.retro(before, out=False)
    start, cpu_start = time.perf_counter(), time.process_time()
    assess.retro(source, out=out)
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    Path(record).write_text(json.dumps([seconds, cpu_seconds, peak_megabytes()]))
