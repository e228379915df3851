import re
from typing import get_args

from builders import ROOT

from raindiv.messages.notices import Code


def test_the_docs_explain_every_code_and_no_other():
    rows = [line.split("|")[1] for line in (ROOT / "docs" / "notices.md").read_text().splitlines() if line[:3] == "| `"]
    assert sorted(re.findall(r"`(\w+)`", " ".join(rows))) == sorted(get_args(Code))
