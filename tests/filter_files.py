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
FIRST = signal.sosfilt(SOS[:1], PULSE)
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
    "fewer-scales.fcf": (fcf(f"SOS Matrix:\n{table(UNSCALED, '  ')}\nScale Values:\n{SOS[0, 0]}\n"), IIR),
    "even-ntaps.csv": (f"restype,fir\nntaps,6\ntaps,{row(TAPS)}\n", FIR),
    "notes.csv": ("b,a,note\n" + table(zip(B, A, strict=True)).replace("\n", ",as measured\n", 2), IIR),
    "with-hex.csv": ("tap,value,hex\n" + "".join(f"{k},{tap},{k * 85:04x}\n" for k, tap in enumerate(TAPS)), FIR),
    "centred.csv": ("n,h\n" + table(enumerate(TAPS, -3)), FIR),
    "numbered.csv": ("".join(f"tap{k},{tap}\n" for k, tap in enumerate(TAPS, 1)), FIR),
    "a-on-top.txt": (
        "".join(f"{n} = {v}\n" for n, v in zip(["a0", "a1", "a2", "b1", "b2"], FIVE[0], strict=True)),
        FIRST,
    ),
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


def braces(values, form="{!r}"):
    return "{" + ", ".join(form.format(value) for value in np.ravel(values).tolist()) + "}"


def matlab_header(scale=None):
    """Sections with a gain before, between and after them, as real numbers or as words of this scale."""
    unit = [1, 0, 0]
    sides = {
        "NUM": [[GAINS[0], 0, 0], UNSCALED[0, :3], [GAINS[1], 0, 0], UNSCALED[1, :3], [GAINS[2], 0, 0]],
        "DEN": [unit, SOS[0, 3:], unit, SOS[1, 3:], unit],
    }
    text = "/* Numerator : s64,7 -> [-1 1) */\n#define MWSPT_NSEC 5\n"
    for name, rows in sides.items():
        rows = np.rint(np.array(rows) * scale).astype(np.int64) if scale else np.array(rows)
        text += f"const int {name[0]}L[MWSPT_NSEC] = {{ 1,3,1,3,1 }};\n"
        text += f"const {'int64_T' if scale else 'real64_T'} {name}[MWSPT_NSEC][3] = {{\n"
        text += ",\n".join(map(braces, rows)) + "\n};\n"
    return text


def console(name, values, per_line=3, factor=1, digits=15):
    """A matrix as MATLAB prints it in a narrow window."""
    values = np.atleast_2d(values) / factor
    text = f"{name} =\n\n" + (f"   {factor:.1e} *\n\n" if factor != 1 else "")
    for start in range(0, values.shape[1], per_line):
        part = values[:, start : start + per_line]
        last = start + part.shape[1]
        text += f"  Column {last}\n\n" if last == start + 1 else f"  Columns {start + 1} through {last}\n\n"
        text += "".join("".join(f"   {value:.{digits}f}" for value in line) + "\n" for line in part) + "\n"
    return text


def printed(show, array):
    with np.printoptions(precision=17):
        return show(array)


Q15 = np.rint(TAPS * 2**14).astype(int)
WORDS = Q15 % 2**16
LONG = signal.firwin(40, 0.2)
SOURCE = {
    "length.h": (f"int N = 7;\ndouble weights[N] = {braces(TAPS)};", FIR),
    "pair.h": (
        f"#define ORDER 4\nconst int lp_num_len = 5; /* in [0, 9) */\nstatic const float lp_num[ORDER + 1] = "
        f"{braces(B, '{}f')};\nstatic const float lp_den[] PROGMEM = {braces(A, '(float){}')}; // {{\n",
        IIR,
    ),
    "cmsis.c": (
        f"float32_t state[7] = {{0}};\nfloat32_t testInput[2] = {{1, 2}};\n"
        f"const float32_t firCoeffs32[7] = {braces(TAPS)};\n"
        "void f(void) {\n for (int i = 0; i <= 6; i++) { float a = firCoeffs32[i] * 2; y[i] += a; }\n"
        'puts("b = {1}");\n}',
        FIR,
    ),
    "named-within.h": (f"float lp_a_coeffs[] = {braces(A)};\nfloat lp_b_coeffs[] = {braces(B)};", IIR),
    "q15.h": (f"const q15_t h[] = {braces(WORDS, '0x{:04X}')};", FIR / 2),
    "cast.h": (f"#define ONE (1 << 14)\nshort h[] = {braces(TAPS, '(short)({} * ONE)')};", FIR * 2**14),
    "fixed-fir.h": (
        f"/*\n * Numerator : s16,14 -> [-2 2)\n */\nconst int BL = 7;\nconst int16_T B[7] = {braces(Q15)};",
        FIR,
    ),
    "sections.h": (matlab_header(), IIR),
    "fixed-sections.h": (matlab_header(scale=2**50), IIR),
    "unbraced-rows.h": (f"double sos[2][6] = {braces(SOS)};", IIR),
    "macro.h": (f"#define TAPS {row(TAPS[:3])}, \\\n {row(TAPS[3:])}\n", FIR),
    "scalars.h": (
        "".join(f"#define {n} ({v}f)\n" for n, v in zip(["B0", "B1", "B2", "A0", "A1", "A2"], SOS[0], strict=True)),
        FIRST,
    ),
    "vector.cpp": (f"std::vector<double> taps{braces(TAPS)};", FIR),
    "tuple.txt": (repr(tuple(TAPS.tolist())), FIR),
    "fragment.inc": ("".join(f"{tap}f,\n" for tap in TAPS), FIR),
    "rows-below.txt": (f"sos:\n[{row(UNSCALED[0])}]\n[{row(UNSCALED[1])}]\ngain: {SOS[0, 0]}\n", IIR),
    "colons.txt": ("".join(f"Coefficient {k}: {tap}\n" for k, tap in enumerate(TAPS)), FIR),
    "braces.txt": (braces(TAPS), FIR),
    "elements.txt": ("".join(f"W[{k}] = {tap};\n" for k, tap in reversed(list(enumerate(TAPS)))), FIR),
    "powers.txt": (
        "".join(f"b[{k}] = {B[k]};\n" for k in range(5)) + "".join(f"a[{k}] = {A[k]};\n" for k in range(1, 5)),
        IIR,
    ),
    "array.sv": (
        f"localparam signed [15:0] C [0:6] = '{braces(WORDS, '16{{}}h{:04x}')};".replace("{}", "'"),
        FIR * 2**14,
    ),
    "assigns.v": (
        "".join(f"assign c[{k}] = {'-' * int(q < 0)}16'sd{abs(q)};\n" for k, q in enumerate(Q15)),
        FIR * 2**14,
    ),
    "numbered.v": (
        "".join(f"parameter signed [15:0] coeff{k} = 16'b{w:016b};\n" for k, w in enumerate(WORDS, 1)),
        FIR * 2**14,
    ),
    "package.vhd": (
        "constant W : natural := 16; -- (bits\nsignal d : t := (others => (others => '0'));\n"
        f"constant ROM : t(0 to 6) :=\n ({braces(Q15, 'to_signed({}, W)')[1:-1]});",
        FIR * 2**14,
    ),
    "continued.m": (
        f"%{{\nb = [9 9];\n%}}\nb = [{row(TAPS[:3], ' ')} ... first\n {row(TAPS[3:], ' ')}]';\n[h, w] = freqz(b, 1);",
        FIR,
    ),
    "scaled.m": (f"n = 2^3;\nb = [{row(B * 8, ' ')}] / n; a = -[{row(-A)}];\nplot(filter(b, a, x), 'r')", IIR),
    "difference.m": ("b = [1 - 0.875, -1/2 1+1/4 0 3*0.25 -2^-4 1/32];", FIR),
    "module.py": (
        f'"""b = [9]"""\nimport numpy as np\nFS = 8_000\nTAPS: list = np.array({TAPS.tolist()}, dtype=np.float32)\n',
        FIR,
    ),
    "wrapped-list.py": (f"h = [{row(LONG[:20])},\n     {row(LONG[20:])}]", LONG),
    "list.json": (json.dumps(TAPS.tolist()), FIR),
    "list-of-scalars.txt": (repr(list(TAPS)), FIR),
    "str.txt": (printed(str, LONG), LONG),
    "repr.txt": (printed(repr, LONG), LONG),
    "matrix-str.txt": (printed(str, SOS), IIR),
    "labels.txt": (f"Numerator (b): {printed(str, B)}\nDenominator (a):\n{printed(str, A)}\n", IIR),
    "python-console.txt": (
        f">>> b, a = butter(4, 0.25)\n>>> b\n{printed(repr, B)}\n>>> print(a)\n{printed(str, A)}\n",
        IIR,
    ),
    "matlab-console.txt": (f">> [b,a] = butter(4,0.25)\n\n{console('b', B, 4, 1e-3)}{console('a', A)}>> ", IIR),
    "octave-console.txt": (
        f"octave:1> [sos,g] = f()\n{console('sos', UNSCALED)}g = {SOS[0, 0]}\n".replace("h 3", "h 3:"),
        IIR,
    ),
    "columns.txt": (console("h", TAPS).removeprefix("h =\n"), FIR),
}
