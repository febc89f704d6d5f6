"""Where data and caches live, from the environment."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def data_dir() -> Path:
    """The folder that holds `mitdb/`, `svdb/` and the other data sets. It may be read-only."""
    if folder := os.environ.get("ECGSIFT_DATA"):
        return Path(folder).expanduser()
    checkout = Path(__file__).resolve().parents[2]
    if (checkout / "pyproject.toml").is_file() and (checkout / "data").is_dir():
        return checkout / "data"
    return user_cache_path("ecgsift") / "data"


def cache_dir() -> Path:
    """The folder of the stage cache."""
    folder = os.environ.get("ECGSIFT_CACHE")
    return Path(folder).expanduser() if folder else user_cache_path("ecgsift")
