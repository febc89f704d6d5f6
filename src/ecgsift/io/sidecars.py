"""Finding the JSON files that describe a BIDS recording."""

import os
import re
from itertools import combinations
from pathlib import Path

_PHYSIO = re.compile(r"(.+)_physio\.tsv(?:\.gz)?", re.IGNORECASE)
_LEVELS = 4  # the kind of data, the session, the subject and the data set
_MAX_ENTITIES = 12  # such as sub-01 and task-rest; no name in BIDS has more


def find_sidecars(path: Path) -> list[Path]:
    """Return the sidecars of a ``*_physio.tsv.gz``, the most general first.

    By BIDS inheritance, one applies from any folder up to the data set's if each part of its name is in the file's.
    Each such name is tried, since to list the folder for each of its files would take quadratic time.
    """
    if (match := _PHYSIO.fullmatch(path.name)) is None:
        return []
    entities = match[1].split("_")
    sizes = range(len(entities) + 1) if len(entities) <= _MAX_ENTITIES else [len(entities)]
    names = ["_".join([*some, "physio.json"]) for size in sizes for some in combinations(entities, size)]
    folder, found = path.parent, list[Path]()
    for _ in range(_LEVELS):
        found[:0] = filter(os.path.isfile, (folder / name for name in dict.fromkeys(names)))
        if not any(name.startswith(("sub-", "ses-")) for name in folder.resolve().parts[-2:]):
            break
        folder = Path(os.path.normpath(folder / ".."))
    return found
