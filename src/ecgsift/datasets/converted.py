"""Where a record is kept after conversion to WFDB: in the cache folder, since the data folder may be read-only."""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path

from ecgsift.io.channels import blaming
from ecgsift.locations import cache_dir

_VERSION = b"1"  # change it along with what any conversion writes


def convert_once(dataset: str, record: str, sources: Sequence[Path], write: Callable[[Path], None]) -> Path:
    """Return the record that `write` makes of these files. It must write each file atomically, and the header last."""
    digest = hashlib.sha256(_VERSION)
    for file in sources:
        with blaming(file):
            digest.update(file.name.encode() + hashlib.sha256(file.read_bytes()).digest())
    target = cache_dir().absolute() / "converted" / dataset / digest.hexdigest()[:16] / record
    if not all(Path(f"{target}.{ending}").is_file() for ending in ("hea", "dat")):
        write(target)
    return target
