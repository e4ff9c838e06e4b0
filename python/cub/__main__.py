"""The `cub` command."""

import signal
import sys

from ._engine import run_command


def main() -> int:
    # The command hears Ctrl-C itself. One that the parent has ignored stays ignored.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
