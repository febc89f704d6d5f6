"""Writers of each format. Every file holds the simulated leads at 250 Hz, and the patient's name."""

import base64
import gzip
import io
import json
import struct
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pydicom
import pytest
from pydicom.uid import ExplicitVRLittleEndian

PATIENT = "Zebedee^Quixote"


def dataset(**fields):
    item = pydicom.Dataset()
    item.update(fields)
    return item


def code(value, meaning=""):
    return [dataset(CodeValue=value, CodeMeaning=meaning)]


def xli_chunk(digital):
    """Second differences, high bytes then low bytes, as 10-bit LZW codes that are all literals."""
    residuals = 2 * digital[1:-1] - digital[:-2] - digital[2:]
    stored = np.concatenate([digital[:2], residuals[1:] + 64, [64]]).astype(">i2")
    bits = "".join(f"{byte:010b}" for byte in stored.view("u1").reshape(-1, 2).T.ravel()) + "1" * 10
    packed = np.packbits(np.array(list(bits), "u1")).tobytes()
    return struct.pack("<IHh", len(packed), 1, residuals[0]) + packed


class Files:
    patient = PATIENT

    def __init__(self, leads):
        self.ii, self.v1 = np.rint(leads.T * 200).astype(int)  # in steps of 5 µV
        self.i = self.ii // 2 + self.v1 // 3
        self.digital = {"I": self.i, "II": self.ii, "V1": self.v1}
        self.mv = {name: values / 200 for name, values in self.digital.items()}

    def save(self, name, content, encoding="utf-8"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return Path(name)

    def csv(self, scale=1):
        return "time_s,II [mV]\n" + "".join(f"{i / 250},{v * scale}\n" for i, v in enumerate(self.mv["II"]))

    def zip(self, members=None, name="r.zip", method=zipfile.ZIP_DEFLATED):
        with zipfile.ZipFile(name, "w", method) as archive:
            for member, content in (members or {"a.csv": self.csv(), "README": PATIENT}).items():
                archive.writestr(member, content)
        return Path(name)

    def gzip(self):
        return self.save("r.csv.gz", gzip.compress(self.csv().encode(), mtime=0))

    def dicom_group(self, leads=None, dtype="<i2", zero=0, unit="uV", step=5, **fields):
        leads = leads or {"5.6.3-9-1": self.i, "2:2": self.ii, "2:3": self.v1}
        channels = [
            dataset(
                ChannelSourceSequence=code(source),
                ChannelLabel="Zebedee",
                ChannelSensitivity=step / 2,
                ChannelSensitivityCorrectionFactor=2,
                ChannelBaseline=-zero * step,
                ChannelSensitivityUnitsSequence=code(unit),
            )
            for source in leads
        ]
        samples = (np.column_stack(list(leads.values())) + zero).astype(dtype)
        group = dataset(
            WaveformOriginality="ORIGINAL",
            NumberOfWaveformChannels=len(leads),
            NumberOfWaveformSamples=len(samples),
            SamplingFrequency=250,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=8 * samples.itemsize,
            WaveformSampleInterpretation={"i2": "SS", "u2": "US", "i4": "SL"}[dtype[1:]],
        )
        group.add_new("WaveformData", "OW", samples.tobytes())
        if padding := fields.pop("padding", None):
            group.add_new("WaveformPaddingValue", "OW", padding)
        group.update(fields)
        return group

    def dicom(self, groups=None, syntax=ExplicitVRLittleEndian, name="r.dcm", open_ended=False, **fields):
        if groups is None:
            median = self.dicom_group({"2:2": self.ii[:300]}, WaveformOriginality="DERIVED")
            groups = [median, self.dicom_group()]
        file = dataset(SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.1", SOPInstanceUID="1.2.3", Modality="ECG")
        file.update({"PatientName": PATIENT, "WaveformSequence": groups, **fields})
        file["WaveformSequence"].is_undefined_length = open_ended
        for group in groups:
            group.is_undefined_length_sequence_item = open_ended
        file.file_meta = pydicom.dataset.FileMetaDataset(dataset(TransferSyntaxUID=syntax))
        pydicom.dcmwrite(name, file, enforce_file_format=True)
        return Path(name)

    def aecg_set(self, leads=None, head="20240305100000.000", increment='value="4" unit="ms"'):
        time = f'<code code="TIME_ABSOLUTE"/><value><head value="{head}"/><increment {increment}/></value>'
        sequences = [
            f'<code code="MDC_ECG_LEAD_{name}"/><value><origin value="-0.5" unit="mV"/><scale value="5" unit="uV"/>'
            f"<digits>{' '.join(map(str, values + 100))}</digits></value>"
            for name, values in (leads or self.digital).items()
        ]
        inside = "".join(f"<component><sequence>{each}</sequence></component>" for each in (time, *sequences))
        return f"<component><sequenceSet>{inside}</sequenceSet></component>"

    def aecg(self, series=None):
        beat = f"<derivation><derivedSeries>{self.aecg_set({'II': self.ii[:200]})}</derivedSeries></derivation>"
        inside = "".join(
            f'<component><series><code code="RHYTHM"/>{beat}{sets}</series></component>'
            for sets in series or [self.aecg_set()]
        )
        return self.save("r.xml", f'<AnnotatedECG xmlns="urn:hl7-org:v3"><name>{PATIENT}</name>{inside}</AnnotatedECG>')

    def muse(self, kinds=("Median", "Rhythm"), encoding="latin-1", declared="ISO-8859-1", claimed=None):
        waveforms = ""
        for kind in kinds:
            leads = ""
            for name, values in self.digital.items():
                values = values[:300] if kind == "Median" else values
                leads += (
                    f"<LeadData><LeadSampleCountTotal>{claimed or len(values)}</LeadSampleCountTotal>"
                    f"<LeadAmplitudeUnitsPerBit>5,00</LeadAmplitudeUnitsPerBit><LeadID>{name}</LeadID>"
                    "<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><WaveFormData>"
                    f"{base64.encodebytes(values.astype('<i2').tobytes()).decode()}</WaveFormData></LeadData>"
                )
            rate = "<SampleBase>25</SampleBase><SampleExponent>1</SampleExponent>"
            waveforms += f"<Waveform><WaveformType>{kind}</WaveformType>{rate}{leads}</Waveform>"
        top = f'<?xml version="1.0" encoding="{declared}"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n'
        patient = f"<PatientLastName>{PATIENT} \xd7\x1b</PatientLastName>"
        return self.save("r.xml", f"{top}<RestingECG>{patient}{waveforms}</RestingECG>", encoding)

    def philips(self, version="1.04", packing="XLI"):
        pulse = np.repeat([0, 200, 0], [25, 50, 25])
        leads = [np.append(values, pulse) for values in (self.i, self.ii, self.ii - self.i, self.v1)]
        if packing == "XLI":
            leads[2] = np.zeros_like(leads[2])  # what is left after II - I
            text = base64.b64encode(b"".join(map(xli_chunk, leads))).decode()
        elif packing == "Plain":
            text = " ".join(map(str, np.ravel(leads)))
        else:
            text = base64.b64encode(np.array(leads, "<i2").tobytes()).decode()
        settings = f'dataencoding="{"Plain" if packing == "Plain" else "Base64"}" durationperchannel="6400" '
        if version == "1.04":
            acquired = "<samplingrate>1000</samplingrate><resolution>1</resolution>"
            settings += 'samplespersecond="250" resolution="5" numberofleads="4" leadlabels="I II III C1" '
            settings += 'compression="XLI"' * (packing == "XLI")
        else:
            acquired = "<samplingrate>250</samplingrate><signalresolution>5</signalresolution>"
            acquired += "<acquisitiontype>STD-12</acquisitiontype><numberchannelsvalid>3</numberchannelsvalid>"
            settings += f'compressflag="{packing == "XLI"}" compressmethod="XLI"'
        return self.save(
            "r.xml",
            f'<restingecgdata xmlns="http://www3.medical.philips.com"><lastname>{PATIENT}</lastname>'
            f"<dataacquisition><signalcharacteristics>{acquired}</signalcharacteristics></dataacquisition>"
            f"<waveforms><parsedwaveforms {settings}>{text}</parsedwaveforms></waveforms></restingecgdata>",
            "utf-16",
        )

    def ishne(self, claimed=1500, codes=(5, 6, 11), step_nv=5000):
        header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
        struct.pack_into("<4I", header, 10, 20, claimed, 522, 542)
        struct.pack_into("40s", header, 28, PATIENT.encode())
        struct.pack_into("<4h", header, 156, 3, *codes)
        struct.pack_into("<3h", header, 206, *[step_nv] * 3)
        struct.pack_into("<h", header, 272, 250)
        samples = np.column_stack(list(self.digital.values())).astype("<i2")
        return self.save("r.ecg", bytes(header) + PATIENT.encode().ljust(20) + samples.tobytes())

    def acq(self, compressed=False, segments=(0,)):
        """Revision 41: skin conductance at 500 Hz, and the ECG at half that rate."""
        channels = [("EDA100C", "microsiemens", 1, np.repeat(self.v1, 2)), ("ECG100C", "mV", 2, self.ii)]
        content = struct.pack("<hiih4xd", 0, 41, 1944, 2, 2.0).ljust(1936, b"\0") + struct.pack("<i4x", compressed)
        for number, (name, unit, divider, values) in enumerate(channels):
            fields = (254, number, name.encode(), unit.encode(), len(values), 0.005, 0, number, divider)
            content += struct.pack("<ih40s22x20siddh140xh2x", *fields)
        content += struct.pack("<6h", 4, 0, 2, 2, 2, 2)
        if not compressed:
            content += np.column_stack([self.v1, self.ii, self.v1]).astype("<i2").tobytes()
        content += struct.pack("<ii", 0, len(segments))
        for sample in segments:
            content += struct.pack("<i6xh", sample, 9) + b"Segment 1\0"
        content += bytes.fromhex("44332211") + struct.pack("<hi", 0, 100) + PATIENT.encode().ljust(100)
        if compressed:
            content += bytes(38)
            for *_, values in channels:
                packed = zlib.compress(values.astype("<i2").tobytes())
                content += struct.pack("<52xii", 2 * len(values), len(packed)) + packed
        return self.save("r.acq", content)

    def hdf5(self):
        with h5py.File("r.h5", "w") as file:
            file.attrs["patient"] = PATIENT
            ecg = file.create_dataset("signals/ecg", data=np.column_stack([self.ii, self.v1]) * 5, compression="gzip")
            ecg.attrs.update({"sampling_rate": 250, "units": "uV", "lead_names": ["II", "V1"]})
        return Path("r.h5")

    def mat73(self):
        """As MATLAB writes it: arrays transposed, text as code units, and cells as references."""

        def text(group, name, value):
            item = group.create_dataset(name, data=np.array([[ord(letter)] for letter in value], "u2"))
            item.attrs["MATLAB_class"] = np.bytes_("char")
            return item.ref

        with h5py.File("r.mat", "w", userblock_size=512) as file:
            file["data"], file["Fs"] = np.array([self.mv["V1"], self.mv["II"]]), [[250.0]]
            text(file, "units", "mV")
            text(file, "patient", PATIENT * 200)
            cells = [[text(file.require_group("#refs#"), name, name)] for name in ("V1", "II")]
            file.create_dataset("labels", data=cells, dtype=h5py.ref_dtype)
        with Path("r.mat").open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
        return Path("r.mat")

    def npz(self):
        content = io.BytesIO()
        signals = np.array([self.mv["V1"], self.mv["II"]])
        np.savez_compressed(content, signals=signals, fs=250, leads=["V1", "II"], units="mV", name=PATIENT)
        return self.save("r.npz", content.getvalue())

    def parquet(self):
        times = pd.date_range("2024-03-05", periods=1500, freq="4ms", tz="Europe/Paris")
        pd.DataFrame({"who": PATIENT, "II [uV]": self.ii * 5}, index=times).to_parquet("r.parquet")
        return Path("r.parquet")

    def bids(self, folder=".", column="ecg", sidecar="sub-01_task-rest_physio.json"):
        described = {"SamplingFrequency": 250, "Columns": ["respiratory", column], column: {"Units": "uV"}}
        self.save(sidecar, json.dumps(described | {"Name": PATIENT}))
        rows = "".join(f"{a}\t{b * 5}\n" for a, b in zip(self.v1, self.ii, strict=True))
        return self.save(f"{folder}/sub-01_task-rest_physio.tsv.gz", gzip.compress(rows.encode(), mtime=0))

    def health(self, count=1, dates=False):
        ecgs = [
            {
                "source": f"{PATIENT}'s watch",
                "samplingFrequency": None if dates else 250,
                "numberOfVoltageMeasurements": 1500,
                "voltageMeasurements": [
                    {"date": 1.7e9 + i / 250 if dates else "2024-03-05 10:00:00 +0100", "units": "mcV", "voltage": v}
                    for i, v in enumerate((self.ii * 5 * (number + 1)).tolist())
                ],
            }
            for number in range(count)
        ]
        return self.save("r.json", json.dumps({"data": {"metrics": [], "ecg": ecgs}}))

    def movesense(self, layout="Showcase", lost=(), first=1000, per_ms=1):
        values = self.mv["II"] if layout == "MeasECGmV" else np.rint(self.mv["II"] / 0.000381469726563).astype(int)
        packets = [
            {"Timestamp": (first + 4 * i * per_ms) % 2**32, "Samples": values[i : i + 15].tolist()}
            for i in range(0, 1500, 15)
            if i not in lost
        ]
        if layout == "lines":
            text = "\n".join(json.dumps({"Body": packet, "Uri": "1/Meas/ECG/250"}) for packet in packets)
        elif layout == "Showcase":
            text = json.dumps({"name": PATIENT, "data": [{"ecg": packet} for packet in packets]})
        else:
            other = {"MeasTemp": {"Timestamp": 5, "Samples": [310]}}
            text = json.dumps({"Samples": [other, *({layout: packet} for packet in packets)]})
        return self.save("r.json", text)


@pytest.fixture
def files(leads):
    return Files(leads)


@pytest.fixture(
    params=[
        *("dicom", "aecg", "muse", "philips", "ishne", "acq", "hdf5", "mat73", "npz", "parquet", "bids"),
        *("health", "movesense", "gzip", "zip"),
    ]
)
def any_format(request, files):
    return getattr(files, request.param)()
