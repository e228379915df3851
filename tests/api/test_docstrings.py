"""The API reference is made from the docstrings."""

import inspect
import re

import pytest

import raindiv


@pytest.mark.parametrize("name", [name for name in raindiv.__all__ if name[0].isalpha() and name.islower()])
def test_a_public_function_lists_each_parameter_and_what_it_returns(name):
    function = getattr(raindiv, name)
    listed = re.search(r"Parameters\n-+\n(.*)\n\nReturns\n-+\n\S.*\n    \S", inspect.getdoc(function), re.S)[1]
    headings = ", ".join(line for line in listed.split("\n\n")[0].splitlines() if not line.startswith(" "))
    assert headings.replace("*", "").split(", ") == list(inspect.signature(function).parameters)
