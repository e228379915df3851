"""Whatever either release read right is read right now, with no new key."""

import json
import tomllib

import corpus
import pytest

from raindiv.intake.inspection import inspect_file
from raindiv.messages.errors import DataError

STORED = json.loads(corpus.RELEASED.read_text())
BATCHES = 4


def test_the_stored_answers_are_about_these_files():
    assert corpus.checksum() == STORED["checksum"]
    assert min(answers.count("1") for answers in STORED["read_right"].values()) > 1000


@pytest.mark.parametrize("batch", range(BATCHES))
def test_no_file_is_lost_and_none_is_misread_in_silence(tmp_path, batch):
    for seed in range(batch, corpus.COUNT, BATCHES):
        content, keys, truth = corpus.sample(seed)
        (path := tmp_path / "file.csv").write_bytes(content)
        try:
            facts = inspect_file(path, keys)
        except DataError as error:
            facts = {"doubts": [str(error)]}
        if not corpus.is_right(facts, truth):
            assert not any(answers[seed] == "1" for answers in STORED["read_right"].values()), (seed, facts)
            assert any("add " in doubt or "`" in doubt for doubt in facts["doubts"]), (seed, facts)


def test_a_printed_recipe_leaves_nothing_to_infer_and_reads_the_same(tmp_path):
    for seed in range(300):
        content, keys, _ = corpus.sample(seed)
        (path := tmp_path / "file.csv").write_bytes(content)
        try:
            first = inspect_file(path, keys)
        except DataError:
            continue
        again = inspect_file(path, tomllib.loads("\n".join(first.pop("campaign_lines")[2:])))
        left_open = {key for key, part in again["recipe"].items() if part["basis"] != "given"}
        is_in_doubt = any(part["basis"] == "doubted" for part in first["recipe"].values())
        assert is_in_doubt or left_open <= {"counter_reset", "counter_wraps_at"}, seed
        assert not is_in_doubt or again["doubts"], seed
        same = first.keys() - {"recipe", "doubts"}
        assert {key: again[key] for key in same} == {key: first[key] for key in same}, seed
