"""The two figures of docs/evidence.md."""

from pathlib import Path

import matplotlib.pyplot as plt

from paper.published import RECALL
from tfi_spark.experiments.evaluation import Evaluation

COLOURS = {"band": "#1f6fb2", "vc": "#d98a14", "chernoff": "#7b8794"}

Curves = dict[str, dict[float, Evaluation]]  # panel -> x -> evaluation


def recall_by_theta(results: Curves, path: Path) -> None:
    figure, panels = _panels(results, "theta")
    for panel, (name, rows) in zip(panels, results.items(), strict=True):
        _draw_methods(panel, rows)
        for method, column in (("vc", 3), ("chernoff", 2)):
            recall = [RECALL[name][theta][column] for theta in rows]
            panel.plot(list(rows), recall, ":x", color=COLOURS[method], label=f"{method}, in the paper")
    _save(figure, path)


def recall_by_size(results: Curves, path: Path) -> None:
    figure, panels = _panels(results, "transactions")
    for panel, rows in zip(panels, results.values(), strict=True):
        _draw_methods(panel, rows)
        best = [each.best_fixed_recall for each in rows.values()]
        panel.semilogx(list(rows), best, "k--", label="best fixed threshold, knowing the truth")
    _save(figure, path)


def _panels(results: Curves, x_label: str) -> tuple[plt.Figure, list[plt.Axes]]:
    figure, (panels,) = plt.subplots(
        1, len(results), figsize=(max(9, 3.6 * len(results)), 3.6), squeeze=False, layout="constrained"
    )
    for panel, name in zip(panels, results, strict=True):
        panel.set(title=name, xlabel=x_label)
        panel.grid(color="#e5e8ec")
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("share of true itemsets found")
    return figure, list(panels)


def _draw_methods(panel: plt.Axes, rows: dict[float, Evaluation]) -> None:
    for method, colour in COLOURS.items():
        panel.plot(
            list(rows), [each.scores[method].recall for each in rows.values()], "-o", ms=4, color=colour, label=method
        )


def _save(figure: plt.Figure, path: Path) -> None:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=100)
