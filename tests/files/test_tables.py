import csv

import pytest

from napari_limiar.files.tables import write_table


def written(tmp_path, row, delimiter=","):
    write_table(tmp_path / "a.csv", ["first", "second"], [row])
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))[1]


@pytest.mark.parametrize("text", ["=1+1.png", "+1", "-1", "@SUM(A1)", " =1", "\t1", "\r1"])
def test_text_never_starts_a_formula(tmp_path, text):
    assert written(tmp_path, [text, -1.5]) == [f"'{text}", "-1.5"]


@pytest.mark.parametrize("text", ["página, 3.png", 'a "b"\nc', "a-b=c"])
def test_other_text_is_kept(tmp_path, text):
    assert written(tmp_path, [text, None]) == [text, ""]


def test_a_semicolon_starts_no_cell_where_it_is_the_separator(tmp_path):
    assert len(written(tmp_path, ["a;=1+1", 2], delimiter=";")) == 1


def test_a_name_that_is_not_unicode_is_spelled_out(tmp_path):
    assert written(tmp_path, ["caf\udce9", 2])[0] == "caf\\udce9"
