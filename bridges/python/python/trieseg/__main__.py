"""The `trieseg` command."""

import os
import signal
import sys

from trieseg import _native


def main() -> int:
    # Python's handler would wait for the command to end. Being killed leaves nothing half written.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A file of the command's must not take the number of a standard stream that is closed.
    for stream in sys.stdin, sys.stdout, sys.stderr:
        if stream is None:
            os.open(os.devnull, os.O_RDWR)
    return _native.run_command(["trieseg", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
