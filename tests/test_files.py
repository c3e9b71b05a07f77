import csv
import os

import pytest

from orrl.files import spreadsheet_csv, write_atomically


def test_a_full_disk_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "file", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        write_atomically(tmp_path / "file", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_text_never_becomes_a_formula_and_numbers_stay_numbers():
    text = spreadsheet_csv([["=1+1", "@x", "a,b", -2.5]])
    assert next(csv.reader([text])) == ["'=1+1", "'@x", "a,b", "-2.5"]
