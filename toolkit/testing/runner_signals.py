"""The exceptions with which a test speaks to its runner."""

import sys
from unittest import SkipTest

from hypothesis.errors import StopTest, UnsatisfiedAssumption


def is_for_the_test_runner(raised: BaseException) -> bool:
    """Whether the exception skips a test or rejects an example, and so is no failure of the code
    under test.
    """
    signals: list[type[BaseException]] = [SkipTest, StopTest, UnsatisfiedAssumption]
    if pytest := sys.modules.get("pytest"):
        signals += [pytest.skip.Exception, pytest.xfail.Exception, pytest.exit.Exception]
    return isinstance(raised, tuple(signals))
