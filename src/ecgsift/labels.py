"""The names of window classes, beat classes, rhythms and categories."""

WINDOW_CLASSES = ("normal", "LBBB", "RBBB", "PVC", "APB", "paced")
# How a window's usual beats are conducted: normal, PVC and APB windows are all narrow.
CONDUCTION_CLASSES = ("narrow", "LBBB", "RBBB", "paced")
UNREADABLE = "unreadable"
UNCLEAR = "unclear"  # conduction that the lead is too blurred to show
BEAT_CLASSES = ("N", "S", "V", "F", "Q")
RHYTHMS = (
    *("sinus", "AF", "flutter", "SVT", "bigeminy", "trigeminy", "VT", "VF", "asystole", "AV_block", "paced"),
    *("other", UNREADABLE),
)
# The one answer for a recording.
CATEGORIES = ("normal", "AF", "other", UNREADABLE)

# What WFDB annotations call each rhythm. The first name is the one that is written.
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
    "AV_block": ("BII", "B3"),
    "paced": ("P", "PM"),
    "other": ("OTHER", "NOD", "J", "IVR", "VER", "HGEA"),
    UNREADABLE: ("NOISE",),
}

# Every WFDB symbol that is a beat, grouped as by de Chazal et al. (2004).
AAMI_CLASS = {
    symbol: name
    for name, symbols in {"N": "NLRBej", "S": "AaJSn", "V": "VrE", "F": "F", "Q": "/fQ?"}.items()
    for symbol in symbols
}
