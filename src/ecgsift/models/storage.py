"""Model files: one description in JSON and named arrays of numbers. Nothing in one can run.

Trained models are skops files. The packaged model holds the same content as NumPy's ``.npz``, because importing
skops takes longer than scoring a short recording.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecgsift import __version__
from ecgsift.config import Config
from ecgsift.errors import InputError
from ecgsift.io.writers import atomic_path
from ecgsift.models.calibration import Calibration
from ecgsift.models.model import Model
from ecgsift.models.predictor import Predictor

FORMAT = 1
PRETRAINED = Path(__file__).with_name("pretrained.npz")
TRUSTED_TYPES = frozenset({"builtins.dict", "builtins.list", "builtins.str", "numpy.ndarray"})
_MAX_BYTES = 2**30
_ADVICE = "Give --model a file written by `ecgsift train`, or leave it out."


def save_model(model: Model, path: str | Path) -> None:
    """Write a model: as ``.npz`` if the path ends so, else with skops."""
    description = {
        "format": FORMAT,
        "written_by": f"ecgsift {__version__}",
        "config": model.config.model_dump(mode="json"),
        "info": model.info,
        "calibration": {"windows": model.window_calibration, "beats": model.beat_calibration},
        "parts": {name: [part.kind, part.classes, part.columns] for name, part in model.parts.items()},
    }
    content: dict[str, Any] = {"description": np.frombuffer(json.dumps(description).encode(), dtype=np.uint8)}
    content |= {f"{name}.{key}": array for name, part in model.parts.items() for key, array in part.arrays.items()}
    with atomic_path(Path(path)) as temporary:
        if temporary.suffix == ".npz":
            np.savez_compressed(temporary, **content)
        else:
            import skops.io

            skops.io.dump(content, temporary, compression=zipfile.ZIP_DEFLATED)


def load_model(path: str | Path, name: str | None = None) -> Model:
    """Read a model file, and refuse one that is damaged, foreign or of a later format."""
    try:
        if Path(path).stat().st_size > _MAX_BYTES:
            raise InputError(f"{path}: this is too large to be an ecgsift model. {_ADVICE}")
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the model: {error.strerror}. {_ADVICE}") from None
    try:
        model = _assemble(_read_arrays(data, path), path, name or str(path), hashlib.sha256(data).hexdigest())
        _try_out(model)
    except InputError:
        raise
    except Exception:  # a damaged archive can fail in any way, in any of three libraries
        raise InputError(f"{path}: this is not an ecgsift model, or it is damaged. {_ADVICE}") from None
    return model


@cache
def load_pretrained() -> Model:
    """Return the model that comes with the package; docs/model-card.md describes it."""
    return load_model(PRETRAINED, "pretrained")


def _read_arrays(data: bytes, path: str | Path) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
            raise ValueError("too large")
        schema = json.loads(archive.read("schema.json")) if "schema.json" in archive.namelist() else None
    if schema is None:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            return dict(arrays)
    # skops trusts many more types than a model of ours holds.
    if foreign := sorted(set(_types(schema)) - TRUSTED_TYPES):
        raise InputError(
            f"{path}: this is not an ecgsift model: it holds {foreign[0][:80]!r}, so it was not loaded. {_ADVICE}"
        )
    import skops.io

    return skops.io.loads(data, trusted=sorted(TRUSTED_TYPES))


def _types(node: Any) -> Iterator[str]:
    if isinstance(node, dict):
        if node.keys() & {"__class__", "__module__", "__loader__"}:
            yield f"{node.get('__module__')}.{node.get('__class__')}"
            if node.get("__loader__") not in ("DictNode", "ListNode", "JsonNode", "TypeNode", "NdArrayNode"):
                yield str(node.get("__loader__"))
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from _types(child)


def _assemble(content: dict[str, np.ndarray], path: str | Path, name: str, digest: str) -> Model:
    description = json.loads(content.pop("description").tobytes())
    if description["format"] > FORMAT:
        raise InputError(
            f"{path}: the model has format {description['format']}, and this ecgsift reads up to {FORMAT}. "
            "Upgrade ecgsift, or train again."
        )
    parts = {
        part: Predictor(
            kind,
            tuple(classes),
            tuple(columns),
            {key.partition(".")[2]: array for key, array in content.items() if key.partition(".")[0] == part},
        )
        for part, (kind, classes, columns) in description["parts"].items()
    }
    windows, beats = (Calibration(*map(float, description["calibration"][key])) for key in ("windows", "beats"))
    config = Config.model_validate(description["config"])
    return Model(config, parts, dict(description["info"]), windows, beats, name, digest)


def _try_out(model: Model) -> None:
    """Fail now, rather than in the middle of a batch, if the arrays do not fit together."""
    columns = sorted({column for part in model.parts.values() for column in part.columns})
    blank = pd.DataFrame(np.zeros((1, len(columns))), columns=columns)
    prediction = model.predict(blank, blank, np.zeros(1, dtype=int))
    if not np.isfinite([*prediction.window_scores, *prediction.beat_scores, *prediction.af]).all():
        raise ValueError("not a number")
