"""Recognise FIMI and SPMF text: a basket per line, with spaces or tabs between the items."""

import re

from tfi_spark.core.errors import InputError
from tfi_spark.reading.meaning.column_names import plain_long_table
from tfi_spark.reading.meaning.header_contrast import Heading
from tfi_spark.reading.meaning.sampled_rows import Body

COMMENT_MARKS = ("#", "%", "@")


def data_lines(lines: list[str]) -> list[str]:
    return [line for line in lines if line.strip() and not line.lstrip().startswith(COMMENT_MARKS)]


def is_fimi(lines: list[str], name: str, suffix: str) -> bool:
    data = data_lines(lines)
    if data and all(re.search(r"\s-1\s+-2\s*$|^[\d ]+:[\d.]+:[\d. ]+$", line) for line in data):
        raise InputError(f"{name} is an SPMF file of sequences or utilities. Only plain transactions can be mined.")
    if any(line.startswith("@ITEM=") for line in lines):
        return True
    if not data or any(re.search(r"[,;|]|::|^\s*[\[({]", line) for line in data) or plain_long_table(data[0].split()):
        return False
    body = Body([line.split() for line in data[:2000]])
    if leading := body.leading_non_items():
        if body.is_rectangular:
            return False
        body = Body([row[len(leading) :] for row in body.rows])
    if suffix in ("dat", "fimi", "spmf"):
        return not (_has_header(body) or body.is_table(fimi=True) or body.is_bare_matrix())
    words = sum(copies for value, copies in body.values.items() if not value.isdecimal())
    if any(re.search(r"\d +\d", line) for line in data):  # numbers with spaces between them
        plausible = words * 5 <= body.values.total()
    else:
        plausible = not words and suffix not in ("csv", "tsv")
    return plausible and not (body.is_table() or body.is_bare_matrix() or _has_header(body))


def leading_non_items(lines: list[str]) -> tuple[int, ...]:
    return tuple(Body([line.split() for line in data_lines(lines)[:2000]]).leading_non_items())


def _has_header(body: Body) -> bool:
    first = body.rows[0]
    return body.is_rectangular and not all(map(str.isdecimal, first)) and Heading.of(first, body.rows[1:]).is_header
