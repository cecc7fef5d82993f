"""The `assess` command: arguments in, library calls, printing."""

import atexit
import gc
import sys
import warnings
from collections.abc import Sequence

from assess import process
from assess.cli import mse, printing, refpoints  # noqa: F401  (they add their commands)
from assess.cli.commands import app
from assess.cli.terminal import BAD_INPUT, complain, tolerate_any_encoding
from assess.cli.windows import expanded
from assess.errors import InputError
from assess.results.swap import DISK_FULL

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit with its status."""
    tolerate_any_encoding()
    process.tune()
    process.is_command = arguments is None
    atexit.register(gc.freeze)  # no garbage matters at exit
    try:
        if arguments is None and sys.platform == "win32":
            arguments = expanded(sys.argv[1:])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The fit failed its checks")  # printed in full
            warnings.showwarning = lambda message, *_: printing.warnings([str(message)])
            app(args=arguments, prog_name="assess", windows_expand_args=False)
    except InputError as error:
        complain("Error", str(error))
        sys.exit(BAD_INPUT)
    except OSError as error:
        if error.errno not in DISK_FULL:
            raise
        where = f"{error.filename} cannot be written" if error.filename else "Writing failed"
        complain("Error", f"{where} ({error.strerror}). Free some space, and run it again.")
        sys.exit(BAD_INPUT)
