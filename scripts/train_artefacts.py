"""Rebuild the artefact network. Needs the `networks` extra, and challenge-2017, svdb, vfdb and ludb in ECGSIFT_DATA."""

import artefact_sources as sources
import numpy as np
import torch
from artefact_strips import Strips

from ecgsift.arrays import Floats
from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.dataset import Entry
from ecgsift.io.writers import write_bytes
from ecgsift.parallel import Workers
from ecgsift.preprocess.artefacts import GRAPH
from ecgsift.training.data_choice import list_training_side
from ecgsift.training.networks import Shape, export_network, fit_network

STEPS = 10_000
SHAPE = Shape(channels=1, outputs=2, fine_width=32, width=48, dilations=(1, 2, 4, 8, 1))


def list_training_records(name: str) -> list[Entry]:
    return list_training_side(load_dataset(name))


def load_strips(workers: Workers) -> Strips:
    plan = [
        (0.36, sources.harvest_handheld, list_training_records("challenge-2017")),
        (0.34, sources.harvest_holter, [entry.path for entry in list_training_records("svdb")]),
        (0.17, sources.harvest_rhythms, [entry.path for entry in list_training_records("vfdb")]),
        (0.11, sources.harvest_hospital, [entry.path for entry in list_training_records("ludb")]),
        (0.02, sources.harvest_simulated, range(56)),
    ]
    groups = [workers.map(harvest, items, harvest.__name__) for _, harvest, items in plan]
    noises = [noise for group in groups for found in group for noise in found.noises]
    return Strips(
        groups=[[lead for found in group for lead in found.leads] for group in groups],
        shares=[share for share, _, _ in plan],
        noises=[noise for noise in noises if np.quantile(sources.measure_noise(noise, sources.RATE_HZ), 0.8) > 0.4],
        ectopics=[beat for group in groups for found in group for beat in found.ectopics],
        rng=np.random.default_rng(0),
    )


def train(strips: Strips, steps: int = STEPS) -> bytes:
    losses = []

    def report(step: int, loss: float) -> None:
        losses.append(loss)
        if step % 500 == 499:
            print(f"step {step + 1}: loss {np.mean(losses[-500:]):.4f}")

    return export_network(SHAPE, fit_network(SHAPE, strips.batch, cross_entropy, steps, report=report))


def cross_entropy(scores: torch.Tensor, shares: Floats) -> torch.Tensor:
    """The shares of a step add up to 1, or to 0 where its class is unknown."""
    return -(torch.from_numpy(shares) * scores.log_softmax(dim=1)).sum() / max(shares.sum(), 1)


if __name__ == "__main__":
    with Workers(progress=True) as pool:
        training_strips = load_strips(pool)
    write_bytes(GRAPH, train(training_strips))
    print(f"Wrote {GRAPH}")
