"""Rebuild the artefact network. Needs the `networks` extra, and challenge-2017, svdb, vfdb and ludb in ECGSIFT_DATA."""

import artefact_sources as sources
import numpy as np
import torch
from artefact_strips import Strips

from ecgsift.datasets.catalog import load_dataset
from ecgsift.io.writers import write_bytes
from ecgsift.locations import data_dir
from ecgsift.parallel import Workers
from ecgsift.preprocess.artefacts import GRAPH
from ecgsift.training.networks import export_network, fit_network, make_network

STEPS = 10_000


def load_strips(workers: Workers) -> Strips:
    svdb, ludb = (load_dataset(name).entries for name in ("svdb", "ludb"))
    # Every third record of svdb and the even ones of LUDB are reserved for tests.
    reserved = (svdb[0].path.parent / "RECORDS").read_text().split()[::3]
    plan = [
        (0.36, sources.harvest_handheld, sources.list_handheld(data_dir())),
        (0.34, sources.harvest_holter, [entry.path for entry in svdb if entry.name not in reserved]),
        (0.17, sources.harvest_rhythms, [data_dir() / "vfdb" / name for name in sources.VFDB]),
        (0.11, sources.harvest_hospital, [entry.path for entry in ludb if int(entry.name) % 2]),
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

    torch.manual_seed(0)
    network = make_network(channels=1, classes=2, width=48, dilations=(1, 2, 4, 8, 1))
    fit_network(network, strips.batch, steps, report)
    return export_network(network, channels=1)


if __name__ == "__main__":
    with Workers(progress=True) as pool:
        training_strips = load_strips(pool)
    write_bytes(GRAPH, train(training_strips))
    print(f"Wrote {GRAPH}")
