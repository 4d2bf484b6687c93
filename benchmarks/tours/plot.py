"""The mean gap against the mean time, one panel for each kind of instance."""

from pathlib import Path
from statistics import fmean

import matplotlib
from matplotlib.figure import Figure

from benchmarks.tours.peers import PEERS
from benchmarks.tours.quality import Row

_SOLVERS = ["Tourline", "Tourline, coordinates", *PEERS]


def plot(panels: dict[str, list[Row]], path: Path) -> None:
    """A hollow mark stands for a solver that did not finish every instance."""
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    all_axes = figure.subplots(1, len(panels), sharey=True)
    for axes, (title, rows) in zip(all_axes, panels.items(), strict=True):
        for index, solver in enumerate(_SOLVERS):
            own = [row for row in rows if row.solver == solver]
            points = sorted((fmean(row.times_s), fmean(row.gaps)) for row in own)
            fill = "full" if all(len(row.gaps) == len(rows[0].gaps) for row in own) else "none"
            if points:
                style = {"color": f"C{index}", "marker": "os^vDPX"[index], "fillstyle": fill}
                axes.plot(*zip(*points, strict=True), label=solver, clip_on=False, **style)
        axes.set(title=title.capitalize(), xscale="log", xlabel="Mean time (s)")
        axes.set_yscale("symlog", linthresh=0.01, linscale=0.5)
        axes.yaxis.set_major_formatter("{x:g}%")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.grid(alpha=0.3)
    all_axes[0].set(ylabel="Mean gap to the best known", ylim=(0, 30))
    figure.legend(*all_axes[-1].get_legend_handles_labels(), loc="outside right center", frameon=False)
    save(figure, path)


def save(figure: Figure, path: Path) -> None:
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "tourline"}):
        figure.savefig(path, metadata={"Date": None})
