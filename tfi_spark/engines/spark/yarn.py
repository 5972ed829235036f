"""With the driver in a YARN container, whoever submitted the job sees only the application's diagnostics."""

from contextlib import suppress
from typing import Any

from pyspark import SparkContext


def tell_the_submitter(message: str, status: int) -> None:
    """Ends the application as Spark would on that exit status, with the message added. Call it last.

    Spark has no public way to do so. Should this fail, the status arrives alone.
    """
    with suppress(Exception):
        SparkContext._ensure_initialized()  # bad arguments are refused before there is a session
        jvm: Any = SparkContext._jvm
        companion = getattr(getattr(jvm.org.apache.spark.deploy.yarn, "ApplicationMaster$"), "MODULE$")
        master = getattr(companion, "org$apache$spark$deploy$yarn$ApplicationMaster$$master")()
        if master is not None:  # else the container is another program's
            reason = f"User application exited with status {status}: {message}"
            jvm.java.lang.System.err.println(reason)  # with no session yet, YARN reports the end of this stream instead
            master.finish(jvm.org.apache.hadoop.yarn.api.records.FinalApplicationStatus.FAILED, status, reason)
