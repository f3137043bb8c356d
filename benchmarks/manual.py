"""Write the measured tables of the manual.

A page marks each with the function that prints it::

    <!-- benchmarks.workloads.everyday -->
    <!-- end -->

Timings need an idle machine.
"""

import argparse
import io
import pkgutil
import re
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from corrchi2 import AccuracyWarning

FOLDER = Path(__file__).parents[1] / "docs" / "internals"
PAGES = {name: FOLDER / f"{name}.md" for name in ("accuracy", "mathematics", "speed")}
BLOCK = re.compile(
    r"(?s)<!-- (?P<name>benchmarks\.[\w.]+) -->\n(?P<text>.*?)<!-- end -->"
)


def printed_by(name: str) -> str:
    output = io.StringIO()
    with redirect_stdout(output), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", AccuracyWarning)
        pkgutil.resolve_name(name)()
    return output.getvalue().strip()


def write(page: Path, name: str) -> None:
    """Run one function, and put what it prints between its marks."""
    block = f"<!-- {name} -->\n\n{printed_by(name)}\n\n<!-- end -->"
    text = page.read_text(encoding="utf-8")
    text = BLOCK.sub(lambda old: block if old["name"] == name else old[0], text)
    page.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the tables of the manual.")
    parser.add_argument("page", choices=PAGES)
    parser.add_argument("only", nargs="?", default="", help="part of a function's name")
    options = parser.parse_args()
    page = PAGES[options.page]
    blocks = BLOCK.finditer(page.read_text(encoding="utf-8"))
    names = [block["name"] for block in blocks if options.only in block["name"]]
    if not names:
        parser.error(f"no table of {page.name} has {options.only!r} in its name")
    for done, name in enumerate(names):
        print(f"{done + 1} of {len(names)}: {name}", flush=True)
        write(page, name)


if __name__ == "__main__":
    main()
