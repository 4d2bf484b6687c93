"""Each solver's mean gap against its mean time."""

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.tours.plot import save


def plot(points: dict[str, list[tuple[float, float]]], path: Path) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for marker, (solver, own) in zip("os^v", points.items(), strict=True):
        axes.plot(*zip(*own, strict=True), label=solver, marker=marker)
    axes.set(xscale="log", yscale="log", xlabel="Mean time taken (s)", ylabel="Mean gap to the best known")
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_yticks([0.5, 1, 2, 5, 10, 20, 50], minor=False)
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    save(figure, path)
