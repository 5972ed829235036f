"""A peer that finds rules, in a process of its own: rule_peers.py NAME INPUT SUPPORT OUTPUT ITEM_COLUMN.

Each finds rules of up to three items, as `tfi rules` does, and writes its best 1,000.
"""

import pickle
import sys
from typing import Any

PEERS = ("kingfisher", "rusket rules, fpgrowth", "rusket rules, eclat")


def kingfisher(matrix: Any, output: str) -> None:
    """Positive rules by Fisher's test, with no correction. It needs no support."""
    import numpy as np
    from kingfisher_bnb import find_rules_from_data

    rows = [each.tolist() for each in np.split(matrix.indices, matrix.indptr[1:-1])]
    rules = find_rules_from_data(
        data=rows, k=matrix.shape[1] - 1, q=1000, l_max=3, t_type=1, m_threshold=1.0, measure_type=1
    )
    with open(output, "wb") as file:
        pickle.dump([(each.antecedent, each.consequent, each.measure_value) for each in rules], file)


def rusket(miner: str, matrix: Any, support: float, output: str) -> None:
    import rusket

    make = rusket.FPGrowth if miner == "fpgrowth" else rusket.Eclat
    model = make(matrix, min_support=support, max_len=3, item_names=list(map(str, range(matrix.shape[1]))))
    model.association_rules(metric="lift", min_threshold=1.0).nlargest(1000, "lift").to_pickle(output)


def _of_lines(path: str) -> Any:
    import numpy as np
    from scipy import sparse

    codes: dict[str, int] = {}
    with open(path) as lines:
        rows = [sorted({codes.setdefault(item, len(codes)) for item in line.rstrip("\n").split(",")}) for line in lines]
    items = np.concatenate(rows)
    return sparse.csr_matrix((np.ones(len(items), bool), items, np.cumsum([0, *map(len, rows)])))


if __name__ == "__main__":
    from contestants import one_hot

    name, path, support, output, item_column = sys.argv[1:]
    held = _of_lines(path) if path.endswith("groceries.csv") else one_hot(path, item_column)
    if name == "kingfisher":
        kingfisher(held, output)
    else:
        rusket(name.split()[-1], held, float(support), output)
