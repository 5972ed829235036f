"""Items that are written with their quantities: `2× fig`, `fig x2`, `fig (2)`, `fig=2`.

`Poco X3` and `6 x 330ml Cola` are written in the same way, so the notation is never enough: the amounts must show it.
"""  # noqa: RUF002

import re
from collections import Counter, defaultdict

import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core.errors import AmbiguousInputError

_TIMES, _MANY = "\u00d7", r"(?P<many>-?\d+(?:\.\d+)?)"
_PLAIN = (
    rf"{_MANY}\s*(?:{_TIMES}\s*|[xX]\s+)(?P<item>.+)",
    rf"(?P<item>.+?)(?:\s*{_TIMES}\s*|\s+x\s?|\s+X\s){_MANY}",
    rf"(?P<item>.+?)\s*\((?:[Qq]ty|[Qq]uantity|[xX]):? *{_MANY}\)",
)
_DOUBTFUL = (rf"(?P<item>.+?)\s*[=:*]\s*{_MANY}", rf"(?P<item>.+?)\s*\({_MANY}\)", rf"(?P<item>.+?)\s+X{_MANY}")
_SIZE = rf"\d\s*[xX{_TIMES}]\s*\d"  # 6 x 330ml, 2 x 4


def quantity_pattern(items: list[str], told: bool | None, name: str, in_list: bool) -> str | None:
    """From a sample of items. `told` is --quantities."""
    if told is False or not items:
        return None
    numbered = list(filter(re.compile(r"\d.*\D|\D.*\d").search, items))
    matches = {each: list(filter(None, map(re.compile(each).fullmatch, numbered))) for each in _PLAIN + _DOUBTFUL}
    pattern = max(matches, key=lambda each: len(matches[each]))
    if told or not matches[pattern]:
        return pattern if matches[pattern] else None
    is_always = len(matches[pattern]) >= 0.9 * len(items)  # else one of an item is written bare
    found = [each for each in matches[pattern] if not re.search(_SIZE, each[0])]
    if len(found) * 10 < len(items) or not _are_quantities(found, set(items), is_always):
        return None
    if pattern in _PLAIN:
        return pattern if is_always else f"(?!.*{_SIZE}){pattern}"
    if (is_always and not in_list) or (
        is_always and len({each[0] for each in found}) == len({each["item"] for each in found})
    ):
        return None  # attributes, as in size=1; or nothing would be merged
    raise AmbiguousInputError(
        f"{name} has items such as {found[0][0]!r}, and it is not plain whether the number is a quantity.",
        [
            (f"that is the item {found[0]['item']!r}", ["--quantities"]),
            ("the number is part of the name", ["--no-quantities"]),
        ],
    )


def _are_quantities(found: list[re.Match[str]], items: set[str], is_always: bool) -> bool:
    """Most things are also bought singly, or in several amounts. A model or a pack has a number of its own."""
    amounts: dict[str, set[float]] = defaultdict(set)
    for each in found:
        amounts[each["item"]].add(float(each["many"]))
    written = Counter(float(each["many"]) for each in found)
    singly = sum(1 in own or item in items for item, own in amounts.items())
    mostly_singly = singly * 2 >= len(amounts) and singly >= min(3, max(2, len(amounts)))
    if not is_always:
        return mostly_singly and max(written[1], written[2]) == max(written.values())
    varied = sum(len(own) > 1 for own in amounts.values())
    return mostly_singly or (singly > 0 and varied >= 3 and varied * 2 > len(amounts))


def may_have_quantity(item: str) -> bool:
    return not re.search(_SIZE, item) and any(re.fullmatch(each, item) for each in _PLAIN)


def without_quantities(items: pa.Array, pattern: str) -> pa.Array:
    """Null for an item of which there is none, or a return."""
    encoded, compiled = pc.dictionary_encode(items), re.compile(pattern)

    def bare(item: str) -> str | None:
        found = compiled.fullmatch(item.strip())
        return item if not found else found["item"] if float(found["many"]) > 0 else None

    return pa.array(map(bare, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)
