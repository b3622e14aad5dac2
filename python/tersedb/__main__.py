"""The `terse` command, which `python -m tersedb` runs too."""

import signal
import sys

from ._native import command


def main() -> None:
    # The command handles Ctrl-C itself, unless its caller had that ignored.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(command(["terse", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
