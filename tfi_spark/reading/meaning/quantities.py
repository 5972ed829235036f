"""Items that are written with their quantities: `2× fig`, `fig x2`, `fig (2)`, `fig=2`."""  # noqa: RUF002

import re
from collections import defaultdict

import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core.errors import AmbiguousInputError

_TIMES, _MANY = "\u00d7", r"(?P<many>-?\d+(?:\.\d+)?)"
_PLAIN = (
    rf"{_MANY}\s*(?:{_TIMES}\s*|[xX]\s+)(?P<item>.+)",
    rf"(?P<item>.+?)(?:\s*{_TIMES}\s*|\s+[xX]\s?){_MANY}",
    rf"(?P<item>.+?)\s*\((?:[Qq]ty|[Qq]uantity|[xX]):? *{_MANY}\)",
)
_DOUBTFUL = (rf"(?P<item>.+?)\s*[=:*]\s*{_MANY}", rf"(?P<item>.+?)\s*\({_MANY}\)")  # these may be part of a name


def quantity_pattern(items: list[str], told: bool | None, name: str, in_list: bool) -> str | None:
    """From a sample of items. `told` is --quantities."""
    if told is False or not items:
        return None
    numbered = list(filter(re.compile(r"\d.*\D|\D.*\d").search, items))
    matches = {each: list(filter(None, map(re.compile(each).fullmatch, numbered))) for each in _PLAIN + _DOUBTFUL}
    pattern = max(matches, key=lambda each: len(matches[each]))
    found = matches[pattern]
    if told or not found:
        return pattern if found else None
    amounts = defaultdict(set)
    for each in found:
        amounts[each["item"]].add(each["many"])
    nearly_all, also_bare = len(found) >= 0.9 * len(items), len(amounts.keys() & set(items))
    mixed = also_bare > 1 and also_bare * 2 >= len(amounts) and len(found) * 10 >= len(items)
    if pattern in _PLAIN:
        return pattern if nearly_all or mixed else None
    if mixed or (nearly_all and in_list and any(len(each) > 1 for each in amounts.values())):
        example = found[0]
        raise AmbiguousInputError(
            f"{name} has items such as {example[0]!r}, and it is not plain whether the number is a quantity.",
            [
                (f"that is the item {example['item']!r}", ["--quantities"]),
                ("the number is part of the name", ["--no-quantities"]),
            ],
        )
    return None


def without_quantities(items: pa.Array, pattern: str) -> pa.Array:
    """Null for an item of which there is none, or a return."""
    encoded, compiled = pc.dictionary_encode(items), re.compile(pattern)

    def bare(item: str) -> str | None:
        found = compiled.fullmatch(item.strip())
        return item if not found else found["item"] if float(found["many"]) > 0 else None

    return pa.array(map(bare, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)
