"""Where the command starts. It imports little, so that Ctrl-C is heeded from the first moment."""

import os
import signal
import sys

_INTERRUPTED = 130


def main() -> None:
    heeded = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    interrupted = False

    def leave(*_: object) -> None:
        os._exit(_INTERRUPTED)

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    if heeded:
        signal.signal(signal.SIGINT, leave)  # nothing has been begun yet
    from edgeemg.cli import app

    try:
        if heeded:
            signal.signal(signal.SIGINT, interrupt)
        app.main()
    except (KeyboardInterrupt, Exception):
        # A library that is interrupted as it loads may raise an error of its own instead.
        if not interrupted:
            raise
        sys.exit(_INTERRUPTED)
    finally:
        if heeded:
            signal.signal(signal.SIGINT, leave)


if __name__ == "__main__":
    main()
