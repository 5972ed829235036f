"""Import paths of earlier releases, which keep working. Nothing in the package imports through them."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MODULES = {
    "cli.session": "spark.session",
    "recommending": "spark.recommending",
    "stages.border": "spark.border",
    "stages.mllib": "spark.mllib",
    "stages.shipping": "spark.shipping",
    "stages.workers": "spark.workers",
    "storage.hadoop": "spark.hadoop",
    "storage.sessions": "spark.storage",
}
# The module that had a name -> where the name is now.
NAMES = {
    "cli.commands": {"spark_session": "spark.session"},
    "cli.settings": {"properties": "option_values"},
    "experiments.demo": {"shop_baskets": "spark.released"},
    "output.folder": {"write_parquet": "spark.engine"},
    "output.reporting": {"input_warnings": "reading.misreads"},
    "reading.evidence": {"Heading": "reading.heading"},
    "reading.formats": dict.fromkeys(["input_errors", "input_paths"], "spark.readers"),
    "reading.json_files": {"read_json": "spark.released"},
    "reading.parsing": {"COUNTERS": "spark.released", "value_columns": "spark.released"},
    "reading.rows": {
        "basket_items": "reading.shapes.baskets",
        "listed_items": "reading.list_text",
        "onehot_items": "reading.shapes.onehot",
    },
    "reading.source": {"cleaned": "spark.recommending", "item_type_of": "spark.types"},
    "reading.tables": {"group_baskets": "spark.released"},
    "reading.text": dict.fromkeys(["pieces", "read_text"], "spark.released"),
    "spark.shipping": {"to_item_frame": "spark.released"},
    "spark.workers": {"cells": "arrays"},
    "stages.snapshot": {"coded_type": "spark.released"},
}


def forwarding(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`."""

    def find(name: str) -> Any:
        if home := NAMES[module.removeprefix("tfi_spark.")].get(name):
            return getattr(import_module(f"tfi_spark.{home}"), name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class MovedModules:
    """A finder and loader that gives the very module under its old name."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        moved = name.startswith("tfi_spark.") and name.removeprefix("tfi_spark.") in MODULES
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(f"tfi_spark.{MODULES[module.__name__.removeprefix('tfi_spark.')]}")
