"""Progress and warnings on standard error, and nothing else there."""

import io
import logging
import os
import sys
import warnings
from typing import Any

from tfi_spark.output.wording import printable
from tfi_spark.progress import log


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "Warning:" if record.levelno >= logging.WARNING else f"[{record.relativeCreated / 1000:5.1f}s]"
        return f"{prefix} {printable(record.getMessage())}"


def prepare_terminal() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # an item's name must not fail a job in an ASCII locale
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    log.handlers, log.propagate = [handler], False
    if not os.environ.get("TFI_DEBUG"):
        warnings.simplefilter("ignore")
        # PySpark and Py4J log, with a stack trace, failures that then reach us as exceptions anyway.
        logging.setLogRecordFactory(_only_ours)


def _only_ours(name: str, level: int, *args: Any, **kwargs: Any) -> logging.LogRecord:
    """Other loggers' records get the level that no handler passes."""
    return logging.LogRecord(name, level if name == log.name else -1, *args, **kwargs)
