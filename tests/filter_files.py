"""One small filter in every file format, written with scipy and numpy or as each tool would."""

import io
import json
import struct

import numpy as np
import scipy.io
from scipy import signal

SOS = signal.butter(4, 0.25, output="sos")
B, A = signal.sos2tf(SOS)
TAPS = np.array([0.125, -0.5, 1.25, 0.0, 0.75, -0.0625, 0.03125])
CODES = np.array([-6455, 12, 0, 131071, -131072])
PULSE = signal.unit_impulse(40)
IIR, FIR, WHOLE = signal.sosfilt(SOS, PULSE), signal.lfilter(TAPS, 1, PULSE), signal.lfilter(CODES, 1.0, PULSE)
GAINS = [SOS[0, 0] * 8, 0.5, 0.25]
UNSCALED = np.hstack([SOS[:, :3] / SOS[:, :1], SOS[:, 3:]])
FIVE = SOS[:, [0, 1, 2, 4, 5]]
NEGATED = FIVE * [1, 1, 1, -1, -1]


def row(values, delimiter=","):
    return delimiter.join(repr(float(value)) for value in values)


def table(rows, delimiter=","):
    return "".join(row(values, delimiter) + "\n" for values in rows)


def column(values):
    return row(values, "\n") + "\n"


def mat(variables, **options):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, **options)
    return file.getvalue().replace(file.getvalue()[19:116], b" " * 97) if "format" not in options else file.getvalue()


def npz(save=np.savez, **arrays):
    file = io.BytesIO()
    save(file, **arrays)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def octave(**variables):
    text = "# Created by Octave\n"
    for name, value in variables.items():
        size = "matrix\n# rows: {}\n# columns: {}".format(*np.atleast_2d(value).shape) if np.ndim(value) else "scalar"
        text += f"# name: {name}\n# type: {size}\n{table(np.atleast_2d(value), ' ')}\n\n"
    return text


def fcf(body, *header, form="Decimal"):
    return f"% Coefficient Format: {form}\n\n" + "".join(f"% {line}\n" for line in header) + f"\n{body}"


def biquads(rows):
    names = ("b0", "b1", "b2", "a1", "a2")
    return "".join(
        f"biquad{k},\n" + "".join(f"{name}={float(value)!r},\n" for name, value in zip(names, values, strict=True))
        for k, values in enumerate(rows, 1)
    )


def pyfda(creator):
    zeros, poles, gain = signal.butter(4, 0.25, output="zpk")
    forms = {"ba": np.array([B, A]), "sos": SOS, "zpk": np.array([zeros, poles, [gain, 0, 0, 0]])}
    stale = {name: value * (1 if name == creator else 2) for name, value in forms.items()}
    return stale | {"creator": [creator, "butter"], "f_S": 48.0, "freq_specs_unit": "kHz"}


def _as_json(value):
    return value.tolist() if isinstance(value, np.ndarray) else str(value).strip("()")


SOS_FCF = fcf(f"SOS Matrix:\n{table(UNSCALED, '  ')}\nScale Values:\n{column(GAINS)}", "Number of Sections  : 2")
HEX_WORDS = ",\n".join(f"{code % 2**18:05x}" for code in CODES)

# File name: content, impulse response.
TEXT = {
    "ba.json": (json.dumps({"b": list(B), "a": list(A)}, indent=1), IIR),
    "ba.toml": (f"b = [{row(B, ', ')}]\na = [{row(A, ', ')}]\n", IIR),
    "toml.txt": (f"sos = [\n[{row(SOS[0])}],\n[{row(SOS[1])}],\n]\n", IIR),
    "sos.fcf": (SOS_FCF, IIR),
    "ba.fcf": (
        fcf(f"Numerator:\n{column(B)}Denominator:\n{column(A)}", "Numerator Length : 5", "Numerator : s8,8"),
        IIR,
    ),
    "hex.fcf": (
        fcf("Numerator:\n" + "\n".join(struct.pack(">d", tap).hex() for tap in TAPS), form="Hexadecimal"),
        FIR,
    ),
    "fixed.fcf": (
        fcf(
            "Numerator:\n" + "\n".join(f"{int(tap * 1024) % 4096:012b}" for tap in TAPS),
            "Arithmetic : fixed",
            "Numerator : s12,10 -> [-2 2)",
            form="Binary",
        ),
        FIR,
    ),
    "hex.coe": (f"; 5 taps\nRadix = 16; not 10\nCoefficient_Width = 18;\nCoefData = {HEX_WORDS};\n", WHOLE),
    "decimal.coe": (f"radix=10; coefdata={','.join(map(str, CODES))};\n", WHOLE),
    "octave.mat": (octave(sos=UNSCALED, g=SOS[0, 0]), IIR),
    "rew.txt": (biquads(NEGATED), IIR),
    "iir.csv": (f"restype,iir\nparamtype,digital\ngpass,1.0\nb,{row(B)}\na,{row(A)}\n", IIR),
    "fir": (f"restype,fir\nfs,8000.0\ngain,2.0\nntaps,7\ntaps,{row(TAPS)}\n", FIR),
    "column.txt": (column(TAPS), FIR),
    "row.csv": (table([TAPS]), FIR),
    "sos.txt": (table(SOS, " "), IIR),
    "negated.cmsis": (table(NEGATED), IIR),
    "rows.csv": (f"a,{row(A)}\nb,{row(B)}\n", IIR),
    "columns.csv": ("n,a,b\n" + table(zip(range(5), A, B, strict=True)), IIR),
    "short-column.csv": ("b,a\n" + column(TAPS).replace("\n", ",1\n", 1), FIR),
    "sections.csv": ("a1,a2,b0,b1,b2\n" + table(SOS[:, [4, 5, 0, 1, 2]]), IIR),
    "signed.csv": ("b0,b1,b2,-a1,-a2\n" + table(NEGATED), IIR),
    "savetxt.txt": ("# b a\n" + table(zip(B, A, strict=True), " "), IIR),
    "script.m": (f"sos = [{row(UNSCALED[0], ' ')}; {row(UNSCALED[1], ' ')}];\ng = {SOS[0, 0]}; % gain\n", IIR),
    "arrays.py": (f"b = np.array([{row(B, ', ')}])\na = [{row(A, ', ')}]\n", IIR),
    "gains.txt": ("section b0 b1 b2 a0 a1 a2 gain\n" + table(np.c_[[1, 2], UNSCALED, [SOS[0, 0], 1]], " "), IIR),
    "one-by-one.txt": ("".join(f"b{k} = {tap},\n" for k, tap in enumerate(TAPS)), FIR),
    **{f"pyfda-{form}.json": (json.dumps(pyfda(form), default=_as_json), IIR) for form in ("ba", "sos", "zpk")},
}
BINARY = {
    "ba.mat": (mat({"Den": A, "Num": B, "note": "low-pass"}), IIR),
    "sos.mat": (mat({"SOS": UNSCALED, "G": np.c_[GAINS]}, do_compression=True), IIR),
    "level4.mat": (mat({"B": B, "A": A}, format="4"), IIR),
    "struct.mat": (mat({"low": {"b": B, "a": A, "tags": np.array(["x", [1.0]], object)}}), IIR),
    "whole.mat": (mat({"weights": CODES.astype(np.int32), "order": 4}), WHOLE),
    "strings.mat": (mat({"ba": np.c_[B, A].astype(str)}), IIR),
    "ba.npz": (npz(np.savez_compressed, b=B, a=A), IIR),
    "forms.npz": (npz(b=B, a=A, sos=SOS), IIR),
    "strings.npz": (npz(ba=np.array([B, A]).T.astype(str)), IIR),
    "pyfda.npz": (npz(**pyfda("zpk"), settings={"pickled": True}), IIR),
    "sos.npy": (npy(np.asfortranarray(SOS.astype(">f8"))), IIR),
}
