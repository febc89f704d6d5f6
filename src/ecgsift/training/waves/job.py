"""The whole training of the wave network: on LUDB first, and then on what that first network labels too."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.cache import cached, digest_json
from ecgsift.datasets import cinc2017
from ecgsift.datasets.dataset import Entry
from ecgsift.labels import UNREADABLE
from ecgsift.parallel import Workers
from ecgsift.preprocess.filters import resample
from ecgsift.preprocess.waveform import RATE_HZ as NOISE_HZ
from ecgsift.training.data_choice import find_present, list_training_side
from ecgsift.training.records import digest_record
from ecgsift.training.torch_extra import require_torch
from ecgsift.training.waves.batches import Batches
from ecgsift.training.waves.composer import compose_lead
from ecgsift.training.waves.leads import MarkedLead, load_marked_leads
from ecgsift.training.waves.taught import Unmarked, label_strip, load_unmarked
from ecgsift.waves.network import RATE_HZ

STEPS = 4000
UNMARKED_DATA = ("svdb", cinc2017.NAME)
_FIRST_SHARE = 0.1  # of the steps, for the network that labels
_COMPOSED_PER_STEP = 1.5
_MOST_NORMAL = 700  # of the handheld recordings


@dataclass(frozen=True, eq=False)
class WaveData:
    """The leads of each marked record, strips without marks, and recorded noise."""

    records: list[list[MarkedLead]]
    unmarked: list[Unmarked]
    noises: list[Floats]


def train_waves(marked: Sequence[Entry], workers: Workers, steps: int = STEPS) -> bytes:
    """Return the ONNX graph of a network trained on these records of LUDB, and on CinC 2017 and svdb where present."""
    require_torch("wave")
    unmarked, noisy = _choose_unmarked()
    digest = digest_json([[digest_record(entry) for entry in (*marked, *unmarked, *noisy)], steps])
    return cached("networks", digest, lambda: fit_waves(load_wave_data(marked, unmarked, noisy, workers), steps))


def _choose_unmarked() -> tuple[list[Entry], list[Entry]]:
    """Return Holters and handheld recordings of known rhythm, and noisy ones. MIT-BIH and PTB-XL stay new to it."""
    sides = {dataset.name: list_training_side(dataset) for dataset in find_present(UNMARKED_DATA)}
    holters, handheld = (sides.get(name, []) for name in UNMARKED_DATA)
    normal, in_af, noisy = ([e for e in handheld if e.category == name] for name in ("normal", "AF", UNREADABLE))
    return [*holters, *normal[:_MOST_NORMAL], *in_af], noisy


def load_wave_data(
    marked: Sequence[Entry], unmarked: Sequence[Entry], noisy: Sequence[Entry], workers: Workers
) -> WaveData:
    def load_strips(entries: Sequence[Entry], description: str) -> list[Unmarked]:
        return [strip for strips in workers.map(load_unmarked, entries, description) for strip in strips]

    records = workers.map(load_marked_leads, marked, "Marked leads")
    noises = [resample(strip.signal.astype(float), RATE_HZ, NOISE_HZ) for strip in load_strips(noisy, "Noise")]
    return WaveData(records, load_strips(unmarked, "Other strips"), noises)


def fit_waves(data: WaveData, steps: int, seed: int = 0) -> bytes:
    from ecgsift.training.waves.network import train_wave_network

    rng = np.random.default_rng(seed)
    whole = [lead for leads in data.records for lead in leads if lead.marks_s]
    pairs = rng.integers(len(whole), size=(round(_COMPOSED_PER_STEP * steps), 2)) if whole else ()
    composed = [lead for own, donor in pairs if (lead := compose_lead(whole[own], whole[donor], rng))]
    make_batches = partial(Batches, data.records, composed, noises=data.noises, seed=seed)

    taught = []
    if data.unmarked:
        teacher = train_wave_network(make_batches([]), round(_FIRST_SHARE * steps), seed)
        taught = [label_strip(strip, teacher) for strip in data.unmarked]
    return train_wave_network(make_batches(taught), steps, seed)
