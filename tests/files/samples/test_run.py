import io
import random
import struct
import tracemalloc
import wave
from fractions import Fraction

import numpy as np
import pytest
from scipy.io import wavfile

from posreal.base.errors import InputError
from posreal.datapath.ports import Port, input_port
from posreal.files.samples import RunnableCore, run_file
from posreal.files.samples.runnable_core import Filtered


def accumulator():
    """Running sums, which show state that is lost between blocks or shared between channels."""
    total = 0

    def step(codes):
        nonlocal total
        sums = total + codes.cumsum(axis=0)
        total = sums[-1]
        return sums

    return step


def core(kind="s16", step=None, inputs=1, outputs=1, output_bits=48, lsb=1.0, **limits):
    def start():
        plain = step or accumulator()
        return lambda codes: Filtered(results := plain(codes), np.zeros(results.shape, bool))

    return RunnableCore(
        input=input_port(kind, inputs), output=Port(outputs, output_bits, True, lsb), start=start, **limits
    )


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def wav(samples, rate=8000):
    file = io.BytesIO()
    wavfile.write(file, rate, samples)
    return file.getvalue()


def extensible_wav(codes, width, bits):
    data = b"".join(int(code << (8 * width - bits)).to_bytes(width, "little", signed=True) for code in codes.ravel())
    frame = codes.shape[1] * width
    description = struct.pack("<HHIIHHHHI", 0xFFFE, codes.shape[1], 8000, 8000 * frame, frame, 8 * width, 22, bits, 3)
    description += bytes.fromhex("0100000000001000800000aa00389b71")
    chunks = b"fmt \x28\0\0\0" + description + b"LIST\3\0\0\0abc\0data" + struct.pack("<I", len(data)) + data
    return b"RIFF" + struct.pack("<I", 16 + len(chunks)) + b"WAVE" + chunks + b"JUNK\4\0\0\0tail"


@pytest.fixture
def run(tmp_path):
    def write_and_run(name, content, output="out.npy", through=None, progress=lambda done, total: None, layout=None):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return run_file(tmp_path / name, tmp_path / output, through or core(), progress, layout), tmp_path / output

    return write_and_run


@pytest.mark.parametrize("kind", ["npy", "npy by column", "wav", "csv"])
def test_each_channel_keeps_its_own_state_across_blocks(run, kind):
    samples = np.random.default_rng(0).integers(-32768, 32768, (150_000, 2)).astype(np.int16)
    content = {
        "npy": lambda: npy(samples.astype(">f4")),
        "npy by column": lambda: npy(np.asfortranarray(samples)),
        "wav": lambda: wav(samples),
        "csv": lambda: "\n".join(f"{left},{right}" for left, right in samples.tolist()),
    }[kind]()
    calls = []
    summary, output = run("in.dat", content, through=core(lsb=0.25), progress=lambda *call: calls.append(call))
    assert np.load(output).dtype == np.float64
    assert np.array_equal(np.load(output), samples.cumsum(axis=0) / 4)
    assert (summary.samples, summary.channels, summary.clipped, summary.warnings) == (150_000, 2, 0, ())
    assert len(calls) > 2
    assert calls[-1] == (150_000, None if kind == "csv" else 150_000)


def test_inputs_and_outputs_are_columns(run):
    mixer = core(step=lambda codes: codes @ [[1, 1, 0], [1, -1, 2]], inputs=2, outputs=3)
    assert np.load(run("in.csv", "1,2\n3,5\n", through=mixer)[1]).tolist() == [[3, -1, 4], [8, -2, 10]]
    splitter = core(step=lambda codes: codes * [1, 10], outputs=2)
    assert run("in.csv", "1,2\n3,5\n", "out.csv", splitter)[1].read_text() == "1,10,2,20\n3,30,5,50\n"
    assert np.load(run("in.npy", npy(np.arange(3)))[1]).shape == (3, 1)
    with pytest.raises(InputError, match="2 inputs and the file has 1"):
        run("in.csv", "1\n2\n", through=mixer)


@pytest.mark.parametrize("lsb", [1.0, 4.0, 0.5, 2.0**-7, 2.0**-18, 0.75, 2.0**-30, 0.1, 1e30])
def test_csv_holds_the_same_values_as_npy(run, lsb):
    codes = np.r_[0, 1, -1, 10, -128, 1000, -(2**31), np.random.default_rng(1).integers(-(2**31), 2**31, 200)]
    through = core("s32", step=lambda codes: codes, lsb=lsb)
    lines = run("in.npy", npy(codes), "out.csv", through)[1].read_text().splitlines()
    assert list(map(float, lines)) == (codes * lsb).tolist()
    if 2.0**-18 <= lsb <= 4 and lsb != 0.1:
        assert list(map(Fraction, lines)) == [int(code) * Fraction(lsb) for code in codes]


def test_codes_beyond_a_double(run):
    wide = core(step=lambda codes: codes + 2**60, output_bits=62)
    assert run("in.csv", "1\n", "out.csv", wide)[1].read_text() == f"{2**60 + 1}\n"
    assert "float64" in run("in.csv", "1\n", through=wide)[0].warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        "left,right\r\n1,-2\r\n30,4\r\n".encode("utf-8-sig"),
        "1\t-2\r\n30\t4".encode("utf-16"),
        "Me\u00dfreihe 2 \u00b5V\n\nA;B\n1,0;\u20132,00\n;\n30;4;\n".encode("cp1252"),
        'sep=,\n"1","\u22122"\n\n"30,0","4"\n',
        "# 2 channels\n 1.0e+00  -2.0e+00 # first\n \n 3.0e+01   4\n",
        "1, -2,\r30, +4,\r",
    ],
    ids=range(6),
)
def test_csv_as_people_save_it(run, content):
    assert np.load(run("in.csv", content)[1]).tolist() == [[1, -2], [31, 2]]


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_pcm_keeps_its_format_and_counts_what_it_clips(run, width):
    top = 2 ** (8 * width - 1)
    codes, expected = [0, 4, -4, 1, top - 1, -top, 20], [0, 5, -5, 1, top - 1, -top, 25]

    def frames(values):
        return b"".join((v + 128 * (width == 1)).to_bytes(width, "little", signed=width > 1) for v in values)

    file = io.BytesIO()
    with wave.open(file, "wb") as source:
        source.setparams((1, width, 44100, 0, "NONE", ""))
        source.writeframes(frames(codes))
    louder = core(f"s{8 * width}", step=lambda codes: 5 * codes, lsb=0.25, fs=48000)
    summary, output = run("in.wav", file.getvalue(), "out.wav", louder)
    with wave.open(str(output)) as result:
        assert result.getparams()[:4] == (1, width, 44100, 7)
        assert result.readframes(7) == frames(expected)
    assert summary.clipped == 2
    assert "44100 Hz" in summary.warnings[0]


def test_an_unsigned_core_takes_8_bit_samples_as_stored(run):
    summary, output = run("in.wav", wav(np.uint8([0, 100, 200])), "out.wav", core("u8"))
    assert (wavfile.read(output)[1].tolist(), summary.clipped) == ([0, 100, 255], 1)


@pytest.mark.parametrize(("width", "bits"), [(2, 16), (3, 24), (4, 24)])
def test_extensible_headers(run, width, bits):
    codes = np.array([[1, -2], [-300, 4000]])
    content = extensible_wav(codes, width, bits)
    assert np.array_equal(np.load(run("in.wav", content, through=core("s24"))[1]), codes.cumsum(axis=0))
    output = run("in.wav", content, "out.wav", core("s24"))[1]
    assert output.read_bytes()[12:60] == content[12:60]
    assert np.array_equal(wavfile.read(output)[1], codes.cumsum(axis=0) << (bits - 16) // 8 * 8)


def test_float_full_scale_is_the_cores(run):
    content = wav(np.float32([0.5, -1, 1, 0.75, 1e-6]))
    assert np.load(run("in.wav", content, through=core("s8"))[1]).ravel().tolist() == [64, -64, 63, 159, 159]
    summary, output = run("in.wav", content, "out.wav", core("s8"))
    samples = wavfile.read(output)[1]
    assert (samples.dtype, (samples * 128).tolist()) == (np.float32, [64, -64, 63, 159, 159])
    assert "rounded" in summary.warnings[0]
    assert "beyond 1.0" in summary.warnings[1]


def test_wav_from_numbers_takes_the_cores_rate(run):
    rate, samples = wavfile.read(run("in.csv", "1\n-3\n", "out.wav", core(fs=22050))[1])
    assert (rate, samples.dtype, samples.tolist()) == (22050, np.int16, [1, -2])
    assert wavfile.read(run("in.csv", "65535\n", "out.wav", core("u16", fs=8000))[1])[1].tolist() == [65535 << 8]
    with pytest.raises(InputError, match="--fs"):
        run("in.csv", "1\n", "out.wav")


def test_a_wav_whose_header_was_never_finished(run):
    content = wav(np.int16([1, 2, 3]))
    for size in (bytes(4), b"\xff" * 4):
        assert run("in.wav", content[:40] + size + content[44:])[0].samples == 3
    summary, _ = run("in.wav", content[:-1])
    assert summary.samples == 2
    assert "cut short" in summary.warnings[0]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("1,2,3\n", "3 channels"),
        ("n,x\n0,5\n1,5\n", "index"),
        ("1,0\n2,0\n", "decimal comma"),
        ("1,234\n2,345\n", "--layout thousands"),
        ("12 volts\n13\n", "taken as a title"),
    ],
)
def test_a_doubtful_table_is_remarked_on(run, content, warning):
    assert warning in run("in.csv", content)[0].warnings[0]


@pytest.mark.parametrize(
    ("content", "layout", "expected"),
    [
        ("fffb\n0020\n", "hex16", [[-5], [32]]),
        ("0012\n01e3\n", "hex16", [[18], [483]]),
        ("ADC dump\n/* first\n 2 */ @0\n0xfffb // -5\n20\n", "hex16", [[-5], [32]]),
        ("11111110\n00010000\n", "bin8", [[-2], [16]]),
        ("0012\n0483\n", "columns", [[12], [483]]),
        ("1,000\n2,500\n", "thousands", [[1000], [2500]]),
        ("1,000\n2,500\n", "columns", [[1, 0], [2, 500]]),
        ("1,000\n2,000\n", "decimal-comma", [[1], [2]]),
        ("999\n-1,234\n", "thousands", [[999], [-1234]]),
        ("999\n1.000\n", "thousands", [[999], [1000]]),
        ("1\u202f000\n2\u202f500\n", "thousands", [[1000], [2500]]),
        ('"1,000","2"\n3,4\n', "thousands", [[1000, 2], [3, 4]]),
        ("1;2\n3;1,000\n", "thousands", [[1, 2], [3, 1000]]),
    ],
    ids=range(13),
)
def test_the_named_layout_settles_it(run, content, layout, expected):
    with pytest.raises(InputError, match=f"--layout {layout}"):
        run("in.txt", content)
    _, output = run("in.txt", content, through=core(step=lambda codes: codes), layout=layout)
    assert np.load(output).tolist() == expected


def test_words_across_blocks_take_the_sign_of_the_core(run):
    words = np.random.default_rng(2).integers(0, 2**16, 60_000).astype(np.uint16)
    content = "".join(f"{word:04x}\n" for word in words.tolist())
    for kind, samples in (("u16", words), ("s16", words.view(np.int16))):
        _, output = run("in.hex", content, through=core(kind), layout="hex16")
        assert np.array_equal(np.load(output).ravel(), samples.astype(int).cumsum())


@pytest.mark.parametrize(
    ("content", "layout", "cause"),
    [("1\n", "sos", "choose from"), (npy(np.ones(2)), "hex8", "text files only"), ("01\n1g\n", "hex8", "row 2: '1g'")],
    ids=range(3),
)
def test_a_layout_that_does_not_fit_is_refused(run, content, layout, cause):
    with pytest.raises(InputError, match=cause):
        run("in.dat", content, layout=layout)


@pytest.mark.parametrize("content", ["1000\n1000\n", "adc\n12\n1023\n", "1\n0\n", "1e3\n2e3\n", "10,20\n30,40\n"])
def test_plain_samples_are_not_taken_for_words(run, content):
    summary, _ = run("in.csv", content)
    assert (summary.samples, summary.warnings) == (2, ())


REFUSALS = [
    ("in.csv", "x\n1\n\n-5\n", core("u8"), r"row 4 is -5, outside .*u8.*--input s8"),
    ("in.csv", "1\n" * 300_000 + "40000\n", core(), "row 300001 is 40000.*--input s17"),
    ("in.csv", "1,2\n3,4.5\n", core(), "row 2, column 2 is 4.5, not a whole number"),
    ("in.csv", "nan\n1\n", core(), "row 1 is nan"),
    ("in.csv", '1\n""\n2\n', core(), "row 2 is nan"),
    ("in.csv", "#N/A\n1\n", core(), "row 1 holds '#N/A'"),
    ("in.csv", "12x\n1\n", core(), "row 1 holds '12x'"),
    ("in.csv", "1\n2\nthree\n", core(), "row 3 holds 'three'"),
    ("in.csv", "1;2\n3;1,000\n", core(), "row 2 holds '1,000'"),
    ("in.csv", "1,2\n3\n", core(), "row 2 has 1 columns"),
    ("in.csv", "1,2\n,3\n", core(), "row 2 holds ''"),
    ("in.csv", "1," * 400_000, core(), "row of its own"),
    ("in.csv", "heading\n", core(), "no samples"),
    ("in.csv", "1\n2\n3\n", core(horizon=2), "horizon of 2"),
    ("in.npy", npy(np.r_[np.zeros(200_000), 1e10]), core(), r"row 200001 \(index 200000\).*rescale"),
    ("in.npy", npy(np.uint64([2**64 - 1])), core(), "outside"),
    ("in.npy", npy(np.zeros(3)), core(horizon=2), "horizon of 2"),
    ("in.npy", npy(np.zeros(0)), core(), "no samples"),
    ("in.npy", npy(np.zeros((2, 1000))), core(), "a row for each sample"),
    ("in.npy", npy(np.zeros((2, 2, 2))), core(), "shape"),
    ("in.npy", npy(np.array([{}])), core(), "object"),
    ("in.npy", npy(np.array([1j])), core(), "complex"),
    ("in.npy", npy(np.zeros(9))[:-1], core(), "too short"),
    ("in.wav", wav(np.int16([1, -1])), core("u16"), "row 2 .*--input s16"),
    ("in.wav", wav(np.float32([1.5])), core(), "1.5 of full scale"),
    ("in.wav", wav(np.float32([-0.5])), core("u16"), "--input s16"),
    ("in.wav", wav(np.int16([1])).replace(b"\1\0\1\0", b"\7\0\1\0"), core(), "convert it to PCM"),
    ("in.wav", wav(np.int16([1]))[:30], core(), "damaged"),
    ("in.wav", "1\n2\n", core(), "not a .wav"),
]


@pytest.mark.parametrize(("name", "content", "through", "cause"), REFUSALS, ids=[case[3] for case in REFUSALS])
def test_a_refusal_names_its_cause_and_leaves_earlier_output_whole(run, tmp_path, name, content, through, cause):
    (tmp_path / "out.npy").write_text("earlier")
    with pytest.raises(InputError, match=cause):
        run(name, content, through=through)
    assert (tmp_path / "out.npy").read_text() == "earlier"
    assert {path.name for path in tmp_path.iterdir()} == {name, "out.npy"}


def test_outputs_that_cannot_be_written(run, tmp_path):
    (tmp_path / "link.csv").symlink_to("in.csv")
    (tmp_path / "folder.csv").mkdir()
    causes = {"in.csv": "is the input", "link.csv": "is the input", "folder.csv": "not a file", "out.mp3": "end it in"}
    for output, cause in (causes | {"missing/out.csv": "cannot write"}).items():
        with pytest.raises(InputError, match=cause):
            run("in.csv", "1\n2\n", output)
    assert (tmp_path / "in.csv").read_text() == "1\n2\n"


@pytest.mark.parametrize("suffix", ["npy", "wav"])
def test_memory_does_not_grow_with_the_file(tmp_path, suffix):
    source = tmp_path / f"in.{suffix}"
    source.write_bytes({"npy": npy, "wav": wav}[suffix](np.zeros(6_000_000, np.int32)))
    tracemalloc.start()
    try:
        run_file(source, tmp_path / f"out.{suffix}", core(), lambda done, total: None)
        assert tracemalloc.get_traced_memory()[1] < source.stat().st_size / 2
    finally:
        tracemalloc.stop()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        npy(np.ones((4, 2))),
        wav(np.float32([0.5, 0])),
        extensible_wav(np.ones((3, 2), int), 3, 24),
        b'a;b\n1,0;"2"\n3;4\n',
    ],
    ids=["npy", "float", "extensible", "csv"],
)
def test_a_damaged_file_gives_samples_or_a_clear_error(run, content):
    chance = random.Random(0)
    for _ in range(150):
        damaged = bytearray(content)
        for _ in range(chance.randint(1, 3)):
            damaged[chance.randrange(len(damaged))] = chance.choice(b'\0\1\2\xff\x7f\n\t ,;"(-9e#')
        try:
            summary, output = run(
                "in.dat", damaged, chance.choice(["out.csv", "out.npy", "out.wav"]), core("s24", fs=8000)
            )
        except InputError as refusal:
            assert len(str(refusal).partition("in.dat")[2]) in range(20, 300)
        else:
            load = {
                ".csv": lambda path: path.read_text().split(),
                ".npy": np.load,
                ".wav": lambda p: wavfile.read(p)[1],
            }
            assert len(load[output.suffix](output)) == summary.samples
