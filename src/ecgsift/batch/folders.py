"""Which output folder belongs to which input, and whether what it holds is current.

A folder's receipt names its input and files. Once they are all written, it also holds the key of the work, its
summary, and a digest of ``questions.csv``, the one output that a person is asked to write into.
"""

import json
import os
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from ecgsift.cache import digest_files
from ecgsift.errors import InputError, UsageError
from ecgsift.io.discovery import RECEIPT, recording_name
from ecgsift.io.writers import write_text

QUESTIONS_FILE = "questions.csv"
_LONGEST_NAME_BYTES = 200
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|batch(-\d+)?\.csv", re.IGNORECASE)


@dataclass(frozen=True)
class Folder:
    """The output folder of the recording at `source`, which is to hold `files`.

    If it `has_answers`, its ``questions.csv`` is a person's, and is neither replaced nor removed.
    """

    path: Path
    source: str
    files: tuple[str, ...]
    has_answers: bool = False

    def sparing(self, answers: Path | None) -> "Folder":
        """Return the folder without the output ``questions.csv``, if that has been edited or is these `answers`."""
        given = [file for file in self.files if answers and _is_same_file(answers, self.path / file)]
        if set(given) - {QUESTIONS_FILE}:
            raise UsageError(f"{answers}: scoring would replace this file. Give a copy of it as corrections.")
        if given or self._has_edited_questions():
            return replace(self, files=tuple(file for file in self.files if file != QUESTIONS_FILE), has_answers=True)
        return self

    def finished_summary(self, key: str) -> dict[str, Any] | None:
        """Return the summary, if the work with this key is done and its files are still whole."""
        receipt = _read_receipt(self.path)
        with suppress(OSError):
            if receipt.get("key") == key and receipt.get("sizes") == self._sizes():
                return receipt.get("summary")
        return None

    def is_finished(self) -> bool:
        return "key" in _read_receipt(self.path)

    def finish(self, key: str, summary: dict[str, Any]) -> None:
        questions = digest_files([self.path / QUESTIONS_FILE]) if QUESTIONS_FILE in self.files else None
        receipt = self.receipt(key=key, sizes=self._sizes(), summary=summary, questions=questions)
        write_text(self.path / RECEIPT, receipt)

    def clear(self) -> None:
        """Remove the outputs of earlier work, and no other file."""
        earlier = _read_receipt(self.path).get("files", [])
        if self.has_answers:
            earlier = [file for file in earlier if file != QUESTIONS_FILE]
        for file in self.path.iterdir():
            if file.name in earlier or re.fullmatch(r"\.[0-9a-f]{32}\.part.*", file.name):
                file.unlink(missing_ok=True)
        write_text(self.path / RECEIPT, self.receipt())

    def give_up(self) -> None:
        """Remove the outputs, and the folder unless the user keeps files in it. An earlier run's, if whole, stay."""
        if self.is_finished():
            return
        with suppress(OSError, ValueError):
            self.clear()
            (self.path / RECEIPT).unlink()
            self.path.rmdir()

    def receipt(self, **result: Any) -> str:
        return json.dumps({"source": self.source, "files": self.files, **result})

    def _sizes(self) -> list[int]:
        return [(self.path / file).stat().st_size for file in self.files]

    def _has_edited_questions(self) -> bool:
        """What cannot be shown to be as score wrote it counts as edited."""
        file = self.path / QUESTIONS_FILE
        with suppress(InputError, OSError):
            return file.is_file() and digest_files([file]) != _read_receipt(self.path).get("questions")
        return True


def safe_name(name: str) -> str:
    """Return a recording's name as one visible file name that is valid on every system."""
    name = "".join(c if c.isprintable() and c not in '<>:"/\\|?*' else "_" for c in name)
    name = name.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore").strip(". ") or "recording"
    return f"_{name}" if _RESERVED.fullmatch(name) else name


def numbered(name: str) -> Iterator[str]:
    """Yield ``name``, ``name-2``, ``name-3``, ..."""
    yield name
    yield from (f"{name}-{number}" for number in count(2))


def claim_folders(
    out: Path, recordings: Sequence[Path], files_of: Callable[[str], tuple[str, ...]], answers: Path | None = None
) -> list[Folder]:
    """Give each recording's main file a folder under `out`: the one it had before, else the first free of `numbered`.

    Names that differ only in case count as one, since they are one on macOS and Windows. Neither the file `answers`
    nor an edited ``questions.csv`` is ever replaced.
    """
    out.mkdir(parents=True, exist_ok=True)
    existing = {_folded(path.name): path for path in sorted(out.iterdir())}
    receipts = {path: _read_receipt(path) for path in out.iterdir()}
    sources = [os.path.realpath(recording) for recording in recordings]
    inputs = set(sources)
    owned = {
        receipt["source"]: path
        for path, receipt in receipts.items()
        if receipt and not any(os.path.realpath(path / str(file)) in inputs for file in receipt["files"])
    }
    names = [safe_name(recording_name(recording)) for recording in recordings]
    wanted = set(map(_folded, names))
    folders = []
    for source, name in zip(sources, names, strict=True):
        files = files_of(name)
        if source in owned:
            folder = Folder(owned[source], source, files).sparing(answers)
            if not _holds_others(folder.path, folder.files, receipts[folder.path]["files"]):
                folders.append(folder)
                continue
        for candidate in numbered(name):
            folder = Folder(out / candidate, source, files).sparing(answers)
            is_anothers_name = candidate != name and _folded(candidate) in wanted
            if not is_anothers_name and existing.get(_folded(candidate), folder.path) == folder.path and _claim(folder):
                existing[_folded(candidate)] = folder.path
                folders.append(folder)
                break
    return folders


def _claim(folder: Folder) -> bool:
    if folder.path.is_symlink() or _holds_others(folder.path, folder.files, []):
        return False
    try:
        folder.path.mkdir(exist_ok=True)
        with (folder.path / RECEIPT).open("x", encoding="utf-8") as file:  # of two batches at once, only one can
            file.write(folder.receipt())
    except FileExistsError:  # or a batch running beside this one has just claimed it for the same input
        return _read_receipt(folder.path).get("source") == folder.source
    return True


def _holds_others(path: Path, files: Sequence[str], ours: Sequence[str]) -> bool:
    """Whether writing `files` would replace a file that is no earlier output, such as an input."""
    return any(os.path.lexists(path / file) for file in files if file not in ours)


def _is_same_file(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


def _read_receipt(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        receipt = json.loads((path / RECEIPT).read_bytes())
        if isinstance(receipt["source"], str) and isinstance(receipt["files"], list):
            return receipt
    return {}


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
