"""Threads for short pieces of work that are spent mostly in compiled code."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache

_MOST_THREADS = 4  # beyond this they only wait for Python's lock


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(min(cores(), _MOST_THREADS), thread_name_prefix="assess")
