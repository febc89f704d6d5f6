"""The rhythm network: each step's rhythm, whether it changes there, and evidence on the category. It needs PyTorch."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, max_pool1d

from ecgsift.arrays import Floats
from ecgsift.labels import CATEGORIES
from ecgsift.tasks.rhythm_truth import LEARNT_KINDS, as_possible
from ecgsift.training.networks import Residual, Weights, fit_network, plain, residual
from ecgsift.training.rhythm_network.batches import EVENTS, Batch, Batches

_GROUPS = (LEARNT_KINDS, ("change",), [f"category {name}" for name in CATEGORIES], [f"event {e}" for e in EVENTS])
OUTPUTS = tuple(name for group in _GROUPS for name in group)
# The databases draw the border within each pair differently, so a mistake there counts for less.
_PAIRS = np.array([as_possible(pair) for pair in (("AF", "flutter"), ("VT", "VF"), ("second_degree", "complete"))])
_SAME_PAIR = (_PAIRS.T @ _PAIRS | np.eye(len(LEARNT_KINDS), dtype=bool)).astype(np.float32)
_WITHIN_PAIR_WEIGHT = 0.4
_VENTRICULAR_WEIGHT = 2.0  # a miss is worse than a false alarm, and short runs are few steps
_CHANGE_WEIGHT, _CATEGORY_WEIGHT, _EVENT_WEIGHT = 2.0, 0.8, 2.0
_CHANGE_STEPS = 2  # either way from a change, which no two cardiologists put in the same place


class RhythmDesign:
    """Layers at 20, 10 and 5 steps a second see the waves, and one at a step a second sees 15 s either way."""

    channels = 3

    def build(self) -> nn.Module:
        context = nn.Sequential(
            plain(64, 128, 5, stride=5), *residual(128, 1, 2, 4, 8), nn.ConvTranspose2d(128, 64, (1, 5), (1, 5))
        )
        last = nn.Conv2d(64, len(OUTPUTS), 1)
        with torch.no_grad():  # it starts without an opinion, and knowing that changes and events are rare
            last.weight.zero_()
            last.get_parameter("bias").copy_(
                torch.tensor([-3.0 * name.startswith(("change", "event")) for name in OUTPUTS])
            )
        return nn.Sequential(
            plain(self.channels, 32, 21, stride=5),
            *residual(32, 1),
            plain(32, 64, 5, stride=2),
            *residual(64, 2),
            plain(64, 64, 5, stride=2),
            *residual(64, 1, 2, 4, 8),
            Residual(context),
            *residual(64, 1, 2, 4),
            last,
        )


def fit_rhythm_network(batches: Batches, steps: int, seed: int, start: Weights | None = None) -> Weights:
    """Return the weights after `steps` batches. Those of an earlier `start` are only tuned."""

    def draw_batch() -> tuple[Floats, Batch]:
        batch = batches.draw()
        return batch.inputs, batch

    return fit_network(RhythmDesign(), draw_batch, _loss, steps, seed, start=start, orthogonal=True)


def _loss(scores: Tensor, batch: Batch) -> Tensor:
    rhythms, change, evidence, events = scores.split([len(group) for group in _GROUPS], dim=1)
    possible = torch.from_numpy(batch.possible)
    in_pair = torch.from_numpy(_SAME_PAIR) @ possible.float() > 0
    # As in `tasks.category`: one odd moment can decide a recording's category.
    pooled = evidence.masked_fill(torch.from_numpy(~batch.is_real)[:, None], -1e4).logsumexp(dim=2)
    categories = torch.from_numpy(batch.categories)
    category_loss = cross_entropy(pooled, categories, ignore_index=-1, reduction="sum", label_smoothing=0.03)
    return (
        _rhythm_loss(rhythms, possible, in_pair)
        + _CHANGE_WEIGHT * _known_loss(change[:, 0], _find_changes(possible))
        + _CATEGORY_WEIGHT * category_loss / len(pooled)
        + _EVENT_WEIGHT * _known_loss(events, torch.from_numpy(batch.events))
    )


def _rhythm_loss(scores: Tensor, possible: Tensor, in_pair: Tensor) -> Tensor:
    """Return the surprise at the rhythm being any of those that are possible."""
    chances = scores.softmax(dim=1)
    is_ventricular = ~possible[:, torch.from_numpy(~as_possible(["VT", "VF"]))].any(dim=1)
    exact, loose = ((chances * each).sum(dim=1).add(1e-9).log() for each in (possible, in_pair))
    weights = torch.where(is_ventricular, _VENTRICULAR_WEIGHT, 1)
    return -(weights * (_WITHIN_PAIR_WEIGHT * exact + (1 - _WITHIN_PAIR_WEIGHT) * loose)).mean()


def _find_changes(possible: Tensor) -> Tensor:
    """Return 1 near a step that shares no rhythm with the next, 0 where one rhythm goes on, and else NaN."""

    def near(is_chosen: Tensor) -> Tensor:
        return max_pool1d(is_chosen.float(), 2 * _CHANGE_STEPS + 1, 1, _CHANGE_STEPS) > 0

    before = torch.cat([possible[..., :1], possible[..., :-1]], dim=2)
    is_open = near(possible.sum(dim=1) > 1)
    return torch.where(near(~(possible & before).any(dim=1)), 1, torch.where(is_open, torch.nan, 0))


def _known_loss(scores: Tensor, truth: Tensor) -> Tensor:
    return binary_cross_entropy_with_logits(scores, truth.nan_to_num(), (~truth.isnan()).float())
