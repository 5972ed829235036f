"""After the one pass: signs, in the items and the counters themselves, that the input was not read as it was meant."""

import re
import shlex
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core import columns as C
from tfi_spark.core.arrays import Ints, as_mask
from tfi_spark.core.errors import AmbiguousInputError
from tfi_spark.core.profile import Profile
from tfi_spark.reading.meaning import column_names
from tfi_spark.reading.meaning.doubts import doubts
from tfi_spark.reading.meaning.shapes.baskets import PADDING
from tfi_spark.reading.meaning.source import Source

_STRAY = "|".join(
    [
        r"^[\[{][^\]}]*$|^[^\[{]*[\]}]$",  # a bracket at one end only
        r"""^c?\(['"][^)]*$|^[^(]*['"],?\)$""",  # the first or the last of a tuple
        r"""^[\[{(]['"].*['"],?[\]})]$|^'.*'$|^"[^"]*$""",  # a whole list; a name with its quotes
    ]
)
_HEADER_WORD = (
    r"(?i)^((item|product)[ _]?(\d{1,2}|s|\(s\)|id|name|code)?|tid|unnamed: \d+"
    r"|(order|transaction|invoice|basket|customer|user)[ _]?(id|no|number))$"
)
_MARKS = ",;|\t:/^+\uff0c\uff1b\u3001"  # that may stand between items; the last three in Chinese and Japanese
_LONGEST_NAME = 120


def check_reading(
    source: Source, profile: Profile, notes: Mapping[str, int], names: pa.Array, counts: Ints
) -> list[str]:
    """Warnings; or a refusal, where the signs are plain and no flag overrules them. `names`: the commonest items."""
    name = source.reading.get("path", "The input")
    is_bare = source.reading.get("format") == "basket" and source.reading.get("header") == "none"
    if (
        is_bare
        and profile.transactions == 1 < profile.longest
        and source.options.format == "auto"
        and source.options.header is None
    ):
        raise AmbiguousInputError(
            f"{name} has no rows below its first, which may be only a header.",
            [("that row is a basket", ["--no-header"])],
        )
    of_items = (
        list(_item_signs(source, profile, names, counts)) if pa.types.is_string(names.type) and len(names) else []
    )
    return [*input_warnings(source, profile, notes), *of_items]


def input_warnings(source: Source, profile: Profile, notes: Mapping[str, int]) -> list[str]:
    warnings = list(source.warnings)
    if guessed := notes.get(C.GUESSED_LINES):
        warnings.append(
            f"{guessed:,} lines are not UTF-8 and were read as Windows-1252. If names look wrong, give --encoding."
        )
    if profile.transactions and not profile.longest:
        warnings.append("Every basket is empty. The columns may be wrong.")
    if profile.longest == 1:
        warnings.append("Every basket has a single item. The delimiter (--delimiter) or the columns may be wrong.")
    if profile.transactions >= 20 and profile.items > 1 and profile.lengths == {profile.items: profile.transactions}:
        warnings.append(
            "Every basket holds all the items. If the input says beside each item whether it is there, or has arrays "
            "of 0 and 1, give only the items that are there."
        )
    if (footers := notes.get(C.FOOTER_LINES, 0)) > 5 + profile.transactions // 100:
        warnings.append(f"{footers:,} lines have no delimiter, and were skipped. Check --delimiter and the quotes.")
    return [*warnings, *doubts(source, profile, notes)]


def _item_signs(source: Source, profile: Profile, names: pa.Array, counts: Ints) -> Iterator[str]:
    options, name = source.options, source.reading.get("path", "The input")
    told = options.format != "auto" or options.items_col or options.item_col or options.delimiter
    by_columns = "onehot" in source.reading.get("format", "") or "one-hot" in source.reading.get("columns", "")
    if by_columns:
        return

    def matching(pattern: str) -> tuple[float, list[str]]:
        found = np.flatnonzero(as_mask(pc.match_substring_regex(names, pattern)))
        return counts[found].sum() / counts.sum(), [
            each[:_LONGEST_NAME] for each in names.take(found[::-1][:20]).to_pylist()
        ]

    share, examples = matching(_STRAY)
    if share > 0.1:
        said = (
            f"Items such as {examples[0]!r} have stray brackets or quotes, "
            "as if a list had been cut in the wrong places."
        )
        if source.from_text and not told and share > 0.25:
            raise AmbiguousInputError(
                f"{name}: {said} Put quotes around each list, and give its column with --items-col.",
                [("the items really are named so", ["--format", "basket", "--delimiter", _delimiter(source)])],
            )
        yield f"{said} If a column holds lists, give it with --items-col."
    if profile.lengths.get(1, 0) >= 0.8 * profile.transactions:
        (share, examples), mark = max((matching(re.escape(mark) + r"\s*\S"), mark) for mark in _MARKS)
        if share > 0.3:
            typed = "tab" if mark == "\t" else shlex.quote(mark)
            flag = "--items-col" if "columns" in source.reading else f"--delimiter {typed}"
            yield f"Most baskets have one item, with a name such as {examples[0]!r}. If that is a list, add {flag}."
    everywhere = names.filter(counts == profile.transactions) if profile.transactions >= 20 else names[:0]
    if marks := everywhere.filter(pc.match_substring_regex(everywhere, r"^-\d$|^[-?.*]+$|:$")).to_pylist():
        yield f"{marks[0]!r} is in every basket. If it is only a mark, add --exclude={shlex.quote(marks[0])}."
    words = names.filter(pc.is_in(names, pa.array(PADDING))).to_pylist()
    if (
        words
        and options.padding is None
        and counts[as_mask(pc.is_in(names, pa.array(words)))].sum() > max(1, profile.transactions // 20)
    ):
        advice = (
            "--padding"
            if source.reading.get("format") == "basket" and "columns" not in source.reading
            else f"--exclude {shlex.quote(words[0])}"
        )
        yield f"{column_names.listed(words)} counts as an item. If it stands for a missing value, add {advice}."
    if source.from_text and source.reading.get("header") == "none" and options.header is None:
        rare = names.filter(counts == 1)
        found = rare.filter(pc.match_substring_regex(rare, _HEADER_WORD)).to_pylist()
        if found and matching(_HEADER_WORD)[0] * counts.sum() < len(found) + 0.5:
            yield (
                f"{column_names.listed(found[:3])} was read as an item, and looks like a header's word. "
                "If the first row is a header, add --header."
            )


def _delimiter(source: Source) -> str:
    shown = source.reading.get("delimiter", "','")
    return {"spaces or tabs": "space"}.get(shown, shown.strip("'"))


def spelling_warnings(names: pa.Array, frequent: set[str]) -> list[str]:
    """Names that differ only in letter case, spacing, a final full stop or Unicode form, where one is frequent."""
    if not frequent or not pa.types.is_string(names.type):
        return []

    def key(name: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")

    wanted, spellings = set(map(key, frequent)), defaultdict(set)
    plain = pc.utf8_rtrim(pc.ascii_lower(names), ".")
    unusual = pc.or_(pc.invert(pc.string_is_ascii(names)), pc.match_substring_regex(names, r"\s\s|[\t\n]"))
    for name in {*frequent, *names.filter(pc.or_(unusual, pc.is_in(plain, pa.array(wanted, pa.string())))).to_pylist()}:
        if (own := key(name)) in wanted:
            spellings[own].add(name)
    clashes = sorted(sorted(each) for each in spellings.values() if len(each) > 1)
    examples = "; ".join(" and ".join(repr(name[:_LONGEST_NAME]) for name in each[:3]) for each in clashes[:5])
    return (
        [f"Items differ only in letter case, spacing, a full stop or Unicode form, and count apart: {examples}."]
        if clashes
        else []
    )
