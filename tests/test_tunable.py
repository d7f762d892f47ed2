"""Tunable cores against scipy: each setting, any order of settings, and what is refused."""

import json
import math
import shlex
import subprocess

import numpy as np
import pytest
from amaranth.sim import Simulator
from scipy import signal

import posreal
from posreal import InputError, NotFoundError, cli
from posreal.datapath.model import Model
from posreal.datapath.packet import Packet
from posreal.datapath.ports import Port
from posreal.datapath.tuning import output_reach
from posreal.files.build_folder import Folder
from posreal.files.settings import read_words
from posreal.report.tuning import loader_verilog
from posreal_hdl import PositiveFilter
from tunable_cores import KINDS, core_of, designed, fir, folder_of_core, means, smoothers

UNWRAPPED = Port(1, 62, signed=True)


def worst_error(setting, keys, length=500):
    port = setting.input
    rising = signal.lfilter(keys["b"], keys["a"], signal.unit_impulse(length))[::-1] >= 0
    noise = np.random.default_rng(0).integers(port.low, port.high + 1, length)
    samples = np.r_[noise, np.where(rising, port.high, port.low), np.where(rising, port.low, port.high)]
    exact = signal.lfilter(keys["b"], keys["a"], samples)[:: setting.decimate] / setting.output.lsb
    if setting.output_format:
        exact = exact.clip(setting.output.low, setting.output.high)
    return abs(setting.simulate(samples) - exact).max()


def model_of(graph, design):
    return Model(graph, design.input, UNWRAPPED, None, 1)


@pytest.mark.parametrize("arch", ["parallel", "serial"])
@pytest.mark.parametrize("input", ["s12", "u12"])
@pytest.mark.parametrize("kind", KINDS)
def test_each_setting_keeps_its_bound(kind, input, arch):
    core = core_of(kind, input, arch=arch)
    assert core.words == posreal.tune(core, KINDS[kind][0]).words
    for keys in KINDS[kind]:
        setting = posreal.tune(core, keys)
        assert worst_error(setting, keys) <= setting.error_bound + 1e-6 and setting.error_bound < 1
        assert (setting.input, setting.output, len(setting.words)) == (core.input, core.output, len(core.words))
        assert all(0 <= word < 2**32 for word in setting.words)


@pytest.mark.parametrize(
    "options", [{"output_bits": 14}, {"output_bits": 7}, {"output_format": "s6"}, {"decimate": 3}, {"max_error": 4}]
)
@pytest.mark.parametrize("kind", ["smoother", "butterworth", "fir", "mean"])
def test_the_other_options_combine(kind, options):
    setting = posreal.tune(core_of(kind, "u8", **options), KINDS[kind][2])
    assert worst_error(setting, KINDS[kind][2]) <= setting.error_bound + 1e-6
    assert setting.error_bound < options.get("max_error", 1)


@pytest.mark.parametrize("method", [signal.butter, signal.bessel])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_every_cutoff_of_a_decade_and_more_fits(method, order):
    core = posreal.build(designed(method, order, 0.3), designed(method, order, 0.02), input="s16", tunable=True)
    for cutoff in np.geomspace(0.02, 0.3, 9):
        keys = designed(method, order, cutoff)
        setting = posreal.tune(core, keys)
        assert worst_error(setting, keys) <= setting.error_bound + 1e-3 and setting.error_bound < 1


def test_smoothers_fit_from_a_few_samples_to_a_billion():
    def stages(time_constant):
        return {"sos": [[1, 0, 0, time_constant, 1 - time_constant, 0]] * 3}

    core = posreal.build(stages(2), stages(10**9), input="s16", tunable=True)
    assert str(core.output) == "s16"
    for time_constant in np.geomspace(2, 1e9, 12).astype(int).tolist():
        setting = posreal.tune(core, stages(time_constant))
        weight = setting.graph.dials[0]
        assert math.ldexp(weight.value, -weight.dial.places) == pytest.approx(1 / time_constant, rel=2**-16)
        assert setting.error_bound < 1


def test_a_slow_setting_does_not_stick_short_of_its_target():
    setting = posreal.tune(core_of("smoother"), KINDS["smoother"][1])
    model = setting.model()
    model([[1]] * 2000)
    fine = setting.graph.dials[0].dial.fine
    guard = setting.graph.nodes[setting.graph.states[0]].bits - fine - 8
    assert [state >> fine for state in model.states] == [129 << guard] * 2


@pytest.mark.parametrize("arch", ["parallel", "serial"])
@pytest.mark.parametrize("kind", KINDS)
def test_no_order_of_settings_overflows_a_state_or_the_output(kind, arch):
    core = core_of(kind, arch=arch)
    random = np.random.default_rng(1)
    settings = [posreal.tune(core, keys) for keys in KINDS[kind]]
    highs = [core.graph.nodes[state].high for state in core.graph.states]
    model = model_of(core.graph, core)
    for _ in range(60):
        junk = random.integers(2**32, size=len(core.words)).tolist()
        model.switch_to(model_of(Packet(core.graph).graph_under(junk), core))
        model(random.choice([-128, 127], (int(random.integers(4)), 1)).tolist())
        setting = settings[random.integers(len(settings))]
        model.switch_to(model_of(setting.graph, core))
        codes = np.array(model(random.choice([-128, 127], 3).repeat(random.integers(1, 20, 3))[:, None].tolist()))
        low, high = output_reach(setting.graph, core.input)
        assert core.output.low <= low <= codes.min() and codes.max() <= high <= core.output.high
        assert all(0 <= state <= most for state, most in zip(model.states, highs, strict=True))


@pytest.mark.parametrize("kind", ["smoother", "butterworth", "bessel", "fir"])
@pytest.mark.parametrize("level", [-30000, 1, 32767])
def test_switching_leaves_a_steady_output_steady(kind, level):
    core = core_of(kind, "s16")
    settings = [model_of(posreal.tune(core, keys).graph, core) for keys in KINDS[kind]]
    model = core.model()
    model([[level]] * 400)
    for choice in np.random.default_rng(2).integers(3, size=30):
        model.switch_to(settings[choice])
        assert abs(np.array(model([[level]] * 20)) - level).max() < 2


@pytest.mark.parametrize(
    ("kind", "keys", "cause"),
    [
        ("smoother", smoothers(4000), "times as slow as the slowest"),
        ("smoother", smoothers(5, order=3), "3 poles away from 0, and the core holds 2"),
        ("smoother", smoothers(5, gain=2), "DC gain is 2"),
        ("smoother", designed(signal.butter, 2, 0.1), "it has zeros"),
        ("gains", smoothers(5, 1, 40), "gain is too high"),
        ("butterworth", {"b": [0.01], "a": [1, -1.9, 0.99]}, "rings more than"),
        ("fir", fir(0.3, taps=11), "11 taps, and the core holds 9"),
        ("fir", {"b": [0.6, -0.6] * 4}, "gain is too high: results could run from"),
        ("mean", means(33), "window of 33 samples, and the core's holds 32"),
        ("mean", means(4, 4), "2 moving sums in series"),
        ("mean", fir(0.3), "not a gain times moving sums"),
        ("mean", {"b": [1] * 20, "a": [10]}, "gain is too high"),
    ],
)
def test_a_filter_that_does_not_fit_says_why(kind, keys, cause):
    with pytest.raises(NotFoundError, match=cause):
        posreal.tune(core_of(kind), keys)


def test_a_setting_whose_bound_is_too_large_is_refused():
    core = posreal.build(smoothers(3, 1), designed(signal.butter, 1, 0.01), input="s16", tunable=True)
    tight = posreal.Design.from_dict(core.to_dict() | {"tuning": core.tuning.to_dict() | {"max_error": 0.505}})
    with pytest.raises(NotFoundError, match="its bound would be"):
        posreal.tune(tight, designed(signal.butter, 1, 0.0123))


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"samples_per_clock": 2}, "--samples-per-clock"),
        ({"state": "any"}, "--state any"),
        ({"arith": "shift-add"}, "--arith shift-add"),
        ({"arith": "add-only", "arch": "serial"}, "--arith add-only"),
        ({"horizon": 10}, "--horizon"),
        ({"method": "fir"}, "--method"),
    ],
)
def test_excluded_options(options, named):
    with pytest.raises(InputError, match=f"--tunable and {named} exclude"):
        posreal.build(smoothers(2), tunable=True, **options)


def test_bad_filters_and_cores():
    with pytest.raises(InputError, match="only a core with --tunable"):
        posreal.build(smoothers(2), smoothers(3))
    with pytest.raises(InputError, match="not tunable"):
        posreal.tune(posreal.build({"b": [1]}), {"b": [1]})
    with pytest.raises(InputError, match="not stable"):
        posreal.tune(core_of("smoother"), {"b": [1], "a": [1, -1]})
    with pytest.raises(InputError, match="one input and one output"):
        posreal.build({"A": [[0.5]], "B": [[1, 1]], "C": [[1]], "D": [[0, 0]], "domain": "z"}, tunable=True)
    with pytest.raises(NotFoundError, match="rings too much"):
        posreal.build({"b": [1e-3], "a": [1, -1.99, 0.9999]}, tunable=True)


def test_a_continuous_filter_is_sampled_as_the_cores_own_were():
    def lag(seconds):
        return {"num": [1], "den": [seconds, 1], "domain": "s"}

    core = posreal.build(lag(0.002), lag(0.1), input="u12", fs=1000, discretize="bilinear", tunable=True)
    b, a = signal.bilinear([1], [0.013, 1], 1000)
    setting = posreal.tune(core, lag(0.013))
    assert worst_error(setting, {"b": b, "a": a}) <= setting.error_bound + 1e-6
    with pytest.raises(InputError, match="the core runs at 1000"):
        posreal.tune(core, smoothers(5, 1) | {"fs": 48000})


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda content: content["program"]["rails"][0]["steps"].pop(), "program does not compute"),
        (lambda content: content.pop("tuning"), "tuning does not fit"),
        (lambda content: next(row for row in content["nodes"] if row[1] == "blend").__setitem__(2, 2**40), "malformed"),
    ],
)
def test_a_damaged_design_is_refused(damage, cause):
    content = json.loads(json.dumps(core_of("smoother", arch="serial").to_dict()))
    assert posreal.Design.from_dict(content).words == tuple(content["words"])
    damage(content)
    with pytest.raises(InputError, match=cause):
        posreal.Design.from_dict(content)


def test_the_amaranth_component_takes_a_packet():
    core = PositiveFilter(core_of("smoother", "u8"))
    setting = posreal.tune(core.design, smoothers(4))
    codes = []

    async def bench(ctx):
        ctx.set(core.o.ready, 1)
        ctx.set(core.config.valid, 1)
        for number, word in enumerate(setting.words, 1):
            ctx.set(core.config.payload, {"word": word, "last": number == len(setting.words)})
            await ctx.tick().until(core.config.ready)
        ctx.set(core.config.valid, 0)
        ctx.set(core.i.valid, 1)
        ctx.set(core.i.payload, 160)
        for _ in range(3):
            codes.extend(await ctx.tick().sample(core.o.payload).until(core.o.valid))

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert codes == [10, 25, 42]  # 160 times 1/16, 5/32 and 67/256


def saved(path, keys):
    path.write_text(json.dumps(keys))
    return str(path)


@pytest.mark.parametrize("name", ["setting.json", "setting.hex", "my setting.h"])
def test_each_form_of_a_setting_reads_back(tmp_path, name):
    folder = Folder.open(folder_of_core(tmp_path / "core", "fir"))
    keys = KINDS["fir"][2]
    path = tmp_path / name
    assert cli.main(["tune", str(folder.path), saved(tmp_path / "f.json", keys), "-o", str(path)]) == 0
    words = posreal.tune(folder.design, keys).words
    assert read_words(path, folder) == words

    with pytest.raises(InputError, match="another core"):
        read_words(path, Folder.open(folder_of_core(tmp_path / "other", "mean")))
    path.write_text(path.read_text().replace(f"{words[0]:08x}", "g").replace(f"[{words[0]},", "["))
    with pytest.raises(InputError, match="damaged"):
        read_words(path, folder)


def test_a_c_compiler_reads_the_header(tmp_path):
    folder = folder_of_core(tmp_path / "core", "smoother")
    assert cli.main(["tune", str(folder), "--b", "1", "--a", "49,-84,36", "-o", str(tmp_path / "slow.h")]) == 0
    program = '#include <cstdio>\n#include "slow.h"\nint main() { for (auto w : slow_words) printf("%u ", w); }'
    (tmp_path / "main.cpp").write_text(program)
    subprocess.run(["g++", "-Wall", "-Werror", "main.cpp"], cwd=tmp_path, check=True)
    printed = subprocess.run([tmp_path / "a.out"], capture_output=True, text=True, check=True).stdout
    assert tuple(map(int, printed.split())) == posreal.tune(core_of("smoother"), smoothers(7)).words


def test_the_wiring_in_the_report_loads_the_readmemh_file(tmp_path):
    folder = folder_of_core(tmp_path, "smoother", input="u8")
    assert cli.main(["tune", str(folder), "--b", "1", "--a", "16,-24,9", "-o", str(tmp_path / "setting.hex")]) == 0
    bench = f"""
    module bench;
      reg clk = 0, rst = 1, load = 0, valid = 0;
      wire [7:0] result;
      wire offered;
      {loader_verilog(core_of("smoother", "u8"))}
      core core(.clk(clk), .rst(rst), .s_axis_tdata(8'd160), .s_axis_tvalid(valid), .m_axis_tdata(result),
                .m_axis_tvalid(offered), .m_axis_tready(1'b1), .s_axis_config_tdata(config_word),
                .s_axis_config_tvalid(config_valid), .s_axis_config_tready(config_ready),
                .s_axis_config_tlast(config_last));
      always #1 clk = ~clk;
      always @(posedge clk) if (offered) $write("%0d ", result);
      initial begin #4 rst = 0; load = 1; #2 load = 0; #20 valid = 1; #6 valid = 0; #20 $finish; end
    endmodule"""
    (tmp_path / "bench.v").write_text(bench)
    subprocess.run(["iverilog", "-g2005", "bench.v", "core.v"], cwd=tmp_path, check=True)
    printed = subprocess.run(["vvp", "a.out"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert printed.startswith("10 25 42 ")
    report = (tmp_path / "report.html").read_text()
    assert "The range of responses" in report and ".s_axis_config_tlast" in report and "$readmemh" in report


@pytest.mark.parametrize("source", [["--b", "1", "--a", "4000,-3999"], ["TABLE", "--layout", "ba"]])
def test_the_build_that_a_refusal_names_holds_the_filter(tmp_path, capsys, source):
    folder = str(folder_of_core(tmp_path / "a core", "smoother", channels=2))
    (tmp_path / "table.csv").write_text("1\n4000,-3999\n")
    tune = ["tune", folder, *(str(tmp_path / "table.csv") if word == "TABLE" else word for word in source), "--json"]
    assert cli.main(tune) == 4
    _, _, command = capsys.readouterr().err.partition("To hold it too: posreal ")
    assert cli.main(shlex.split(command)) == 0
    capsys.readouterr()
    assert cli.main(tune) == 0
    assert json.loads(capsys.readouterr().out)["error_bound"] < 1
    design = Folder.open(folder).design
    assert (design.channels, str(design.input), len(design.tuning.given)) == (2, "s8", 3)


def test_tune_overwrites_none_of_its_inputs(tmp_path, capsys):
    folder = folder_of_core(tmp_path / "core", "smoother")
    source = saved(tmp_path / "f.json", smoothers(7))
    for target in (source, str(folder / "design.json"), str(tmp_path / "words.txt")):
        assert cli.main(["tune", str(folder), source, "-o", target]) == 2
    assert capsys.readouterr().err.count("would overwrite") == 2


def test_run_takes_a_filter_or_its_words(tmp_path):
    folder = str(folder_of_core(tmp_path / "core", "butterworth"))
    keys = KINDS["butterworth"][2]
    source, words = saved(tmp_path / "f.json", keys), str(tmp_path / "f.hex")
    samples = np.random.default_rng(3).integers(-128, 128, 300)
    np.save(tmp_path / "in.npy", samples)
    assert cli.main(["tune", folder, source, "-o", words]) == 0
    for setting in (source, words):
        assert (
            cli.main(["run", folder, str(tmp_path / "in.npy"), "-o", str(tmp_path / "out.npy"), "--setting", setting])
            == 0
        )
        assert abs(np.load(tmp_path / "out.npy").ravel() - signal.lfilter(keys["b"], keys["a"], samples)).max() < 1
