"""CSV that a spreadsheet opens correctly, with every item as text."""

import csv
import io

from tfi_spark.output.coded_tables import PART_ROWS, CodedTable, in_order
from tfi_spark.output.wording import braces

MOST_ROWS = 1_048_575  # what a sheet holds below its header


def to_csv(coded: CodedTable) -> bytes:
    """Itemsets stand in braces, so that no cell can be taken for a formula, a number or a date."""
    table, text = in_order(coded, MOST_ROWS), io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(table.table.column_names)
    for start in range(0, len(table), PART_ROWS):
        for row in zip(*(column.to_pylist() for column in table.rows(start, start + PART_ROWS).columns), strict=True):
            writer.writerow(braces(value) if isinstance(value, list) else value for value in row)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel assumes a legacy code page
