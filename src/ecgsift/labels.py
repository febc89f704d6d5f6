"""The names of window classes, beat classes, rhythms and categories."""

WINDOW_CLASSES = ("normal", "LBBB", "RBBB", "PVC", "APB", "paced")
# How a window's usual beats are conducted: normal, PVC and APB windows are all narrow.
CONDUCTION_CLASSES = ("narrow", "LBBB", "RBBB", "paced")
UNREADABLE = "unreadable"
SURE = 0.7  # an episode with less confidence is called possible
UNCLEAR = "unclear"  # conduction that the lead is too blurred to show
# These count as narrow in a window's label. The last is a wide QRS without the shape of either block.
LESSER_BLOCKS = ("incomplete_LBBB", "incomplete_RBBB", "nonspecific")
CONDUCTION_LABELS = (*CONDUCTION_CLASSES, UNCLEAR, *LESSER_BLOCKS)
BEAT_CLASSES = ("N", "S", "V", "F", "Q")
RHYTHMS = (
    *("sinus", "AF", "flutter", "SVT", "bigeminy", "trigeminy", "VT", "VF", "asystole", "AV_block", "paced"),
    *("other", UNREADABLE),
)
_REFINED = {
    "AV_block": ("Wenckebach", "second_degree", "complete"),
    "other": ("junctional", "ectopic_atrial", "idioventricular"),
}
# An episode's `kind` refines its rhythm, or repeats it.
RHYTHM_OF_KIND = {kind: rhythm for rhythm in RHYTHMS for kind in (rhythm, *_REFINED.get(rhythm, ()))}
KINDS = tuple(RHYTHM_OF_KIND)
# Cardiologists draw the borders within a family differently, so an episode's confidence is that of its whole family.
FAMILY_OF_KIND = {kind: {"flutter": "AF", "VF": "VT", "other": kind}.get(of, of) for kind, of in RHYTHM_OF_KIND.items()}
# The one answer for a recording.
CATEGORIES = ("normal", "AF", "other", UNREADABLE)

# What WFDB annotations call each kind of rhythm. The first name is the one that is written.
# WFDB has no name for Wenckebach or an ectopic atrial rhythm, so those two are ours.
WFDB_RHYTHMS = {
    "sinus": ("N", "NSR", "SBR", "BI", "PREX", "AB"),
    "AF": ("AFIB", "AF"),
    "flutter": ("AFL",),
    "SVT": ("SVTA",),
    "bigeminy": ("B",),
    "trigeminy": ("T",),
    "VT": ("VT",),
    "VF": ("VF", "VFIB", "VFL"),
    "asystole": ("ASYS",),
    "AV_block": ("BII",),
    "Wenckebach": ("WENCK",),
    "second_degree": ("BII",),
    "complete": ("B3",),
    "paced": ("P", "PM"),
    "other": ("OTHER", "HGEA"),
    "junctional": ("NOD", "J"),
    "ectopic_atrial": ("EAR",),
    "idioventricular": ("IVR", "VER"),
    UNREADABLE: ("NOISE",),
}

# Every WFDB symbol that is a beat, grouped as by de Chazal et al. (2004).
AAMI_CLASS = {
    symbol: name
    for name, symbols in {"N": "NLRBej", "S": "AaJSn", "V": "VrE", "F": "F", "Q": "/fQ?"}.items()
    for symbol in symbols
}
