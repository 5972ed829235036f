"""CSV that a spreadsheet opens correctly, with every item as text."""

import csv
import io

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tfi_spark.columns import CONFIDENCE, CONFIDENCE_LOW, FREQ, SUPPORT
from tfi_spark.output.wording import braces

MOST_ROWS = 1_048_575  # what a sheet holds below its header, and so the most that the driver collects


def to_csv(frame: DataFrame) -> bytes:
    """Itemsets stand in braces, so that no cell can be taken for a formula, a number or a date."""
    by = [FREQ] if FREQ in frame.columns else [CONFIDENCE_LOW, CONFIDENCE, SUPPORT]
    lists = [name for name, of_type in frame.dtypes if of_type.startswith("array")]
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(frame.columns)
    for row in frame.orderBy(*map(F.desc, by), *lists).limit(MOST_ROWS).collect():
        writer.writerow(braces(value) if isinstance(value, list) else value for value in row)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel assumes a legacy code page
