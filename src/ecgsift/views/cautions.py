"""The warnings that go with a summary: about the signal, the lead and the model."""

from collections.abc import Iterator
from typing import Any

from ecgsift.io.leads import standard_lead
from ecgsift.labels import UNCLEAR, UNREADABLE, WINDOW_CLASSES
from ecgsift.preprocess.readability import LONG_PAUSE_S
from ecgsift.tasks import TASKS
from ecgsift.timeline import Track
from ecgsift.views.words import clock, precise_duration

LOWEST_TRAINED_HZ = 100
# Under this chance, the side of a bundle branch block is little more than a guess.
SURE_SIDE = 0.8
_SWAPS = {
    "RA-LA": "The electrodes of the two arms",
    "RA-LL": "The electrodes of the right arm and the left leg",
    "unknown": "Two limb electrodes",
}


def list_warnings(
    summary: dict[str, Any], labeller: dict[str, Any], reversed_share: float, conduction: Track | None = None
) -> list[str]:
    """Return the warnings, given the `info` of the model that labelled the windows, and its conduction track."""
    nothing = f"Nothing could be read as an ECG. Check the lead, and that the rate is {summary['fs']:g} Hz."
    return [
        *_about_the_lead(summary, labeller.get("leads") or [], reversed_share),
        *describe_swapped_electrodes(summary),
        *_about_conduction(summary, conduction),
        *_about_own_leads(summary),
        *list_signal_warnings(summary),
        *([] if summary["beats"] or "VF" in summary["rhythms"] else [nothing]),
        *_about_the_model(summary["model_info"], labeller),
    ]


def list_signal_warnings(summary: dict[str, Any]) -> Iterator[str]:
    """Yield the warnings about long pauses, and about lost or unreadable signal."""
    yield from describe_long_pause(summary)
    yield from describe_lost_signal(summary)
    if unreadable := summary["window_counts"][UNREADABLE]:
        yield f"{unreadable} of {summary['windows']} windows are unreadable, and have no class or heart rate."


def describe_long_pause(summary: dict[str, Any]) -> Iterator[str]:
    """Yield a sentence on the longest pause, if it is a long one."""
    if (summary.get("longest_pause_s") or 0) >= LONG_PAUSE_S:
        length, start = precise_duration(summary["longest_pause_s"]), clock(summary["longest_pause_start_s"])
        yield f"No beat for {length} from {start}. Look at the trace: a stopped heart and a loose electrode look alike."


def describe_lost_signal(summary: dict[str, Any]) -> Iterator[str]:
    """Yield a sentence on how much signal is lost and where, if any is."""
    if count := summary.get("lost_stretches"):
        where = f"{precise_duration(summary['longest_lost_s'])} from {clock(summary['longest_lost_start_s'])}"
        if count > 1:
            where = f"{precise_duration(summary['lost_s'])} in {count:,} places, the longest {where}"
        yield f"The signal is lost (missing or constant) for {where}. What the heart did there is unknown."


def describe_swapped_electrodes(summary: dict[str, Any]) -> Iterator[str]:
    """Yield a sentence on the limb electrodes, if two of them look swapped."""
    if swap := summary.get("swapped_electrodes"):
        yield f"{_SWAPS[swap]} look swapped, which would make the axes and the limb leads wrong. Check the electrodes."


def _about_the_lead(summary: dict[str, Any], known: list[str], reversed_share: float) -> Iterator[str]:
    lead = summary["lead"]
    if known and standard_lead(lead) not in known:
        found = f"This is lead {lead}" if standard_lead(lead) else f"The file does not say which lead {lead!r} is"
        yield (
            f"{found}, and the model was trained on lead {' and '.join(known)}. "
            "On other leads, LBBB, RBBB and paced labels are less reliable."
        )
    if reversed_share >= 0.5:
        yield "The lead looks reversed, and was turned upright for scoring. Check the electrodes."


def _about_conduction(summary: dict[str, Any], conduction: Track | None) -> Iterator[str]:
    fs, counts = summary["fs"], summary["window_counts"]
    unclear = 0 if conduction is None else int((conduction.labels == UNCLEAR).sum())
    if unclear:
        cause = f"At {fs:g} Hz" if fs < LOWEST_TRAINED_HZ else "The lead has too little above 25 Hz, so"
        yield (
            f"{cause} the QRS is blurred in {unclear} of {summary['windows']} windows. A bundle branch block or pacing "
            f"cannot be told there, and none is reported. Record at {LOWEST_TRAINED_HZ} Hz or more, with any low-pass "
            "at 40 Hz or more."
        )
    elif fs < LOWEST_TRAINED_HZ:
        yield (
            f"At {fs:g} Hz the QRS is blurred, and may pass for a block. The model knows {LOWEST_TRAINED_HZ} Hz and up."
        )
    if conduction is not None and UNCLEAR in conduction.classes and counts["LBBB"] + counts["RBBB"]:
        sides = conduction.chances_of(["LBBB", "RBBB"]).sum(axis=0)
        if sides.max() < SURE_SIDE * sides.sum():
            yield "The QRS is wide, but this recording cannot tell a left bundle branch block from a right one."


def _about_own_leads(summary: dict[str, Any]) -> Iterator[str]:
    info = summary["model_info"]
    task, known = info.get("task", "windows"), info.get("leads")
    if task != "windows" and known and standard_lead(summary["lead"]) not in known:
        yield f"Your model's {task} label was learnt on lead {' and '.join(known)}, and this is {summary['lead']}."


def _about_the_model(info: dict[str, Any], labeller: dict[str, Any]) -> Iterator[str]:
    if unknown := [name for name in WINDOW_CLASSES if name not in labeller.get("classes", WINDOW_CLASSES)]:
        yield (
            f"The model was trained without {', '.join(unknown)} windows, and will call them something else. "
            "--model pretrained knows all six classes."
        )
    task = info.get("task", "windows")
    expected = TASKS[task].classes if task != "windows" and task in TASKS and not TASKS[task].has_network else ()
    if unlearnt := [name for name in expected if name not in info.get("classes", expected)]:
        yield f"Your model's {task} label was learnt without {', '.join(unlearnt)}, and will miss those."
    if info.get("simulated"):
        yield "The model was trained on simulated signals: its labels say little about real recordings."
    if "held_out_macro_f1" in info:
        yield (
            "The model's accuracy is from its own training patients, and is optimistic. "
            f"With patients held out, its macro-F1 is {info['held_out_macro_f1']:.2f}."
        )
    elif info.get("split") == "mixed":
        yield "The model was tested on its own training patients: its accuracy and confidences are optimistic."
