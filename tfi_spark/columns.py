"""Column names and schemas that more than one stage relies on."""

ITEMS = "items"
FREQ = "freq"
SUPPORT = "support"
SUPPORT_LOW = "support_low"
SUPPORT_HIGH = "support_high"

ANTECEDENT = "antecedent"
CONSEQUENT = "consequent"
CONFIDENCE = "confidence"
CONFIDENCE_LOW = "confidence_low"
LIFT = "lift"

# Beside `items`, a source may carry these counters. Their sums go into the report.
NULL_ARRAYS = "null_arrays"
MISSING_IDS = "missing_ids"
BLANK_LINES = "blank_lines"
COMMENT_LINES = "comment_lines"
REPEATED_HEADERS = "repeated_headers"
FOOTER_LINES = "footer_lines"
GUESSED_LINES = "guessed_lines"  # not skipped: decoded as Windows-1252 because they are not UTF-8
