import csv
import io

import numpy as np
import pandas as pd

from raindiv.store.result_files import as_csv


def test_any_text_comes_back_from_the_csv_module():
    rng = np.random.default_rng(0)
    texts = ["a" + "".join(rng.choice(list('a ,";\n\ré'), rng.integers(6))) for _ in range(300)]
    table = pd.DataFrame({'one, "two"': texts, "value": 0.5, "again": texts[::-1]})
    header, *rows = csv.reader(io.StringIO(as_csv(table), newline=""))
    assert header == list(table.columns)
    assert rows == [[text, "0.5", again] for text, again in zip(texts, texts[::-1], strict=True)]
