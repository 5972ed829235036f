"""Folders named `key=value`: columns that any format has, and that are never items unless they are asked for."""

import datetime
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from urllib.parse import unquote

import pyarrow as pa

from tfi_spark.core.storage.base import parent_of


def _pairs(folder: str) -> dict[str, str | None]:
    found = (re.fullmatch(r"([^=]+)=(.*)", name) for name in folder.split("/"))
    return {
        unquote(each[1]): None if each[2] in ("", "__HIVE_DEFAULT_PARTITION__") else unquote(each[2])
        for each in found
        if each
    }


def _type_of(values: set[str]) -> pa.DataType:
    if all(re.fullmatch(r"0|-?[1-9]\d{0,17}", value) for value in values):
        return pa.int32() if all(abs(int(value)) < 2**31 for value in values) else pa.int64()
    try:
        return pa.date32() if all(str(datetime.date.fromisoformat(each)) == each for each in values) else pa.string()
    except ValueError:
        return pa.string()


@dataclass(frozen=True)
class Partitions:
    names: tuple[str, ...] = ()
    types: tuple[pa.DataType, ...] = ()
    varying: tuple[str, ...] = ()  # those that differ between files

    @property
    def vary(self) -> bool:
        return bool(self.varying)

    @classmethod
    def of(cls, paths: Iterable[str]) -> "Partitions":
        folders = [_pairs(folder) for folder in sorted(set(map(parent_of, paths)))]
        values = {name: {each.get(name) for each in folders} for name in {key: 0 for each in folders for key in each}}
        types = tuple(_type_of({value for value in each if value is not None}) for each in values.values())
        return cls(tuple(values), types, tuple(name for name, each in values.items() if len(each) > 1))

    def values_in(self, path: str) -> list[pa.Scalar]:
        pairs = _pairs(parent_of(path)) if self.names else {}
        return [
            pa.scalar(pairs.get(name), pa.string()).cast(of) for name, of in zip(self.names, self.types, strict=True)
        ]

    def number_of(self, path: str) -> int:
        """The same for all files of one partition."""
        return zlib.crc32(repr(_pairs(parent_of(path))).encode()) if self.varying else 0

    def without(self, columns: Iterable[str]) -> "Partitions":
        """A column that the files hold themselves comes from there."""
        taken = {name.lower() for name in columns}
        kept = [at for at, name in enumerate(self.names) if name.lower() not in taken]
        return Partitions(tuple(self.names[at] for at in kept), tuple(self.types[at] for at in kept), self.varying)
