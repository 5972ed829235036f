"""Where the command starts. Nothing is imported until Ctrl-C can be answered."""

import os


def main(arguments: "list[str] | None" = None) -> None:
    try:
        import signal

        # An exception that is raised inside an import may be printed and ignored, or turn into an ImportError.
        usual = {each: signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)}
        heeded = [each for each in usual if usual[each] not in (signal.SIG_IGN, None)]
        for each in heeded:
            signal.signal(each, _leave)
        from tfi_spark.cli import commands

        for each in heeded:
            signal.signal(each, usual[each])
        try:
            commands.main(arguments)
        finally:
            for each in heeded:  # the same goes for Python's own shutdown
                signal.signal(each, signal.SIG_DFL)
    except KeyboardInterrupt:
        _leave()


def _leave(*_: object) -> None:
    """There is nothing to clean up yet, or any more."""
    os.write(2, b"Error: Interrupted.\n")
    os._exit(1)


if __name__ == "__main__":
    main()
