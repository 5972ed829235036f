"""Geometry for the picture of the strongest associations: items in a column, and an arc for each link.

Names stay legible at any width, which they do not in a force-directed drawing.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tfi_spark.core.columns import ANTECEDENT, CONSEQUENT, LIFT_LOW
from tfi_spark.output import wording

MOST_ITEMS, MOST_LINKS = 32, 20
AXIS, WIDTH, _ROW = 250, 420, 20
_LONGEST_LABEL = 30


@dataclass(frozen=True)
class Network:
    height: int
    nodes: list[tuple[int, str, str]]  # y, label, whole name
    arcs: list[tuple[int, int, float, float, bool, str]]  # y, y, reach, thickness, whether of a pair, tooltip
    axis: int = AXIS
    width: int = WIDTH


def of(associations: Sequence[Mapping[str, Any]]) -> Network | None:
    shown: list[tuple[str, str, Mapping[str, Any]]] = []
    neighbours: dict[str, list[str]] = {}
    for row in associations:
        *others, last = map(wording.name, [*row[ANTECEDENT], *row[CONSEQUENT]])
        if len(neighbours.keys() | {*others, last}) > MOST_ITEMS or len(shown) >= MOST_LINKS:
            break
        shown += [(other, last, row) for other in others]
        for other in others:
            neighbours.setdefault(other, []).append(last)
            neighbours.setdefault(last, []).append(other)
    if not shown:
        return None
    y: dict[str, int] = {}
    for first in neighbours:  # depth first, so that linked items stand close; a gap between the groups
        waiting, at = [first], max(y.values(), default=-_ROW // 2) + _ROW // 2
        while waiting:
            if (item := waiting.pop()) not in y:
                y[item] = at = at + _ROW
                waiting += reversed(neighbours[item])
    strongest = math.log(max(row[LIFT_LOW] for *_, row in shown))
    longest = max(abs(y[a] - y[b]) for a, b, _ in shown)
    arcs = [
        (
            *sorted((y[a], y[b])),
            round(min(1, abs(y[a] - y[b]) / max(longest, 5 * _ROW)) ** 0.7 * (WIDTH - AXIS - 10), 1),
            round(1 + 4 * math.log(row[LIFT_LOW]) / strongest, 1),
            len(row[ANTECEDENT]) == 1,
            f"{wording.rule(row)}: lift {wording.lift_limit(row)}",
        )
        for a, b, row in shown
    ]
    labels = [
        (at, item if len(item) <= _LONGEST_LABEL else item[: _LONGEST_LABEL - 1] + "…", item) for item, at in y.items()
    ]
    return Network(max(y.values()) + _ROW, labels, arcs)  # type: ignore[arg-type]
