"""Draw the paper's four figures, and the README's pictures, into docs/figures."""

from pathlib import Path

from matplotlib import pyplot

from benchmarks.nulls import FIGURES
from corrchi2 import chi2_contingency, plot_null

FOLDER = Path(__file__).parents[1] / "docs" / "figures"
CREDIT = "After Duszak and Vrbik, who do not print their probabilities: these are ours."
README_TABLE = {
    "drug": {"better": 14, "same": 4, "worse": 1},
    "placebo": {"better": 5, "same": 8, "worse": 6},
}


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

    ax = chi2_contingency(README_TABLE).plot(pyplot.subplots(figsize=(6, 3))[1])
    ax.figure.savefig(FOLDER / "mosaic.png", dpi=90, bbox_inches="tight")
    print("Wrote paper.png, null.png and mosaic.png.")


if __name__ == "__main__":
    main()
