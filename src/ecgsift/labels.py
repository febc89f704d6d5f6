"""The names of window classes and beat classes."""

WINDOW_CLASSES = ("normal", "LBBB", "RBBB", "PVC", "APB", "paced")
# How a window's usual beats are conducted: normal, PVC and APB windows are all narrow.
CONDUCTION_CLASSES = ("narrow", "LBBB", "RBBB", "paced")
UNREADABLE = "unreadable"
UNCLEAR = "unclear"  # conduction that the lead is too blurred to show
BEAT_CLASSES = ("N", "S", "V", "F", "Q")

# Every WFDB symbol that is a beat, grouped as by de Chazal et al. (2004).
AAMI_CLASS = {
    symbol: name
    for name, symbols in {"N": "NLRBej", "S": "AaJSn", "V": "VrE", "F": "F", "Q": "/fQ?"}.items()
    for symbol in symbols
}
