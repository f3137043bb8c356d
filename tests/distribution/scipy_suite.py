"""Run SciPy's own generic checks on a distribution from outside SciPy.

SciPy's drivers look a distribution up by name, so it is registered under an
alias while they run.
"""

import inspect
import warnings
from contextlib import ExitStack
from unittest import mock

import numpy as np
from scipy import stats
from scipy.stats.tests import test_continuous_basic as suite

from tests.support import POINTWISE

# Not the object's own name, so that none of SciPy's by-name exemptions apply.
ALIAS = "distribution_under_test"


def run_suite(dist, shapes, skip=()):
    """Run every driver at these shapes, leaving out the checks named in `skip`."""
    with ExitStack() as stack:
        # kstest resolves names in stats.distributions, the drivers in stats.
        for namespace in (stats, stats.distributions):
            stack.enter_context(mock.patch.object(namespace, ALIAS, dist, create=True))
        # SciPy spares chi2 the complex derivative too: gammainc is real only.
        for name in ("check_cmplx_deriv", *skip):
            stack.enter_context(mock.patch.object(suite, name))
        # Older SciPy fits inside test_cont_basic; here fitting is its own step.
        for name in ("skip_fit_test", "skip_fit_fix_test"):
            if hasattr(suite, name):
                exempt = {"MLE": [ALIAS], "MM": [ALIAS]}
                stack.enter_context(mock.patch.object(suite, name, exempt))
        # The checks reseed both the object and NumPy's global generator.
        stack.callback(setattr, dist, "random_state", dist.random_state)
        stack.callback(np.random.set_state, np.random.get_state())
        stack.enter_context(warnings.catch_warnings())
        # Older SciPy tests call a helper that NumPy 2.4 deprecates.
        warnings.filterwarnings("ignore", "NumPy warning suppression")

        for driver in ("cont_basic", "rvs_scalar", "moments", "rvs_broadcast"):
            _drive(driver, shapes)
        for method in POINTWISE:
            _drive("methods_with_lists", shapes, method=method)


def run_fit_checks(dist, shapes):
    sample = dist.rvs(*shapes, size=200, random_state=765456)
    suite.check_fit_args(dist, shapes, sample, "MLE")
    suite.check_fit_args_fix(dist, shapes, sample, "MLE")


def _drive(name, shapes, **extra):
    # Driver signatures vary between releases, so they are filled in by name.
    known = {
        **dict.fromkeys(["distname", "dist"], ALIAS),
        **dict.fromkeys(["arg", "args", "shape_args"], shapes),
        **dict.fromkeys(["normalization_ok", "higher_ok", "moment_ok"], True),
        "is_xfailing": False,
        "sn": 500,
        "n_fit_samples": 200,
        "num_parallel_threads": 1,
        **extra,
    }
    driver = getattr(suite, f"test_{name}")
    driver(**{key: known[key] for key in inspect.signature(driver).parameters})
