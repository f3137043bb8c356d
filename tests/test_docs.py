"""Every example in the manual and the docstrings runs."""

import doctest
import re
from operator import attrgetter
from pathlib import Path

import pytest
from matplotlib import pyplot

import corrchi2

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def run(text, name):
    # On a page an example's output ends at its fence, so it may hold empty lines.
    text = re.sub(
        r"(?s)```pycon.*?\n(?=\n```)",
        lambda x: x[0].replace("\n\n", "\n<BLANKLINE>\n"),
        text,
    )
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    return doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)


@pytest.mark.parametrize(
    "name",
    [
        *corrchi2.__all__,
        "ChisquareResult.effect_size",
        "ChisquareResult.plot",
        "ChisquareResult.summary",
        "ExactNull.pvalue",
        "ExactNull.critical_value",
        "ExactNull.power",
    ],
)
def test_docstring(name):
    failed, attempted = run(attrgetter(name)(corrchi2).__doc__, name)
    assert attempted
    assert not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    text = page.read_text(encoding="utf-8")
    assert "```python" not in text, "write examples as pycon, so that they run"
    assert not run(text, page.name).failed
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists()


def test_the_changelog_has_this_version():
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    assert f"## {corrchi2.__version__}\n" in changelog
