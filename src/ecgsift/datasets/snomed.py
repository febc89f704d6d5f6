"""A record's rhythm and class, from the SNOMED CT codes of the CinC Challenge 2021's tables of diagnoses."""

from collections.abc import Set

_SINUS = ("426783006", "427393009", "427084000", "426177001")  # plain, with arrhythmia, fast and slow
_PACED = ("10370003", "251266004", "251268003")  # any pacing, ventricular and atrial
_PVC = ("164884008", "427172004", "17338001")
_PAC = ("284470004", "63593006")
# The first that a record has is its rhythm, so a block comes before the escape rhythm that it causes.
_RHYTHMS = {
    "AF": ("164889003", "426749004", "314208002"),  # plain, chronic and rapid
    "flutter": ("164890007",),
    "paced": _PACED,
    "VF": ("164896001", "111288001"),  # fibrillation and flutter
    "VT": ("164895002",),
    "complete": ("27885002",),
    "Wenckebach": ("54016002",),
    "second_degree": ("426183003",),  # Mobitz II
    "AV_block": ("195042002",),  # second degree, of either type
    "SVT": ("426761007", "67198005", "713422000", "251166008", "233897008"),  # plain, paroxysmal, atrial, AVNRT, AVRT
    "idioventricular": ("49260003", "61277005", "81898007"),  # plain, accelerated and escape
    "junctional": ("29320008", "426664006", "426648003"),  # plain, accelerated and tachycardia
    "ectopic_atrial": ("106068003", "233892002"),  # atrial rhythm, and accelerated atrial escape
    "bigeminy": ("11157007",),
    "trigeminy": ("251180001",),
    "sinus": _SINUS,
}
# Beside a sinus code, these leave open how much of the strip is sinus rhythm: atrial tachycardia, paroxysmal VT,
# AV block of no stated degree, and AV dissociation.
_IN_PART = ("713422000", "425856008", "233917008", "50799005")
# The Challenge scores a bundle branch block as a complete one.
_CLASSES = {
    "paced": _PACED,
    "LBBB": ("164909002", "733534002"),
    "RBBB": ("713427006", "59118001"),
    "PVC": _PVC,
    "APB": _PAC,
}


def name_rhythm(codes: Set[str]) -> str | None:
    """Return the kind of rhythm that the codes give to a whole record, if any.

    Examples
    --------
    >>> name_rhythm({"426783006", "27885002"}), name_rhythm({"164934002"})
    ('complete', None)
    """
    # PTB-XL's patterns of any origin got the ventricular codes. An atrial one counts as sinus rhythm.
    if not codes.isdisjoint(_PAC) and codes.isdisjoint(_PVC):
        codes = codes - {*_RHYTHMS["bigeminy"], *_RHYTHMS["trigeminy"]}
    rhythm = _first(_RHYTHMS, codes)
    is_in_part = rhythm in ("sinus", "SVT") and not codes.isdisjoint(_SINUS) and not codes.isdisjoint(_IN_PART)
    return None if is_in_part else rhythm


def name_class(codes: Set[str]) -> str | None:
    """Return the first window class that the codes name; ``normal`` for sinus rhythm without any other finding."""
    return _first(_CLASSES, codes) or ("normal" if codes and codes <= set(_SINUS) else None)


def _first(table: dict[str, tuple[str, ...]], codes: Set[str]) -> str | None:
    return next((name for name, its_codes in table.items() if not codes.isdisjoint(its_codes)), None)
