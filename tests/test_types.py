"""What mypy makes of a user's script."""

import re
from pathlib import Path

import pytest

api = pytest.importorskip("mypy.api")

SCRIPT = """\
import numpy as np
from scipy import stats
import corrchi2

def report(result: corrchi2.ChisquareResult) -> bool:
    return bool(result.pvalue < 0.05 and result.residuals.max() > 2)

report(corrchi2.chisquare({"a": 5, "b": 2}, p=[1, 2], method="exact"))
report(corrchi2.power_divergence(np.ones(3), lambda_="neyman", nan_policy="omit"))
report(corrchi2.multinomial_test([5, 2], method=stats.MonteCarloMethod()))
report(corrchi2.binned_test([0.5, 0.7], stats.norm(), resolution=0.1))
statistic, pvalue = corrchi2.chisquare([[5, 2], [1, 1]], axis=1)
report(corrchi2.fitted_test([9, 3, 1], lambda a: [a * a, a, 1], 1, bounds=[(0, None)]))
report(corrchi2.binned_test([0, 1, 2], stats.poisson, counts=[9, 3, 1], fit=True))
statistic, pvalue, dof, expected = corrchi2.chi2_contingency([{"a": 1}, {"b": 2}])
odds, pvalue = corrchi2.fisher_exact([[1, 2], [3, 4]], "less", method=None)
size: int = corrchi2.sample_size([1, 1], [0.7, 0.3])
critical = float(corrchi2.from_multinomial([1, 2], size).ppf(q=0.95, df=1))

corrchi2.chisquare([5, 2], method="exat")  # wrong
corrchi2.chisquare([5, 2], nan_policy="drop")  # wrong
corrchi2.chisquare([5, 2]).p_value  # wrong
corrchi2.chisquare([5, 2]).pvalue.upper()  # wrong
corrchi2.power_divergence([5, 2], lambda_="G")  # wrong
corrchi2.multinomial_test([5, 2], method="corrected")  # wrong
corrchi2.fisher_exact([[1, 2], [3, 4]], "fewer")  # wrong
corrchi2.categories(stats.norm(), 9).edge  # wrong
corrchi2.ExactNull(None, 9)  # wrong
corrchi2.from_multinomial([1, 2], 9).sf(q=0.5)  # wrong
"""


def test_it_finds_the_mistakes_and_nothing_else(tmp_path, monkeypatch):
    (tmp_path / "script.py").write_text(SCRIPT)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MYPYPATH", str(Path(__file__).parents[1]))
    report = api.run(
        ["--ignore-missing-imports", "--follow-imports=silent", "script.py"]
    )[0]
    found = {int(line) for line in re.findall(r"script.py:(\d+): error", report)}
    lines = enumerate(SCRIPT.splitlines(), 1)
    assert found == {number for number, line in lines if line.endswith("# wrong")}, (
        report
    )
