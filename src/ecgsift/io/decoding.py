"""Bytes to lines of text, whatever the encoding and the line ends."""

import codecs
import re
import unicodedata
from collections.abc import Generator
from pathlib import Path

from ecgsift.io.limits import MAX_HEADER_BYTES, MAX_LINE_CHARS, MAX_TEXT_BYTES, Unreadable

BLOCK_CHARS = 2**22
_OPENING_BYTES = 2**16  # show the encoding
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Digits are the same in all legacy code pages. The words that matter give the code page away.
_TELLTALES = {"cp1251": ("ЭКГ", "экг", "Время"), "gbk": ("心电", "时间"), "cp932": ("心電", "時間", "時刻")}
_PLAIN = {"\ufeff": "", "\x1a": "", "\u2212": "-", "\xa0": " ", "\u202f": " ", "\u201c": '"', "\u201d": '"'}
_FULL_WIDTH = re.compile("[\uff01-\uff5e]")  # ASCII as East Asian keyboards type it
_FULL_WIDTH_BYTE = b"\xef"  # with which each of those begins in UTF-8
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def find_encoding(start: bytes) -> str:
    """Return the encoding of a text that begins with these bytes."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return next(
            (page for page, signs in _TELLTALES.items() if any(s.encode(page) in start for s in signs)), "cp1252"
        )
    return "utf-8"


def decode(content: bytes) -> str:
    """Return a text, or its start, in whichever encoding it has."""
    return content.decode(find_encoding(content), errors="replace")


def read_blocks(path: Path) -> Generator[str, None, None]:
    """Yield a text file in blocks of whole lines, each line ending in a line feed."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise Unreadable(f"the file is over the limit of {MAX_TEXT_BYTES >> 30} GiB for text. Save it as WFDB or EDF.")
    with path.open("rb") as raw:
        start = raw.read(_OPENING_BYTES)
    encoding = find_encoding(start)
    opening = start.decode(encoding, errors="replace")
    if len(_CONTROL.findall(opening)) > max(4, len(opening) / 50):
        raise Unreadable(
            "this is a binary file of no known format. A WFDB .dat needs its .hea beside it. "
            "Export any other ECG as EDF, DICOM waveform or CSV."
        )
    with path.open(encoding=encoding, errors="replace") as file:
        while block := file.read(BLOCK_CHARS):
            if not block.endswith("\n"):
                begun = len(block) - block.rfind("\n") - 1
                rest = file.readline(MAX_LINE_CHARS + 1)
                if begun + len(rest.rstrip("\n")) > MAX_LINE_CHARS:
                    raise Unreadable(
                        f"a line is over the limit of {MAX_LINE_CHARS:,} characters. Put one sample on each."
                    )
                block += rest.removesuffix("\n") + "\n"
            yield plain(block)


def plain(text: str) -> str:
    """Replace typographic signs by ASCII. A NUL would cut a number short, so it is made to spoil its cell."""
    for sign, replacement in _PLAIN.items():
        text = text.replace(sign, replacement)
    if not text.isascii() and _FULL_WIDTH_BYTE in text.encode(errors="replace"):  # far quicker than the pattern
        text = _FULL_WIDTH.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    return text.replace("\0", "\ufffd")


def read_header_lines(path: Path) -> list[str]:
    """Return the lines of a small text file that describes a recording."""
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise Unreadable(f"{path.name} is over the limit of {MAX_HEADER_BYTES >> 20} MiB for a header. Check the file.")
    return re.split(r"\r\n|\r|\n", plain(decode(path.read_bytes())))
