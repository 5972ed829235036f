"""The methods by name. A new one is a module of that name here, and an entry in `options.ALL_METHODS`.

The module has `for_baskets(job)`, `for_customers(job)` or both.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from tfi_spark.core.errors import OptionError
from tfi_spark.core.options import ALL_METHODS
from tfi_spark.methods.job import CustomerJob, Job
from tfi_spark.methods.selection import Selection
from tfi_spark.methods.threshold import Threshold
from tfi_spark.methods.witness import Witnessed


def _having(step: str) -> dict[str, Any]:
    modules = {name: import_module(f"tfi_spark.methods.{name}") for name in ALL_METHODS}
    return {name: getattr(module, step) for name, module in modules.items() if hasattr(module, step)}


FOR_BASKETS: dict[str, Callable[[Job], Threshold | Witnessed]] = _having("for_baskets")
FOR_CUSTOMERS: dict[str, Callable[[CustomerJob], Selection | Witnessed]] = _having("for_customers")
PER_CUSTOMER = tuple(FOR_CUSTOMERS)


def check_method(method: str, miner: str, per_customer: bool) -> None:
    if method not in FOR_BASKETS and not per_customer:
        raise OptionError(f"--method {method} needs --customer-col: the column that says whose basket each one is.")
    if per_customer and method not in PER_CUSTOMER:
        raise OptionError(
            f"--method {method} assumes independent baskets, and --customer-col says that they are not, so its "
            "promise would be false. Use --method shares or witness, between which auto picks."
        )
    if method == "witness" and miner == "mllib":
        raise OptionError("--miner mllib cannot weigh baskets, as --method witness needs. Use --miner bitmap.")
    if per_customer and miner == "mllib":
        raise OptionError("--miner mllib cannot weigh baskets, as --customer-col needs. Use --miner bitmap.")
