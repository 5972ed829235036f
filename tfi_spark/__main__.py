"""Where the command starts. Nothing is imported until Ctrl-C can be answered."""

import os


def main(arguments: "list[str] | None" = None) -> None:
    try:
        import gc
        import signal

        # An exception that is raised inside an import may be printed and ignored, or turn into an ImportError.
        usual = {each: signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)}
        heeded = [each for each in usual if usual[each] not in (signal.SIG_IGN, None)]
        for each in heeded:
            signal.signal(each, _leave)
        gc.disable()  # imports make no garbage, and no later collection need look at them
        from tfi_spark.cli import commands

        gc.freeze()
        gc.set_threshold(50_000)  # nor do the imports that come later, or a page's rows
        gc.enable()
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
