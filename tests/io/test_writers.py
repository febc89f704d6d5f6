import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ecgsift.io import writers
from ecgsift.io.writers import write_csv

KINDS = {
    "float": np.array([0.0, -0.0, 1e-7, np.nan, 1e16, np.inf, 0.1 + 0.2]),
    "single": np.array([0.1, np.nan, 3, 1e-3, -2.5, 0, 7], dtype=np.float32),
    "int": np.array([-1, 0, 2**62, 1, 1, 5, 6]),
    "bool": np.arange(7) > 3,
    "nullable": pd.array([1, None, -3, 4, 5, 6, 7], dtype="Int64"),
    'text, "quoted"': ["a,b", 'say "x"', "two\nlines", "", None, "心电", " 1 "],
    "mixed": np.array([1, True, 1.0, None, "x", np.nan, -2], dtype=object),
    "category": pd.Categorical(["a", None, "b", "a", "a", "b", "a"]),
}


@pytest.mark.parametrize("repeats", [0, 1, 200])
@pytest.mark.parametrize("names", [list(KINDS), ["float"]])
def test_a_table_is_written_as_pandas_would(monkeypatch, repeats, names):
    monkeypatch.setattr(writers, "_ROWS_AT_ONCE", 1000)
    table = pd.DataFrame(KINDS)[names].iloc[np.tile(np.arange(7), repeats)]
    write_csv(Path("table.csv"), table)
    assert Path("table.csv").read_bytes() == table.to_csv(index=False, lineterminator="\n").encode()


@pytest.mark.parametrize("repeats", [1, 200])
def test_text_cannot_become_a_formula_or_a_new_row(repeats):
    write_csv(Path("table.csv"), pd.DataFrame({"=name": ["=1+1", "-x", "a\rb"] * repeats, "number": -1}))
    with Path("table.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=name", "number"], *[["'=1+1", "-1"], ["'-x", "-1"], ["a\rb", "-1"]] * repeats]
