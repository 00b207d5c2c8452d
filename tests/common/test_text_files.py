import gzip

import pytest

from satqkd.common import binary
from satqkd.common.errors import InputError, InputWarning
from satqkd.common.text import read_json, read_text, read_toml


def saved(folder, content):
    path = folder / "input"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_toml_survives_any_editor(tmp_path, encoding, ending):
    content = f'name = "Zürich – Süd"{ending}seed = 3{ending}'.encode(encoding)
    assert read_toml(saved(tmp_path, content)) == {"name": "Zürich – Süd", "seed": 3}


def test_a_file_edited_in_two_encodings_keeps_both(tmp_path):
    assert read_text(saved(tmp_path, "Málaga,".encode() + "Tromsø".encode("cp1252"))) == "Málaga,Tromsø"


def test_another_code_page_is_pointed_out(tmp_path):
    with pytest.warns(InputWarning, match="save it as UTF-8"):
        read_text(saved(tmp_path, "name\nЗвенигород".encode("cp1251")))


@pytest.mark.parametrize(
    ("reader", "content", "cause"),
    [
        (read_json, "[" * 100_000, "nested more than 50"),
        (read_json, "[" * 60 + "]" * 60, "nested more than 50"),
        (read_json, "9" * 10_000, "64 bits"),
        (read_json, '{"a": [0, {"b": 9223372036854775808}]}', r"a\[1\]\.b: .*64 bits"),
        (read_json, '{"a": [1, 2', "line 1, column 12: .*cut short"),
        (read_json, gzip.compress(b"[1, 2, 3]", mtime=0)[:-6], "damaged gzip"),
        (read_toml, "a = " + "[" * 100_000, "nested more than 50"),
        (read_toml, "a" + ".a" * 100_000 + " = 1", "nested more than 50"),
        (read_toml, "a = " + "9" * 10_000, "64 bits"),
        (read_toml, "a = 0x" + "f" * 10_000, "a: .*64 bits"),
        (read_toml, "name = “York”", "straight quotes"),
        (read_toml, r'file = "C:\Users\weather.csv"', "Windows path"),
        (read_toml, "weight = 0,5", "decimals with a point"),
        (read_text, b"\x89PNG\r\n\x1a\n\0\0\0", "is not text"),
    ],
    ids=lambda value: repr(value)[:20] if isinstance(value, str | bytes) else value.__name__,
)
def test_unusable_documents_get_a_message(tmp_path, reader, content, cause):
    with pytest.raises(InputError, match=cause):
        reader(saved(tmp_path, content))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_counts_unpacked_bytes(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(binary, "MAX_FILE_BYTES", 1_000_000)
    assert len(read_text(saved(tmp_path, pack(b" " * 1_000_000)))) == 1_000_000
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_text(saved(tmp_path, pack(b" " * 1_000_001)))


@pytest.mark.parametrize("members", [1, 5])
def test_a_huge_gzip_is_refused_by_its_stated_size(tmp_path, monkeypatch, members):
    """The stated sizes are false here, so to unpack a whole member would show the file as damaged."""
    monkeypatch.setattr(binary, "_SMALL_BYTES", 1_000)
    member = gzip.compress(b" " * 100_000)[:-4] + (1_000_000_000 // members).to_bytes(4, "little")
    with pytest.raises(InputError, match="limit of 400 MB"):
        read_text(saved(tmp_path, member * members))


def test_a_gzip_that_understates_its_size_is_measured(tmp_path, monkeypatch):
    monkeypatch.setattr(binary, "_SMALL_BYTES", 1_000)
    monkeypatch.setattr(binary, "MAX_FILE_BYTES", 100_000)
    with pytest.raises(InputError, match="more than the limit"):
        read_text(saved(tmp_path, gzip.compress(b" " * 1_000_000)[:-4] + bytes(4)))
