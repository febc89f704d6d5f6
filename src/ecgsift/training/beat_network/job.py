"""One fit of the beat network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgsift.cache import cached, digest_arrays, digest_json
from ecgsift.labels import BEAT_CLASSES
from ecgsift.models.network import Network
from ecgsift.training.beat_network.strips import StripMaker
from ecgsift.training.rhythm_network.donors import collect_donors
from ecgsift.training.rhythm_network.job import NetworkJob

_REAL_PER_STEP, _SIMULATED_PER_STEP = 0.75, 0.85  # strips
# A small data set gets fewer batches, or its patients would be learnt by heart.
_SECONDS_PER_STEP, _FEWEST_STEPS = 20, 60


@dataclass(frozen=True, eq=False)
class BeatNetworkJob(NetworkJob):
    @cached_property
    def digest(self) -> str:
        return digest_json([super().digest, digest_arrays(record.beat_classes for record in self.records)])

    def run(self) -> Network:
        return Network(BEAT_CLASSES, cached("networks", self.digest, self._train_graph))

    def _train_graph(self) -> bytes:
        from ecgsift.training.beat_network.network import train_beat_network

        seconds, rng = sum(record.duration_s for record in self.records), np.random.default_rng(self.seed)
        steps = min(self.most_steps, max(round(seconds / _SECONDS_PER_STEP), _FEWEST_STEPS))
        maker = StripMaker(collect_donors(self.records, rng), rng)
        strips = maker.cut(self.records, round(_REAL_PER_STEP * steps))
        strips += maker.simulate(self.timings, round(_SIMULATED_PER_STEP * steps))
        return train_beat_network(strips, steps, self.seed)
