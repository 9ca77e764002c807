"""The `varifront` command, and `python -m varifront`."""

import signal
import sys

from ._library import core


def main() -> int:
    # Ctrl-C is the program's to handle, as it is without Python.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return core.command_line(["varifront", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
