"""One fit of the rhythm network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from ecgsift.cache import cached, digest_arrays, digest_json
from ecgsift.config import Config
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.models.network import Network
from ecgsift.parallel import Workers
from ecgsift.training.records import digest_record, start_reference
from ecgsift.training.rhythm_network.batches import BATCH_S, Batches
from ecgsift.training.rhythm_network.donors import collect_donors
from ecgsift.training.rhythm_network.leads import LabelledLeads, has_rhythm_labels, load_leads
from ecgsift.training.rhythm_network.strips import simulate_strips
from ecgsift.training.timings import Timing, load_timings
from ecgsift.training.torch_extra import require_torch

if TYPE_CHECKING:
    from ecgsift.training.networks import Weights

NETWORK_PARTS = ("rhythm", "change", "category", "blocked")  # of a model, which are all this one network
_STRIPS_PER_STEP = 3
# More passes than this over a small data set would only teach its patients by heart.
_MOST_PASSES = 150
_FEWEST_STEPS = 200


@dataclass(frozen=True, eq=False)
class NetworkJob:
    """The records under their files' digests, and `timings` from records that have only annotations.

    With a `base`, it tunes the network of that job.
    """

    by_digest: Mapping[str, LabelledLeads]
    timings: Sequence[Timing]
    most_steps: int
    seed: int
    base: "NetworkJob | None" = None

    @property
    def records(self) -> list[LabelledLeads]:
        """In an order that does not depend on how they were listed."""
        return [self.by_digest[digest] for digest in sorted(self.by_digest)]

    @cached_property
    def digest(self) -> str:
        labels = [[record.category, digest_arrays([record.possible])] for record in self.records]
        timings = digest_arrays(field for timing in self.timings for field in timing)
        settings = [self.most_steps, self.seed, self.base and self.base.digest]
        return digest_json([sorted(self.by_digest), labels, timings, settings])

    @property
    def size(self) -> int:
        return sum(record.leads.size for record in self.records)

    def tuned(self, further: "NetworkJob", share: float) -> "NetworkJob":
        """Return the job that tunes this one's network on `further` records too, for a `share` of its batches."""
        steps = max(round(share * self.most_steps), 1)
        return NetworkJob({**self.by_digest, **further.by_digest}, self.timings, steps, self.seed, base=self)

    def run(self) -> Network:
        from ecgsift.training.networks import export_network
        from ecgsift.training.rhythm_network.network import OUTPUTS, RhythmDesign

        return Network(OUTPUTS, export_network(RhythmDesign(), self.fit()))

    def fit(self) -> "Weights":
        """Return the network's weights. Cached."""
        return cached("networks", self.digest, self._train)

    def _train(self) -> "Weights":
        from ecgsift.training.rhythm_network.network import fit_rhythm_network

        start, rng = self.base.fit() if self.base else None, np.random.default_rng([self.seed, self.base is not None])
        seconds = sum(record.duration_s for record in self.records)
        steps = min(self.most_steps, max(round(_MOST_PASSES * seconds / BATCH_S), _FEWEST_STEPS))
        donors = collect_donors(self.records, rng)
        strips = simulate_strips(_STRIPS_PER_STEP * steps, donors, self.timings, rng) if donors.sinus else []
        if self.base and donors.sinus:  # the second training is the one against false alarms
            strips += simulate_strips(steps, donors, self.timings, rng, misleads=True)
        return fit_rhythm_network(Batches([*self.records, *strips], donors.noises, self.seed), steps, self.seed, start)


def plan_network(datasets: Sequence[Dataset], config: Config, workers: Workers) -> NetworkJob:
    """Return the job for every labelled record of these data sets, without the features that a `Corpus` computes."""
    require_torch("rhythm")
    by_digest: dict[str, LabelledLeads] = {}
    timings: list[Timing] = []
    for dataset in datasets:
        if dataset.has_signals:
            load = partial(_load, labels_windows=dataset.labels_windows, labels_beats=dataset.labels_beats)
            entries = filter(has_rhythm_labels, dataset.entries)
            by_digest.update(workers.map(load, entries, f"Rhythms of {dataset.name}"))
        else:
            timings += load_timings(dataset, workers)
    return NetworkJob(by_digest, timings, config.models.network_steps, config.training.seed)


def _load(entry: Entry, labels_windows: bool, labels_beats: bool) -> tuple[str, LabelledLeads]:
    digest = digest_record(entry)
    return digest, load_leads(entry, start_reference(entry, labels_windows, labels_beats), digest)
