"""Draw the paper's four figures, and the README's picture, into docs/figures."""

from pathlib import Path

from matplotlib import pyplot

from benchmarks.nulls import FIGURES
from corrchi2 import plot_null

FOLDER = Path(__file__).parents[1] / "docs" / "figures"
CREDIT = "After Duszak and Vrbik, who do not print their probabilities: these are ours."


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    figure, axes = pyplot.subplots(2, 2, figsize=(10, 7.5), layout="constrained")
    for ax, (name, (p, n)) in zip(axes.flat, FIGURES.items(), strict=True):
        print(f"{name}: n = {n}, p = {p.round(4).tolist()}", flush=True)
        plot_null(p, n, ax=ax)
        ax.set_title(f"{name}: {ax.get_title()}", fontsize="medium")
    figure.supxlabel(CREDIT, fontsize="small")
    figure.savefig(FOLDER / "paper.png", dpi=90)

    figure, axes = pyplot.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    for ax, tail in zip(axes, (False, True), strict=True):
        plot_null(*FIGURES["figure 4"], tail=tail, ax=ax)
    figure.savefig(FOLDER / "null.png", dpi=90)
    print("Wrote paper.png and null.png.")


if __name__ == "__main__":
    main()
