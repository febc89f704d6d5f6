"""What holds whatever the format."""

import gzip
import logging
import pickle
import random
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from ecgsift.errors import InputError
from ecgsift.io import find_recordings, open_record, read_record, read_records, recording_files
from ecgsift.io.leads import pick_lead


def analysed(record):
    return record.signals[:, pick_lead(record)]


def test_lead_ii_is_read_in_millivolts_at_its_rate(any_format, files):
    record = read_record(any_format)
    assert (record.fs, record.calibrated) == (250, True)
    assert_allclose(analysed(record), files.mv["II"], atol=2e-4)
    assert find_recordings(".") == [any_format]
    assert "Zebedee" not in repr((record.leads, record.warnings))
    source = open_record(any_format)
    piece = pickle.loads(pickle.dumps(source)).read(700, 900, [pick_lead(source)])
    assert_allclose(piece[:, 0], analysed(record)[700:900])


def test_two_threads_can_read_one_source(any_format, read_by_threads):
    read_by_threads(any_format)


def test_only_force_fs_overrules_the_file(any_format):
    kept, forced = read_record(any_format, 300), read_record(any_format, 200, force_fs=300)
    assert kept.fs == 250 and "--force-fs 300" in " ".join(kept.warnings)
    assert (forced.fs, forced.n_samples) == (300, 1500)


def test_it_is_read_from_inside_an_archive(any_format, files):
    members = {f"study/{file.name}": file.read_bytes() for file in recording_files(any_format)}
    packed = [files.zip(members, "outer.zip")]
    if len(members) == 1:
        packed.append(files.save(f"{any_format}.gz", gzip.compress(any_format.read_bytes())))
    for path in packed:
        assert_allclose(analysed(read_record(path)), files.mv["II"], atol=2e-4)


def test_damage_gives_a_refusal_or_a_record_and_never_the_patient(any_format, caplog, capfd):
    changes = 0 if any_format.suffix in (".h5", ".mat") else 3  # a wrong byte can hang the HDF5 library itself
    whole, chance, refused = any_format.read_bytes(), random.Random(0), 0
    caplog.set_level(logging.DEBUG)
    for _ in range(12):
        content = bytearray(whole[: chance.choice([None, chance.randrange(len(whole))])])
        for _ in range(changes):
            content[chance.randrange(min(len(content), 2500))] = chance.randrange(256)
        any_format.write_bytes(content)
        try:
            said = repr([(record.leads, record.warnings) for record in read_records(any_format)])
        except InputError as error:
            said, refused = str(error), refused + 1
        assert "Zebedee" not in said + caplog.text
    assert refused and capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("r.bin", bytes(16) + b"SCPECG" + bytes(99), "SCP-ECG file, which is not read. Convert"),
        ("r.csv", b"%PDF-1.7\n1,2\n", "a PDF, which is not read. It holds a picture"),
        ("r.png", b"\x89PNG\r\n", "an image"),
        ("r", b"\xff\xd8\xff\xe0", "an image"),
        ("r.xml", b"<Zebedee><x>1 2 3</x></Zebedee>", "XML of no known kind, which is not read. HL7 aECG"),
        ("r.xml", b"<?xml version='1.0'?><CardiologyXML/>", "CardioSoft"),
        ("export.xml", b"<?xml version='1.0'?>\n<!DOCTYPE HealthData [", "export.zip"),
        ("r.json", b'{"name": "Zebedee"}', "Movesense"),
        ("r.tar.gz", gzip.compress(bytes(257) + b"ustar", mtime=0), "tar archive"),
    ],
    ids=range(9),
)
def test_what_is_not_read_is_refused_by_name(files, refusal, name, content, said):
    message = refusal(files.save(name, content))
    assert said in message and "Zebedee" not in message


@pytest.mark.parametrize(("writer", "module"), [("acq", "bioread"), ("philips", "sierraecg.xli")])
def test_a_missing_library_names_its_extra(files, refusal, monkeypatch, writer, module):
    monkeypatch.setitem(sys.modules, module, None)
    assert "pip install 'ecgsift[formats]'" in refusal(getattr(files, writer)())


@pytest.mark.parametrize("kind", ["ishne", "acq", "gzip", "dicom", "open dicom", "npy", "wfdb", "edf"])
def test_a_truncated_file_is_read_only_on_request(files, refusal, kind):
    if kind == "npy":
        np.save(path := Path("r.npy"), np.column_stack([np.arange(1500) / 250, files.mv["II"]]))
    elif kind == "wfdb":
        wfdb.wrsamp("r", 250, ["mV"], ["II"], d_signal=files.ii[:, None], fmt=["212"], adc_gain=[200], baseline=[0])
        path = Path("r.hea")
    elif kind == "edf":
        signal = edfio.EdfSignal(files.mv["II"], 250, label="ECG", physical_dimension="mV")
        edfio.Edf([signal]).write(path := Path("r.edf"))
    else:
        path = files.dicom(open_ended=True) if kind == "open dicom" else getattr(files, kind)()
    cut = recording_files(path)[-1]
    cut.write_bytes(cut.read_bytes()[:-1001])
    assert "--allow-truncated" in refusal(path)
    record = read_record(path, allow_truncated=True)
    assert 750 <= record.n_samples < 1500 and "truncated" in record.warnings[0]
    assert_allclose(analysed(record)[:-1], files.mv["II"][: record.n_samples - 1], atol=2e-4)
