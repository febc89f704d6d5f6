"""How each format is recognised, and which reader it goes to. A reader is imported when a file needs it."""

import re
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ecgsift.io.channels import Request
from ecgsift.io.decoding import decode
from ecgsift.io.limits import EMPTY, Unreadable
from ecgsift.io.parts import Opened
from ecgsift.io.sidecars import find_sidecars

START_BYTES = 2**14  # how much of a file is looked at to recognise it
WAY_OUT = "Export the ECG as DICOM waveform, HL7 aECG, EDF or CSV."


class Format(NamedTuple):
    """`signature` matches a file's first bytes. A format has a `reader`, as ``module:function``, or else `advice`."""

    name: str
    suffixes: tuple[str, ...] = ()
    signature: bytes = b""
    reader: str = ""
    advice: str = ""


WFDB = Format("WFDB", (".hea",), reader="wfdb_record:open_wfdb")
TEXT = Format("text", (".csv", ".tsv", ".txt", ".tab", ".asc", ".log"), reader="tables.text:open_text")
BIDS = Format("BIDS physio", reader="bids:open_bids")
ECG_XML = Format("XML", reader="clinical.xml:open_xml")
ECG_JSON = Format("JSON", reader="json_exports:open_json")
OTHER_JSON = Format("JSON of no known kind", reader="json_exports:open_json")
DICOM = Format("DICOM", (".dcm", ".dicom"), rb".{128}DICM", "clinical.dicom:open_dicom")
ISHNE = Format("ISHNE", (), rb"ISHNE1\.0", "clinical.ishne:open_ishne")
GZIP = Format("gzip", (".gz",), rb"\x1f\x8b\x08", "archives:open_gzip")
ZIP = Format("zip", (".zip",), rb"PK\x03\x04", "archives:open_zip")
_ZIP_BASED = (
    Format("Excel", (".xlsx", ".xlsm"), reader="tables.workbook:open_workbook"),
    Format("NumPy", (".npz",), reader="npz:open_npz"),
)
_EDF_SIGNATURE = rb"\xffBIOSEMI|0 {7}[^\r\n]{160}\d\d\.\d\d\."
READ = (
    WFDB,
    DICOM,  # before the images: its first 128 bytes may be those of a TIFF
    ISHNE,
    Format("EDF", (".edf", ".bdf"), _EDF_SIGNATURE, "edf:open_edf"),
    Format("MATLAB", (".mat",), rb"MATLAB (5\.0|7\.3) MAT", "matlab:open_mat"),
    Format("NumPy", (".npy",), rb"\x93NUMPY", "npy:open_npy"),
    Format("HDF5", (".h5", ".hdf5", ".hdf", ".he5"), rb"\x89HDF\r\n", "hdf5:open_hdf5"),
    Format("Parquet", (".parquet", ".pq"), rb"PAR1\x15", "parquet:open_parquet"),
    Format("Biopac", (".acq",), reader="biopac:open_acq"),
    GZIP,
    ZIP,
    *_ZIP_BASED,
)

_PICTURE = "It holds a picture of the ECG, and no samples. Export the signal itself, or trace it with an ECG digitiser."
_IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".bmp", ".heic", ".webp", ".svg")
_IMAGE_SIGNATURE = rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF.{4}WEBP|.{4}ftyphei|BM.{4}\0{4}"
_CONVERT = "Convert it to EDF, for instance with BioSig: save2gdf -f=EDF FILE ecg.edf"
_UNREAD = (
    Format("an SCP-ECG file", (".scp",), rb".{16}SCPECG", advice=_CONVERT),
    Format("an MFER file", (".mwf",), rb"@ MFR ", advice=_CONVERT),
    Format("a PDF", (".pdf",), rb"%PDF-", advice=_PICTURE),
    Format("an image", _IMAGE_SUFFIXES, _IMAGE_SIGNATURE, advice=_PICTURE),
    Format("an ISHNE annotation file", (), rb"ANN  1\.0", advice="Give the .ecg file that it belongs to."),
    Format("an Office 97 file", (), rb"\xd0\xcf\x11\xe0", advice="Save it as .xlsx without a password, or as CSV."),
    Format("a Python pickle", (".pkl", ".pickle"), advice="Loading one can run code. Save it as Parquet or .npz."),
    Format("a tar archive", (".tar", ".tgz"), rb".{257}ustar", advice="Unpack it, and give the folder."),
    Format(
        "a 7z, RAR, bzip2, xz or Zstandard archive",
        (".7z", ".rar", ".bz2", ".xz", ".zst"),
        rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd",
        advice="Unpack it, or pack it as .zip or .gz.",
    ),
)

# XML is told apart by an element near its start.
_XML_KINDS = {
    "AnnotatedECG|RestingECG|restingecgdata": ECG_XML,
    "HealthData": Format(
        "the XML of an Apple Health export",
        advice="It holds no ECG samples. Give the whole export.zip, or its folder electrocardiograms.",
    ),
    "CardiologyXML": Format("GE CardioSoft XML", advice=WAY_OUT),
    "sapphire": Format("GE Sapphire XML", advice=WAY_OUT),
    "svg": Format("an image", advice=_PICTURE),
    "html|HTML": Format("a web page", advice="If a download gave it, download the recording again."),
}
_OTHER_XML = Format("XML of no known kind", advice=f"HL7 aECG, GE MUSE and Philips XML are read. {WAY_OUT}")
_XML_START = re.compile(r"<(\?xml|!DOCTYPE|!doctype|!--|[\w:]+\s+xmlns)")
_JSON_START = re.compile(r'\{\s*["}]|\[\s*[\[{\]]')
_JSON_OF_ECG = re.compile(
    r'"voltageMeasurements"|"data"\s*:\s*\{\s*"(metrics|workouts)"'  # Health Auto Export
    r'|"MeasECG|"(Samples|ECG)"\s*:\s*\[\s*-?\d',  # Movesense, or a plain array
    re.IGNORECASE,
)


def open_file(request: Request) -> Opened:
    """Give a file to the reader of its format, or refuse it by that format's name."""
    if request.path.stat().st_size == 0:
        raise Unreadable(EMPTY)
    format = identify(request.path) or TEXT
    if not format.reader:
        raise Unreadable(f"this is {format.name}, which is not read. {format.advice}")
    module, function = format.reader.split(":")
    return getattr(import_module(f"ecgsift.io.{module}"), function)(request)


def identify(path: Path) -> Format | None:
    """Return a file's format by its first bytes, else by its suffix. None leaves it to be tried as text."""
    suffix = path.suffix.lower()
    by_suffix = next((format for format in (*READ, *_UNREAD) if suffix in format.suffixes), None)
    if by_suffix is WFDB:
        return WFDB
    with path.open("rb") as file:
        start = file.read(START_BYTES)
    signed = (f for f in (*READ, *_UNREAD) if f.signature and re.match(f.signature, start, re.DOTALL))
    by_signature = next(signed, None)
    if by_signature is ZIP and by_suffix in _ZIP_BASED:
        return by_suffix
    if find_sidecars(path):
        return BIDS
    if by_suffix is GZIP and by_signature is None:
        by_suffix = None  # a browser has unpacked it and kept the name
    return by_signature or by_suffix or _identify_markup(start, suffix)


def _identify_markup(start: bytes, suffix: str) -> Format | None:
    text = decode(start).lstrip("\ufeff \t\r\n")
    if text.startswith("<"):
        for names, format in _XML_KINDS.items():
            if re.search(rf"<(!DOCTYPE\s+|\w+:)?({names})[\s>\[/]", text):
                return format
        if "<!ENTITY" in text:
            return _OTHER_XML._replace(name="XML that declares entities")
        if suffix == ".xml" or _XML_START.match(text):
            return _OTHER_XML
    if _JSON_START.match(text):
        if _JSON_OF_ECG.search(text):
            return ECG_JSON
        if suffix in (".json", ".jsonl", ".ndjson"):
            return OTHER_JSON
    return None
