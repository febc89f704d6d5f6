"""Fixed record lists of the MIT-BIH Arrhythmia Database."""


def _records(names: str) -> tuple[str, ...]:
    return tuple(names.split())


# The training and test halves of de Chazal et al. (2004). The four paced records are in neither.
DS1 = _records("101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230")
DS2 = _records("100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234")

# Each fold has one LBBB and one paced patient.
FOLDS = (
    _records("100 102 105 109 112 116 118 122 205 215 228 232"),
    _records("101 104 106 111 113 117 123 124 208 209 219 230"),
    _records("103 107 108 114 119 200 207 210 212 221 222 233"),
    _records("115 121 201 202 203 213 214 217 220 223 231 234"),
)
RECORDS = tuple(sorted(name for fold in FOLDS for name in fold))
SAME_PATIENT = {"202": "201"}


def is_shared_tape(header: str) -> bool:
    """Tell whether a header is that of record 201 or 202, under any name, by its tape line or its signal checksum."""
    return any(mark in " ".join(header.split()) for mark in ("68 M 1960 2851", " 972 -519 0 ", " 1024 -29350 0 "))
