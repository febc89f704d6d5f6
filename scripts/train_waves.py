"""Rebuild the wave network. Needs the `networks` extra, and ludb, challenge-2017 and svdb in ECGSIFT_DATA."""

from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.splits import without_reserved
from ecgsift.io.writers import write_bytes
from ecgsift.parallel import Workers
from ecgsift.training.waves.job import UNMARKED_DATA, train_waves
from ecgsift.waves.network import GRAPH

if __name__ == "__main__":
    for name in UNMARKED_DATA:  # training would go on without them
        load_dataset(name)
    with Workers(progress=True) as workers:
        write_bytes(GRAPH, train_waves(without_reserved(load_dataset("ludb")).entries, workers))
    print(f"Wrote {GRAPH}")
