"""Model files: one description in JSON and named arrays of numbers. Nothing in one can run or read another file.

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
from typing import Any, cast

import numpy as np
import pandas as pd

from ecgsift import __version__
from ecgsift.config import Config
from ecgsift.errors import InputError
from ecgsift.features.beat_inputs import CHANNELS
from ecgsift.io.writers import atomic_path
from ecgsift.labels import UNCLEAR
from ecgsift.models.calibration import Calibration
from ecgsift.models.model import Model
from ecgsift.models.network import Network, find_unsafe_content
from ecgsift.models.predictor import Predictor
from ecgsift.preprocess.waveform import STEP, Waveform
from ecgsift.tasks import TASKS
from ecgsift.tasks.beats import BEAT_NETWORK, read_beats

FORMAT = 3
PRETRAINED = Path(__file__).with_name("pretrained.npz")
TRUSTED_TYPES = frozenset({"builtins.dict", "builtins.list", "builtins.str", "numpy.ndarray"})
_MAX_BYTES = 2**30
_ADVICE = "Give --model a file written by `ecgsift train`, or leave it out."


def save_model(model: Model, path: str | Path) -> None:
    """Write a model: as ``.npz`` if the path ends so, else with skops."""
    owners = {part: name for name, part in reversed(model.parts.items())}  # one network may serve several tasks
    stored = {name: part for name, part in model.parts.items() if owners[part] == name}
    description = {
        "format": FORMAT,
        "written_by": f"ecgsift {__version__}",
        "config": model.config.model_dump(mode="json"),
        "info": model.info,
        "marks": sorted(model.marks),
        "calibration": model.calibrations,
        "parts": {name: [part.kind, part.classes, part.columns] for name, part in stored.items()},
        "same_as": {name: owners[part] for name, part in model.parts.items() if name not in stored},
    }
    content: dict[str, Any] = {"description": np.frombuffer(json.dumps(description).encode(), dtype=np.uint8)}
    content |= {f"{name}.{key}": array for name, part in stored.items() for key, array in part.arrays.items()}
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
        if Path(path) != PRETRAINED:  # ours is tested, and checking a network takes longer than scoring a strip
            _check_networks(model, path)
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
    same_as = description.get("same_as", {})
    if strange := sorted({*description["parts"], *same_as} - {part for task in TASKS.values() for part in task.parts}):
        raise InputError(f"{path}: the model holds {strange[0][:80]!r}, a task that this ecgsift lacks. Upgrade it.")
    parts: dict[str, Predictor | Network] = {}
    for part, (kind, classes, columns) in description["parts"].items():
        arrays = {key.partition(".")[2]: array for key, array in content.items() if key.partition(".")[0] == part}
        if kind == Network.kind:
            parts[part] = Network(tuple(classes), arrays["graph"].tobytes())
        else:
            parts[part] = Predictor(kind, tuple(classes), tuple(columns), arrays)
    parts |= {part: parts[owner] for part, owner in same_as.items()}
    config = Config.model_validate(description["config"])
    if description["format"] == 1:  # those models learned to compare each beat with the ten minutes that it fell in
        config = config.updated({"features": {"context_s": 0}})
    lines = {key: Calibration(*map(float, line)) for key, line in description["calibration"].items()}
    windows, beats = lines.pop("windows"), lines.pop("beats")
    return Model(
        config,
        parts,
        dict(description["info"]),
        window_calibration=windows,
        beat_calibration=beats,
        task_calibrations=lines,
        name=name,
        digest=digest,
        marks=frozenset(description.get("marks", ())),
    )


def _check_networks(model: Model, path: str | Path) -> None:
    for part in model.parts.values():
        if isinstance(part, Network) and (content := find_unsafe_content(part.graph)):
            raise InputError(
                f"{path}: this is not an ecgsift model: its network holds {content}, so it was not loaded. {_ADVICE}"
            )


def _try_out(model: Model) -> None:
    """Fail now, rather than in the middle of a batch, if the arrays do not fit together."""
    if not model.tasks:
        raise ValueError("no task")
    network = model.parts.get(BEAT_NETWORK)
    if network and not np.isfinite(read_beats(cast(Network, network), np.zeros((CHANNELS, 2, 1)))).all():
        raise ValueError("not a chance for each class")
    for task in (TASKS[name] for name in model.tasks):
        if task.reads_waveform(model.parts):
            track = task.read_waveform(model.parts, Waveform(0, np.zeros((1, STEP)), np.zeros(0)))
            chances = track.chances_of(task.classes)
        else:
            columns = sorted({column for part in model.parts_of([task.name]).values() for column in part.columns})
            table = task.classify(model.parts, pd.DataFrame(0.0, [0], columns))
            chances = table.drop(columns=UNCLEAR if task.name == "conduction" else [], errors="ignore").to_numpy()
        if len(chances) != 1 or not np.isfinite(chances).all() or len(task.classes) not in (0, chances.shape[1]):
            raise ValueError("not a chance for each class")
