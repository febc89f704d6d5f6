"""Philips Sierra ECG XML, 1.03 and 1.04. sierraecg decodes the XLI compression.

Its `read_file` is not used, since it gives no amplitudes, knows only twelve-lead files, and trusts the stated sizes.
"""

import struct
from base64 import b64decode
from collections.abc import Iterator
from itertools import islice
from xml.etree.ElementTree import Element

import numpy as np

from ecgsift.io.channels import FileSource, Request
from ecgsift.io.clinical.fields import number, numbers
from ecgsift.io.clinical.waveforms import NO_RHYTHM, Strip, lead_name, open_strips
from ecgsift.io.formats import WAY_OUT
from ecgsift.io.libraries import import_extra, parsing
from ecgsift.io.limb_leads import LIMB_LEADS
from ecgsift.io.limits import Unreadable, check_channels
from ecgsift.io.truncation import check_claim

_TWELVE_LEADS = (*LIMB_LEADS, "V1", "V2", "V3", "V4", "V5", "V6")
_RESIDUALS = ("III", "aVR", "aVL", "aVF")  # XLI stores only how these differ from what I and II give
_CHUNK_HEADER = struct.Struct("<I2xh")  # the size in bytes, and the first difference
_MAX_XLI_SAMPLES = 2_000_000  # five minutes of twelve leads; the decoder is slow
_TOO_LONG = f"it has more than the limit of {_MAX_XLI_SAMPLES:,} compressed samples. {WAY_OUT}"
_LONGEST_CALIBRATION_S = 1.2


def open_philips(request: Request, document: Element) -> FileSource:
    waveforms = document.find(".//parsedwaveforms")
    if waveforms is None or not (waveforms.text or "").strip():
        raise Unreadable(NO_RHYTHM)
    # Version 1.04 describes the stored samples in attributes, and 1.03 only the acquisition.
    settings = {field.tag: field.text or "" for field in document.iterfind(".//signalcharacteristics/*")}
    settings |= waveforms.attrib
    with parsing("Philips XML"):
        fs = number(settings.get("samplespersecond") or settings.get("samplingrate"))
        length = round(number(settings.get("durationperchannel")) * fs / 1000)
        names, digital = _decode(request, waveforms.text or "", settings, _lead_names(settings), length)
        scale = number(settings.get("resolution") or settings.get("signalresolution"))
        signals = (_without_calibration(digital, fs) - number(settings.get("signaloffset"))) * (scale or 1.0)
    unit = "uV" if scale else ""
    return open_strips(request, [[Strip(n, unit, fs or None, v) for n, v in zip(names, signals, strict=True)]])


def _lead_names(settings: dict[str, str]) -> list[str]:
    labels = settings.get("leadlabels", "").split()
    stated = (settings.get(name) for name in ("numberofleads", "numberchannelsvalid", "numberchannelsallocated"))
    count = int(number(next(filter(None, stated), None), len(labels) or len(_TWELVE_LEADS)))
    check_channels(count)
    if not labels and settings.get("acquisitiontype", "STD-12").strip().upper().endswith(("-12", "-15", "-WIRE")):
        labels = list(_TWELVE_LEADS)
    return [lead_name(label) for label in (labels + [""] * count)[:count]]


def _decode(
    request: Request, text: str, settings: dict[str, str], names: list[str], length: int
) -> tuple[list[str], np.ndarray]:
    """Return the leads that are stored in full, and their samples as (leads, samples)."""
    flag = settings.get("compressflag", "").casefold()
    method = settings.get("compression") or settings.get("compressmethod") or ("XLI" if flag == "true" else "")
    if flag == "false" or method.casefold() in ("", "none", "uncompressed"):
        if settings.get("dataencoding", "").casefold() == "plain":
            values = numbers(text)
        else:
            values = np.frombuffer(b64decode(text), "<u2" if settings.get("signalsigned") == "False" else "<i2")
        length = length or len(values) // len(names)
        check_claim(request, len(names), len(values) // length, "leads")
        names = names[: len(values) // length]
        return names, values[: len(names) * length].reshape(len(names), length).astype(np.float64)
    if method.upper() != "XLI":
        raise Unreadable(f"its samples are compressed by another method than XLI. {WAY_OUT}")
    if length * len(names) > _MAX_XLI_SAMPLES:
        raise Unreadable(_TOO_LONG)
    chunks = list(islice(_split_chunks(b64decode(text)), len(names)))
    check_claim(request, len(names), len(chunks), "leads")
    skipped = _RESIDUALS if names[:2] == ["I", "II"] else ()
    kept = [(name, chunk) for name, chunk in zip(names, chunks, strict=False) if name not in skipped]
    leads = [_decode_xli(*chunk, _MAX_XLI_SAMPLES // len(names)) for _, chunk in kept]
    held = min(map(len, leads))
    check_claim(request, length, held)
    return [name for name, _ in kept], np.array([lead[: min(held, length or held)] for lead in leads], np.float64)


def _split_chunks(content: bytes) -> Iterator[tuple[bytes, int]]:
    position = 0
    while position + _CHUNK_HEADER.size <= len(content):
        size, first = _CHUNK_HEADER.unpack_from(content, position)
        position += _CHUNK_HEADER.size + size
        if position <= len(content):
            yield content[position - size : position], first


def _decode_xli(chunk: bytes, first: int, max_samples: int) -> np.ndarray:
    xli = import_extra("sierraecg.xli", "compressed Philips XML")
    decoded = list(islice(iter(xli.LzwDecoder(chunk, bits=10).read, -1), 2 * max_samples + 1))
    if len(decoded) > 2 * max_samples:
        raise Unreadable(_TOO_LONG)
    return xli.xli_decode_deltas(decoded + [0] * (len(decoded) % 2), first)


def _without_calibration(digital: np.ndarray, fs: float) -> np.ndarray:
    """Drop the 1 mV pulse that ends many files and would pass for a beat. It is the same in every live lead."""
    live = digital[np.ptp(digital, axis=1) > 0]
    if len(live) < 2:
        return digital
    differs = (live != live[0]).any(axis=0)
    tail = int(differs[::-1].argmax())
    has_pulse = 0 < tail <= _LONGEST_CALIBRATION_S * fs and np.ptp(live[0, -tail:]) > 0
    return digital[:, :-tail] if has_pulse else digital
