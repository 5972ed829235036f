"""Every error that tfi-spark raises on purpose."""


class TfiError(Exception):
    """Base class. `exit_status` is what the command line exits with."""

    exit_status = 1


class OptionError(TfiError, ValueError):
    """An argument, flag or config key is wrong."""

    exit_status = 2


class InputError(TfiError):
    """The input is missing, unreadable, ambiguous or contradicts what was declared."""

    exit_status = 2


class TooFewTransactionsError(InputError):
    """The chosen method cannot work at this size."""


class OutputError(TfiError):
    """The output path cannot be used, or does not hold a result."""

    exit_status = 2


class WriteError(TfiError):
    """Writing failed part-way. The previous result, if any, is kept."""


class LimitError(TfiError):
    """The job would pass a stated limit."""

    exit_status = 3


def too_many(what: str, limit: int) -> LimitError:
    return LimitError(
        f"The job would hold more than {limit:,} {what}. Raise --theta, cap the itemsets' size "
        "with --max-size, or raise --max-itemsets if the driver has the memory."
    )
