"""The plot of the toy study."""

import pandas as pd
from matplotlib.figure import Figure

_RATIO = "Peirce skill, M1 / M2"
_COLOURS = {1: "indigo", 10: "seagreen"}
_STYLES = {"M1": ("s", "--"), "M2": ("o", "-")}


def by_rarity(measured: pd.DataFrame, curves: pd.DataFrame) -> Figure:
    """Plot measurements as points and the paper's theory as lines, as in its figures 1 and 2."""
    figure = Figure(figsize=(7.5, 5.6), layout="constrained")
    figure.suptitle("Simulated data: trained networks (points) and the paper's theory (lines)")
    names = ("variance", "Brier skill", "Peirce skill", _RATIO)
    panels = dict(zip(names, figure.subplots(2, 2, sharex=True).flat, strict=True))
    for table in (measured, curves):
        for (ratio, method), rows in _with_ratio(table).groupby(["noise ratio", "method"]):
            marker, line = _STYLES[method]
            label = f"{method}, ρ² = {ratio}" if table is measured else None
            for name, axes in panels.items():
                style = marker if table is measured else line
                fill = "none" if method == "M1" else "full"
                axes.plot(
                    "p", name, style, data=rows, color=_COLOURS[ratio], fillstyle=fill, label=label
                )
    for name, axes in panels.items():
        axes.set(xscale="log", ylabel=name)
    panels["variance"].set(yscale="log", ylabel="Variance of the chance")
    panels[_RATIO].set_xlabel("Frequency p of the event")
    panels["Peirce skill"].set_xlabel("Frequency p of the event")
    figure.legend(
        *panels["variance"].get_legend_handles_labels(), loc="outside lower center", ncols=4
    )
    return figure


def _with_ratio(table: pd.DataFrame) -> pd.DataFrame:
    wide = table.pivot(index=["noise ratio", "p"], columns="method", values="Peirce skill")
    ratios = (wide["M1"] / wide["M2"]).rename(_RATIO).reset_index().assign(method="M1")
    return table.merge(ratios, how="left")
