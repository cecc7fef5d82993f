"""What holds for a whole process: its tuning, and which state of the user's code it has traced."""

import gc
import sys
import uuid

is_tuned = False
is_command = False
"""Whether this process is the `assess` command, and not a program that calls it."""
own_code = ""
"""Stands for the user's models and rules as they are now, in the keys of their programs."""


def tune() -> None:
    """For a process that is ours alone, before it imports JAX. A user's Python is left as it is."""
    global is_tuned
    is_tuned = True
    gc.set_threshold(100_000)  # imports, tracing and figures make many objects and little garbage


def renew_own_code(name: str | None = None) -> None:
    """Trace the user's code anew, unless this process already has it under that name.

    Tracing fixes every constant that the code reads, wherever it stands, and nothing shows whether
    one has changed since. So such programs last for one call of the API.
    """
    global own_code
    if name != own_code:
        own_code = uuid.uuid4().hex if name is None else name
        if jax := sys.modules.get("jax"):
            jax.clear_caches()
