"""Every example in the manual and the docstrings runs, and the manual is whole."""

import doctest
import inspect
import pkgutil
import re
import typing
from operator import attrgetter
from pathlib import Path

import pytest
from scipy import stats

import corrchi2
from benchmarks import manual

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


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
        "corrected_chi2_frozen",
        "ChisquareResult.effect_size",
        "ChisquareResult.is_upper_end",
        "ChisquareResult.logpvalue",
        "ChisquareResult.plot",
        "ChisquareResult.summary",
        "ChisquareResult.to_dict",
        "FisherResult.confidence_interval",
        "ExactNull.interval",
        "ExactNull.logcdf",
        "ExactNull.median",
        "ExactNull.pvalue",
        "ExactNull.critical_value",
        "ExactNull.power",
    ],
)
def test_docstring(name):
    failed, attempted = run(attrgetter(name)(corrchi2).__doc__, name)
    assert attempted
    assert not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page):
    text = page.read_text(encoding="utf-8")
    assert "```python" not in text, "write examples as pycon, so that they run"
    assert not run(text, page.name).failed
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists()


def test_the_api_page_has_every_public_name():
    text = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    listed = re.findall(r"(?m)^ +corrchi2\.(\w+)$", text)
    assert sorted(listed) == sorted([*corrchi2.__all__, "corrected_chi2_frozen"])


@pytest.mark.parametrize(
    "make",
    [
        lambda: corrchi2.chisquare([5, 2, 1]),
        lambda: corrchi2.binned_test([0.1, 0.7], stats.uniform(), edges=[0, 0.25, 1]),
        lambda: corrchi2.chi2_contingency([[6, 2], [1, 4]]),
        lambda: corrchi2.fisher_exact([[6, 2], [1, 4]]),
        lambda: corrchi2.categories(stats.norm(), 20),
        lambda: corrchi2.ExactNull([1, 2], 5),
    ],
)
def test_every_attribute_has_an_entry(make):
    result = make()
    docstrings = "\n".join(cls.__doc__ or "" for cls in type(result).__mro__)
    entries = re.findall(r"(?m)^ *(\w+(?:, \w+)*)(?: : .*)?$", docstrings)
    documented = {name for entry in entries for name in entry.split(", ")}
    public = {name for name in dir(result) if not name.startswith("_")}
    attributes = {name for name in public if not callable(getattr(result, name))}
    assert len(attributes) >= 2
    assert attributes <= documented


@pytest.mark.parametrize("page", manual.PAGES.values(), ids=manual.PAGES)
def test_each_measured_table_has_its_benchmark(page):
    blocks = list(manual.BLOCK.finditer(page.read_text(encoding="utf-8")))
    assert len(blocks) >= (1 if page.stem == "mathematics" else 5)
    for block in blocks:
        assert callable(pkgutil.resolve_name(block["name"]))
        assert block["text"].strip()


def test_a_benchmark_writes_the_table_that_its_page_has(tmp_path):
    name = "benchmarks.rejection_rates.rates"
    text = manual.PAGES["accuracy"].read_text(encoding="utf-8")
    page = tmp_path / "page.md"
    stale = text.replace("| coin |", "| out of date |")
    assert stale != text
    page.write_text(stale, encoding="utf-8")
    manual.write(page, name)
    assert page.read_text(encoding="utf-8") == text


def test_the_changelog_has_this_version():
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    assert f"## {corrchi2.__version__}\n" in changelog


@pytest.mark.parametrize("name", [x for x in corrchi2.__all__ if x != "corrected_chi2"])
def test_a_public_name_has_its_source(name):
    assert f" {name}(" in inspect.getsource(getattr(corrchi2, name))


def test_help_shows_the_aliases_by_their_names():
    public = [getattr(corrchi2, name) for name in corrchi2.__all__]
    public += [corrchi2.corrected_chi2_gen, corrchi2.corrected_chi2_frozen]
    parts = [part for x in public for part in (x, *vars(x).values())]
    functions = [x for x in parts if inspect.isfunction(x)]
    assert len(functions) > 50
    for function in functions:
        assert len(str(inspect.signature(function))) < 500, function
    assert typing.get_type_hints(corrchi2.chisquare)["sum_check"] is bool
