"""The examples in the public docstrings run."""

import doctest

import pytest

from repta_kit import widgets


@pytest.mark.parametrize("name", widgets.__all__)
def test_the_examples_run(name):
    runner = doctest.DocTestRunner()
    found = doctest.DocTestFinder().find(getattr(widgets, name), globs={"Page": widgets.Page})
    for test in found:
        assert test.examples or "._" in test.name, f"{test.name} has no example"
        assert runner.run(test).failed == 0
    assert runner.tries > 0
