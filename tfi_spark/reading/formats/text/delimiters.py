"""Which character separates the cells of a text file."""

import re
from collections import Counter
from collections.abc import Callable

from tfi_spark.core.errors import InputError

CANDIDATES = ("\t", ";", "|", ",")
_QUOTED = re.compile(r'(^|[\t;|,]) *"(?:[^"]|"")*+"')
_COMMA_IN_TEXT = re.compile(r", |(?<=\d),(?=\d)")  # "milk, whole" and "1,5 l"


def declared_delimiter(first_line: str) -> str | None:
    """From Excel's `sep=;` line."""
    found = re.fullmatch(r'"?sep=(.)"?[,;\t ]*', first_line, re.IGNORECASE)
    return found[1] if found else None


def detect_delimiter(lines: list[str], name: str, spaced: bool) -> str | None:
    """None where no line has a second cell. `spaced`: spaces are a candidate too."""
    bare = [_QUOTED.sub(r"\1", line) for line in lines if line.strip()]
    if sum(bool(re.search(r"^\w+::[^:]", line)) for line in bare) * 2 > len(bare) and _splits_at_colons(bare):
        return "::"
    if _are_labelled(bare):
        return ":"
    lines_with = {each: sum(each in line for line in bare) for each in CANDIDATES}
    most = max(lines_with.values())
    rivals = [each for each in CANDIDATES if lines_with[each] * 2 > most]
    if spaced and 0 < most * 10 < len(bare):
        raise InputError(
            f"Cannot tell whether spaces or {rivals[0]!r} separate the items of {name}: most lines have only spaces. "
            "Say which with --delimiter (space for spaces)."
        )
    if len(rivals) < 2:
        return rivals[0] if rivals else None

    text = "\n".join(bare)
    commas_in_text = len(_COMMA_IN_TEXT.findall(text)) >= 0.9 * text.count(",")
    starts_with_commas = [each for each in rivals if each in bare[0]] == [","]
    preferences: list[Callable[[str], bool]] = [
        lambda each: each != "," or not commas_in_text or starts_with_commas,
        lambda each: _is_steady([line.count(each) for line in bare]),  # as in a table
        lambda each: each == "\t" and not re.search(r"[,;|]\t", text),
        lambda each: each in bare[0] and _is_steady([line.count(each) for line in bare]),  # a table's header
    ]
    for prefer in preferences:
        rivals = list(filter(prefer, rivals)) or rivals
    if len(rivals) == 1:
        return rivals[0]
    raise InputError(
        f"Cannot tell whether {' or '.join(map(repr, rivals))} separates the cells of {name}: most lines have "
        "both. Say which with --delimiter."
    )


def _are_labelled(lines: list[str]) -> bool:
    """As in `T100: milk, bread`, perhaps under a header: each line has its own id before its one colon."""
    labels = [re.fullmatch(r"([\w #-]+):(?!\d|//)[^:]*", line) for line in lines]
    ids = {each[1] for each in labels if each and re.search(r"\d", each[1])}
    return all(labels) and len(ids) >= max(3, len(lines) - 1) and any("," in line for line in lines)


def _splits_at_colons(lines: list[str]) -> bool:
    """Unlike `std::map,std::set`, where another delimiter stands between each two."""
    others = [max(map(line.count, CANDIDATES)) for line in lines]
    return not any(others) or (
        _is_steady([line.count("::") for line in lines])
        and any(line.count("::") > 1 + many for line, many in zip(lines, others, strict=True))
    )


def _is_steady(per_line: list[int]) -> bool:
    usual, lines = Counter(per_line).most_common(1)[0]
    odd = len(per_line) - lines
    return usual > 0 and odd <= max(len(per_line) // 20, min(2, len(per_line) // 4))
