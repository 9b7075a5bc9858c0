"""Reading text however it was saved, and writing whole files."""

import pytest

from mgreaders.files import decode, read_text, replacing
from mgtutor import InputError


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, line_end):
    text = "café = 3 €\nload = 2\n"
    assert decode(text.replace("\n", line_end).encode(encoding), "a.txt") == text


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"PK\x03\x04\0\0\x08binary", "not a text file"), ("load".encode("utf-16")[:-1], "cut off")],
)
def test_what_is_not_text(data, message):
    with pytest.raises(InputError, match=f"a.txt: .*{message}"):
        decode(data, "a.txt")


def test_files_that_cannot_be_read(tmp_path):
    path = tmp_path / "a.txt"
    with pytest.raises(InputError, match="no such file"):
        read_text(path, 5)
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path, 5)
    path.write_text("12345")
    assert read_text(path, 5) == "12345"
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(path, 4)


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    path = tmp_path / "a.txt"
    with replacing(path) as scratch:
        scratch.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_writing_into_a_missing_folder(tmp_path):
    with pytest.raises(InputError, match="cannot be written"), replacing(tmp_path / "a/b") as path:
        path.write_text("text")
