"""The grid of bytes against plain `split` and `float`, on even blocks and on those with one byte changed."""

import random

import pytest

from raindiv.readers.formats.even_rows import even_cells


def by_hand(text, delimiter, mark):
    rows = [line.split(delimiter) for line in text.split("\n")[:-1]]
    assert {len(row) for row in rows} == {3}
    return {0: [row[0] for row in rows], 2: [repr(float(row[2].replace(mark, "."))) for row in rows]}


@pytest.mark.parametrize("seed", range(20))
def test_what_it_reads_is_what_the_text_says(seed):
    rng = random.Random(seed)
    delimiter, mark = rng.choice([",.", ";,", "\t.", " ."])
    sign, digits, decimals = rng.choice(["", "-", "+"]), rng.randint(1, 4), rng.randint(0, 5)

    def number():
        return f"{sign}{rng.uniform(0, 0.9) * 10**digits:0{digits + decimals + bool(decimals)}.{decimals}f}"

    text = "".join(f"12:00:{n:02}{delimiter}ok{delimiter}{number().replace('.', mark)}\n" for n in range(40))
    changed = []
    for _ in range(300):
        at = rng.randrange(len(text) - 1)
        changed.append(text[:at] + rng.choice(f"07-+ e/:\n{delimiter}{mark}") + text[at + 1 :])
    for each in (text, *changed):
        cells = even_cells(memoryview(each.encode()), delimiter, 3, [0, 2], 2, mark)
        assert cells or each is not text
        if cells:
            found = {0: cells[0].to_pylist(), 2: list(map(repr, cells[2].to_pylist()))}
            assert found == by_hand(each, delimiter, mark)


@pytest.mark.parametrize("text", ["1,-9.99\n2,10.00\n", "1,1234567890\n", "1,\n2,\n", "1,2\n3,4", "1,2,3\n"])
def test_all_else_is_left_to_pyarrow(text):
    assert even_cells(memoryview(text.encode()), ",", 2, [0, 1], 1, ".") is None
