"""How a value that a user typed is checked and converted. Each function raises ValueError with what it must be."""

import codecs
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

_SMALLEST_SHARE = Fraction(1, 10**100)  # keeps every derived probability a normal float


def simplest_fraction(number: float) -> Fraction:
    """The fraction with the least denominator among those that round to a positive float."""

    def between(low: Fraction, high: Fraction | float) -> Fraction:
        whole = math.floor(low)
        if whole + 1 < high:
            return Fraction(whole + 1)
        return whole + 1 / between(1 / Fraction(high - whole), 1 / (low - whole) if low > whole else math.inf)

    below, above = (Fraction(math.nextafter(number, toward)) for toward in (0, math.inf))
    return between((below + Fraction(number)) / 2, (Fraction(number) + above) / 2)


def share(value: Any) -> Fraction:
    """Exactly what was meant: the text 0.07 is 7/100, and the float 5/6 is five sixths."""
    typed = str(value).strip()
    try:
        number = Fraction(typed[:-1]) / 100 if typed.endswith("%") else Fraction(typed)
    except (ValueError, ZeroDivisionError):
        raise ValueError("must be a number such as 0.02 or 2%") from None
    if not _SMALLEST_SHARE <= number <= 1:
        hint = f" (for {typed} percent, write {typed}%)" if 1 < number <= 100 else ""
        raise ValueError(f"must be above 0 and at most 1{hint}")
    # A float that prints as a short decimal was typed as one.
    return simplest_fraction(value) if isinstance(value, float) and number.denominator > 10**12 else number


def risk(value: Any) -> float:
    number = float(share(value))
    if number >= 1:
        raise ValueError("must be above 0 and below 1")
    return number


def confidence(value: Any) -> Fraction:
    return Fraction(0) if str(value) in ("0", "0.0", "0%") else share(value)


def whole(least: int) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        try:
            number = Fraction(str(value))
        except (ValueError, ZeroDivisionError):
            raise ValueError("must be a whole number") from None
        if number.denominator != 1 or not least <= number < 2**62:
            raise ValueError(f"must be a whole number from {least} to 4e18")
        return int(number)

    return parse


def seconds(value: Any) -> float:
    if not 0 <= float(value) < 1e9:
        raise ValueError("must be a number of seconds, 0 or more")
    return float(value)


def ratio(value: Any) -> float:
    if isinstance(value, bool) or not 0 <= float(value) < math.inf:
        raise ValueError("must be a number, 0 or more")
    return float(value)


def choice(*names: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if str(value).lower() not in names:
            raise ValueError(f"must be one of {', '.join(names)}")
        return str(value).lower()

    return parse


def switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("must be true or false")
    return value


def text(value: Any) -> str:
    if isinstance(value, bool | list | dict) or not str(value):
        raise ValueError("must be a non-empty string")
    return str(value)


def names(value: Any) -> tuple[str, ...]:
    return tuple(text(name) for name in (value if isinstance(value, list | tuple) else str(value).split(",")))


def items(value: Any) -> tuple[str, ...]:
    """A name is never split: it may hold a comma."""
    given = value if isinstance(value, list | tuple | set | frozenset) else [value]
    return tuple(sorted({text(str(name).strip()) for name in given}))


def delimiter(value: Any) -> str:
    character = {"\\t": "\t", "tab": "\t", "space": " "}.get(str(value).lower(), str(value))
    if (len(character) != 1 and character != "::") or character in '"\r\n':
        raise ValueError("must be one character other than a quote, or 'tab', 'space' or '::'")
    return character


def encoding(value: Any) -> str:
    try:
        "".encode(str(value))
    except LookupError:
        raise ValueError("must be an encoding such as utf-8, utf-16 or cp1252") from None
    return codecs.lookup(str(value)).name


def properties(value: Any) -> dict[str, str]:
    """From KEY=VALUE strings, or from a TOML table, in which dotted keys arrive nested."""
    if not isinstance(value, Mapping):
        if isinstance(value, str) or not all("=" in str(pair)[1:] for pair in value):
            raise ValueError("must be KEY=VALUE")
        return dict(pair.split("=", 1) for pair in value)
    flat: dict[str, str] = {}
    for key, each in value.items():
        if isinstance(each, Mapping):
            flat |= {f"{key}.{rest}": setting for rest, setting in properties(each).items()}
        else:
            flat[key] = str(each).lower() if isinstance(each, bool) else str(each)
    return flat
