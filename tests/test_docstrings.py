"""Every public name has a NumPy-style docstring, whose example runs."""

import doctest
import inspect
import re
import sys

import pytest
from projects import HEADER, PSA, Project

import biasflow


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] if name == "Results" else []) for name in biasflow.__all__],
)
def test_the_docstring_is_complete_and_its_example_runs(name, tmp_path, monkeypatch):
    value = getattr(biasflow, name)
    text = inspect.getdoc(value)
    sections = re.findall(r"^(\w+)\n-+$", text, re.MULTILINE)
    for parameter in inspect.signature(value).parameters:
        assert re.search(rf"\b{parameter}\b", text.partition("Parameters\n")[2]), parameter
    assert "Returns" in sections or inspect.isclass(value)
    monkeypatch.chdir(tmp_path)
    if name == "Results":
        rows = [["Beijing", 126, 35, 100, 61]]
        Project.create(tmp_path, rows, HEADER, analyses={"recall": PSA}).run()
    runner, names = doctest.DocTestRunner(), {"bf": biasflow, **vars(sys.modules[value.__module__])}
    for test in doctest.DocTestFinder().find(value, name, globs=names):
        runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0
