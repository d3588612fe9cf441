"""Reading users' files: the one place that bounds their size and decodes their text."""

from __future__ import annotations

import codecs
import io
import os
import stat
from pathlib import Path
from typing import BinaryIO, TextIO

from uav_dq_nav.errors import InputError

# UTF-32's marks come first, since its little-endian one begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY_KINDS = (
    (b"PK", ", but a workbook or a zip archive; save it as CSV, or unpack it"),
    (b"\xd0\xcf\x11\xe0", ", but a workbook; save it as CSV"),
    (b"\x1f\x8b", ", but a gzip archive; unpack it"),
    (b"SQLite", ", but an SQLite database or a GeoPackage; export its table"),
)
_SAMPLE_BYTES = 4096
_OR_WINDOWS_1252 = "uav_dq_nav.windows_1252"


def read_text(path: str | Path, max_bytes: int) -> str:
    """The file's text, with no byte-order mark and with `\\n` for every kind of line end."""
    return decode(read_bytes(path, max_bytes), path)


def open_text(path: str | Path, max_bytes: int, code_page: str | None = None) -> TextIO:
    """The same text as a seekable stream, for large files. Line ends are left as `csv` wants."""
    return _text_stream(_open(path, max_bytes), path, "", code_page)


def read_bytes(path: str | Path, max_bytes: int) -> bytes:
    with _open(path, max_bytes) as file:
        return file.read()


def decode(data: bytes, source: str | Path) -> str:
    with _text_stream(io.BytesIO(data), source, newline=None) as stream:
        # Loggers that lose power leave zeros at the end, and DOS tools a Ctrl-Z.
        return stream.read().lstrip("\ufeff").rstrip("\0\x1a")


def _open(path: str | Path, max_bytes: int) -> BinaryIO:
    file: BinaryIO
    try:
        status = os.stat(path)
        size = status.st_size
        file = open(path, "rb")  # noqa: SIM115 (the caller closes it)
        if not stat.S_ISREG(status.st_mode):  # a pipe has no size, and cannot be read twice
            with file:
                data = file.read(max_bytes + 1)
            file, size = io.BytesIO(data), len(data)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if size > max_bytes:
        file.close()
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes / 2**20:.4g} MB")
    return file


def _text_stream(
    file: BinaryIO, source: str | Path, newline: str | None, code_page: str | None = None
) -> TextIO:
    """UTF-16, UTF-32 or marked UTF-8; else `code_page`, or UTF-8 with Windows-1252 for stray bytes.

    Numbers and keywords are the same in every code page, so a wrong guess can only garble a name.
    """
    sample = file.read(_SAMPLE_BYTES)
    file.seek(0)
    encoding = _encoding(sample)
    if sample.startswith(b"\x1f\x8b") or "\0" in sample.decode(encoding, "replace").rstrip(
        "\0\ufffd"
    ):
        file.close()
        kind = next((kind for start, kind in _BINARY_KINDS if sample.startswith(start)), "")
        raise InputError(f"{source}: this is not a text file{kind}")
    if code_page and encoding == "utf-8":
        encoding = code_page
    errors = _OR_WINDOWS_1252 if encoding.startswith("utf-8") else "replace"
    return io.TextIOWrapper(file, encoding, errors, newline)


def _encoding(sample: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if sample.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a zero beside most characters.
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError), "the handler is only used for reading"
    byte = bytes(error.object[error.start : error.start + 1])
    # Five bytes have no letter there. They stay distinct, so that no two cells' names become one.
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(_OR_WINDOWS_1252, _as_windows_1252)
