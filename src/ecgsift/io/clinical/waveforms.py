"""From the strips that a cart stores to leads on one time axis."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.io.channels import Channel, FileSource, Request, build_source, choose_channels, distinct, settle_rate
from ecgsift.io.decoded import InMemory
from ecgsift.io.leads import standard_lead
from ecgsift.io.limb_leads import add_limb_leads
from ecgsift.io.limits import Unreadable, check_channels, check_gaps, check_rate
from ecgsift.io.names import Kind
from ecgsift.io.parts import Opened, numbered_parts

NO_RHYTHM = "it holds no rhythm strip, only a median beat or no samples at all. Export it with its rhythm waveform."
_OTHER_LEADS = re.compile(r"V[1-9]R?|V?[XYZ]|C[CMHSR][1-7]|MCL[1-6]?|ES|AS|AI|A[1-4]")
_MISSING = -32768  # how 16-bit formats mark a lead that is off


@dataclass(frozen=True, eq=False)
class Strip:
    """A stretch of one channel. `name` is safe to show, `values` are in `unit`, and `fs` is in Hz if stated."""

    name: str
    unit: str
    fs: float | None
    values: Floats
    start_s: float = 0.0
    kind: Kind = Kind.ECG


def lead_name(label: str) -> str:
    """Return the lead that a label spells, or ``ECG``. No other text of the file is shown."""
    bare = re.sub(r"(?i)^(mdc_ecg_)?lead[\s_]*", "", label.strip()).upper()
    if bare.replace(" ", "") in ("-AVR", "\u2212AVR", "AVRNEG"):
        return "aVRneg"  # Cabrera's lead, which must not pass for aVR
    bare = re.sub(r"^C(?=\dR?$)", "V", bare)  # the European names of the chest leads
    return bare if _OTHER_LEADS.fullmatch(bare) else standard_lead(bare) or "ECG"


def mark_missing(digital: np.ndarray) -> Floats:
    return np.where(digital == _MISSING, np.nan, digital)


def open_groups(request: Request, groups: Sequence[Sequence[Strip]]) -> Opened:
    """Groups that all have the same leads are recordings of their own. Any others are columns of one printout."""
    if len(groups) > 1 and len({tuple(strip.name for strip in group) for group in groups}) == 1:
        return numbered_parts([partial(open_strips, groups=[group]) for group in groups])
    return open_strips(request, groups)


def open_strips(request: Request, groups: Sequence[Sequence[Strip]]) -> FileSource:
    """Join the strips of each lead across the groups, each at its own time, and derive missing limb leads."""
    pieces: dict[tuple[str, float | None], list[Strip]] = {}
    for group in groups:
        check_channels(len(group))
        for name, strip in zip(distinct([strip.name for strip in group]), group, strict=True):
            if len(strip.values):
                pieces.setdefault((name, strip.fs), []).append(strip)
    if not pieces:
        raise Unreadable(NO_RHYTHM)
    check_channels(len(pieces))
    leads, rates = list(pieces.values()), [fs for _, fs in pieces]
    channels = [
        Channel(name, strips[0].unit, strips[0].kind, per_frame=rates.index(strips[0].fs))  # equal for equal rates
        for name, strips in zip(distinct([name for name, _ in pieces]), leads, strict=True)
    ]
    chosen = choose_channels(channels, request)
    stated = rates[chosen[0]]
    fs = settle_rate(stated, request)
    check_rate(fs)
    placed = _place({i: leads[i] for i in chosen}, stated or fs)
    if partial_leads := [channels[i].name for i in chosen if np.isnan(placed[i]).any()]:
        request.warn(f"Part of the recording is missing in {', '.join(partial_leads)}, and is read as a gap.")
    source = build_source(request, channels, chosen, InMemory(placed), len(placed[chosen[0]]), fs)
    return add_limb_leads(source)


def _place(leads: dict[int, list[Strip]], fs: float) -> dict[int, Floats]:
    strips = [strip for lead in leads.values() for strip in lead]
    origin_s = np.min([strip.start_s for strip in strips])
    length = np.max([np.rint((strip.start_s - origin_s) * fs) + len(strip.values) for strip in strips])
    recorded = sum(len(strip.values) for strip in strips) // len(leads)
    check_gaps(length - recorded, recorded, fs, len(leads))
    placed = {i: np.full(int(length), np.nan) for i in leads}
    for i, lead in leads.items():
        if len({strip.unit for strip in lead}) > 1:
            raise Unreadable("a lead changes its unit from one strip to the next. Export each strip alone.")
        for strip in sorted(lead, key=lambda strip: len(strip.values)):  # the rhythm strip overwrites its excerpt
            first = int(np.rint((strip.start_s - origin_s) * fs))
            placed[i][first : first + len(strip.values)] = strip.values
    return placed
