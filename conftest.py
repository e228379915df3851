"""What the examples in the docstrings share."""

import pytest


@pytest.fixture(autouse=True)
def _folder(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace["folder"] = request.getfixturevalue("tmp_path")
