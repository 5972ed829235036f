"""Which character separates the cells of a text file."""

import re
from collections import Counter

from tfi_spark.errors import InputError

CANDIDATES = ("\t", ";", "|", ",")
_QUOTED = re.compile(r'(^|[\t;|,]) *"(?:[^"]|"")*+"')
_COMMA_IN_TEXT = re.compile(r", |(?<=\d),(?=\d)")  # "milk, whole" and "1,5 l"


def declared_delimiter(first_line: str) -> str | None:
    """From Excel's `sep=;` line."""
    found = re.fullmatch(r'"?sep=(.)"?[,;\t ]*', first_line, re.IGNORECASE)
    return found[1] if found else None


def detect_delimiter(lines: list[str], name: str) -> str | None:
    """None where no line has a second cell."""
    bare = [_QUOTED.sub(r"\1", line) for line in lines if line.strip()]
    lines_with = {each: sum(each in line for line in bare) for each in CANDIDATES}
    most = max(lines_with.values())
    rivals = [each for each in CANDIDATES if lines_with[each] * 2 > most]
    if len(rivals) < 2:
        return rivals[0] if rivals else None

    # A table's delimiter is the same number of times in nearly every line, its header included.
    steady = [each for each in rivals if _is_steady([line.count(each) for line in bare])]
    in_header = [each for each in steady if each in bare[0]]
    for narrowed in (steady, in_header):
        if len(narrowed) == 1:
            return narrowed[0]
    rivals = steady or rivals
    text = "\n".join(bare)
    if "\t" in rivals and not re.search(r"[,;|]\t", text):
        return "\t"
    if "," in rivals and len(_COMMA_IN_TEXT.findall(text)) >= 0.9 * text.count(","):
        rivals.remove(",")
    if len(rivals) == 1:
        return rivals[0]
    raise InputError(
        f"Cannot tell whether {' or '.join(map(repr, rivals))} separates the cells of {name}: most lines have "
        "both. Say which with --delimiter."
    )


def _is_steady(per_line: list[int]) -> bool:
    usual, lines = Counter(per_line).most_common(1)[0]
    odd = len(per_line) - lines
    return usual > 0 and odd <= max(len(per_line) // 20, min(2, len(per_line) // 4))
