"""A helper process: it answers its parent over standard input and output, and ends with it."""

import os
import pickle
import signal
import sys
from contextlib import suppress

from assess.parallel.tasks import attempt, unpack


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a task prints must not reach the answers
    with suppress(EOFError, BrokenPipeError):
        while True:
            verb, argument = pickle.load(sys.stdin.buffer)
            if verb == "load":
                task = unpack(argument)
            pickle.dump(attempt(task, argument) if verb == "run" else None, answers)
            answers.flush()


if __name__ == "__main__":
    serve()
