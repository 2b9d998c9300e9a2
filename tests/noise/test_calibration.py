import math
import warnings

import pytest
import stim

from qldpc_surgery.errors import InputError
from qldpc_surgery.noise.models import noise_model

GENERAL = """
two_qubit = { depolarize = 0.002, duration = "40 ns" }
single_qubit = { depolarize = 0.001, duration = "25 ns" }
reset = { flip = 0.003, duration = "0.2 us" }
measure = { flip = 0.004, duration = "500ns" }
idle = { t1 = "100 \N{MICRO SIGN}s", t2 = "0.08 ms" }
"""
OWN = """
qubit.0 = { x = 0, y = 0 }
qubit.1 = { x = 1.5, y = -2, idle.t2 = "12.5 us", measure = { flip = 0.04, duration = "1250 ns" } }
qubit.2 = { x = 3, y = 4 }
coupler.0-2.depolarize = 0.02
"""
SHEET = """qubit,partner,x,y,t2 (us),measure.flip,measure.duration (ns),two_qubit.depolarize,note
0,,0,0,,,,,
1,,1.5,-2,12.5,0.04,1250,,bad
2,,3,4,,,,,
0,2,,,,,,0.02,
"""


@pytest.fixture
def machine(tmp_path):
    def load(text, sheet=None, encoding="utf-8", **options):
        if sheet is not None:
            (tmp_path / "chip.csv").write_bytes(sheet.encode(encoding))
            text = f'calibration = "chip.csv"\n{text}'
        (tmp_path / "m.toml").write_text(text, encoding="utf-8")
        return noise_model(tmp_path / "m.toml", **options)

    return load


def relaxation(nanoseconds, t2=80):
    flip = (1 - math.exp(-nanoseconds / 100_000)) / 4
    return f"PAULI_CHANNEL_1({flip}, {flip}, {(1 - math.exp(-nanoseconds / (1000 * t2))) / 2 - flip})"


@pytest.mark.parametrize("sheet", [None, SHEET])
def test_each_qubit_and_coupler_gets_its_own_channel_and_time(machine, sheet):
    model = machine(GENERAL, sheet) if sheet else machine(GENERAL + OWN)
    noisy = model.apply(stim.Circuit("CZ 2 0\nTICK\nCZ 0 1\nTICK\nM 0 1 !2"))
    expected = f"""
        CZ 2 0
        DEPOLARIZE2(0.02) 2 0
        {relaxation(40, t2=12.5)} 1
        TICK
        CZ 0 1
        DEPOLARIZE2(0.002) 0 1
        {relaxation(40)} 2
        TICK
        M(0.004) 0
        M(0.04) 1
        M(0.004) !2
        {relaxation(750)} 0 2
    """
    assert noisy.approx_equals(stim.Circuit(expected), atol=1e-8)
    assert (model.target.numbering, model.target.positions) == ("chip", ((0, 0), (1.5, -2), (3, 4)))


def test_a_couplers_paulis_follow_its_name_and_not_the_gate(machine):
    model = machine("idle.depolarize = 0\ntwo_qubit.depolarize = 0.001\ncoupler.1-0.pauli.XI = 0.1", p=0.002)
    for gate in ("CZ 0 1", "CZ 1 0"):
        noisy = model.apply(stim.Circuit(gate)) + stim.Circuit("M 0 1\nDETECTOR rec[-2]\nDETECTOR rec[-1]")
        assert noisy.detector_error_model() == stim.DetectorErrorModel("error(0.2) D1\ndetector D0")


def test_a_gates_error_and_duration_grow_with_its_length(machine):
    positions = "qubit.0 = { x = 0, y = 0 }\nqubit.1 = { x = 3, y = 4 }\nqubit.2 = { x = 0, y = 1 }\n"
    model = machine(GENERAL + positions + 'per_length = { depolarize = 1e-4, duration = "2 ns", power = 2 }')
    noisy = model.apply(stim.Circuit("CZ 0 1\nTICK\nCZ 0 2"))
    expected = f"CZ 0 1\nDEPOLARIZE2(0.0045) 0 1\n{relaxation(90)} 2\nTICK\n"
    expected += f"CZ 0 2\nDEPOLARIZE2(0.0021) 0 2\n{relaxation(42)} 1"
    assert noisy.approx_equals(stim.Circuit(expected), atol=1e-8)


@pytest.mark.parametrize(
    ("sheet", "encoding"),
    [
        (SHEET.replace("\n", "\r\n"), "utf-8-sig"),
        (SHEET.replace(",", "\t"), "utf-16"),
        (SHEET.replace(",", ";").replace("0.0", "0,0").replace(".5", ",5").replace("us", "\xb5s"), "cp1252"),
        ("Cooldown 7,,,\n,,,\n" + SHEET.upper().replace("\n", ",,\n") + ",,,\n", "utf-8"),
        (SHEET.replace("0.04", "4%").replace("0.02", "2.00E-02").replace("1250", "1.25 usec"), "utf-8"),
        ("sep=,\n" + SHEET.replace("bad", '"bad,\nagain"').replace("\n2,", "\nQ2,"), "utf-8"),
    ],
)
def test_a_sheet_reads_however_it_was_saved(machine, sheet, encoding):
    assert machine(GENERAL, sheet, encoding).hardware == machine(GENERAL, SHEET).hardware


def test_a_changed_sheet_is_another_machine(machine):
    digests = [
        machine(GENERAL, sheet).digest for sheet in (SHEET, SHEET + "\n", SHEET.replace("1250", "1251"))
    ]
    assert digests[0] == digests[1] != digests[2]


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (SHEET + "1,,,,,,,,", "line 6: qubit 1 is repeated; it is in .*line 3"),
        (SHEET + "2,0,,,,,,,", "line 6: coupler 2-0 is repeated"),
        (SHEET + ",,,,5,,,,", "line 6: qubit is missing"),
        (SHEET.replace("1250", '"1,250"'), "line 3: .* may mark thousands"),
        (SHEET.replace(",", ";").replace("12.5", "12,5").replace("1250", "1.250"), "may mark thousands"),
        (SHEET.replace("0.04", "#DIV/0!"), "line 3: measure.flip must be a number"),
        (SHEET.replace("0.04", "4"), "line 3: measure.flip is 4.0, above its limit"),
        (SHEET.replace("flip", "flp"), "did you mean 'measure.flip'"),
        (SHEET.replace("(ns)", "(nm)"), "unknown unit 'nm'"),
        (SHEET.replace("12.5", "201"), "qubit.1.idle.t2 .* above twice t1"),
        (SHEET.replace("3,4", "0,0"), "qubits 0 and 2 are both at"),
        (SHEET.replace("1.5,-2", ","), "qubit 1 is missing its position"),
        (SHEET.replace("0,2,", "3,,"), "a qubit has no two_qubit.depolarize"),
        ("t1,t2\n1,2", "no header with a column `qubit`"),
    ],
)
def test_a_bad_sheet_is_refused_with_its_cause(machine, sheet, message):
    with pytest.raises(InputError, match=message):
        machine(GENERAL, sheet)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("qubit.7.measure.flip = 0\nqubit.07.reset.flip = 0", "repeats qubit 7"),
        ("coupler.1-2.depolarize = 0\ncoupler.2-1.depolarize = 0", "repeats the coupler"),
        ("coupler.3-3.depolarize = 0", "joins qubit 3 to itself"),
        ("qubit.q7.measure.flip = 0", "must be named by chip numbers"),
        ("qubit.7.idle.depolarize = 0.1", "must have the form of"),
        ("per_length.depolarize = 0.1", "needs positions"),
        ('gates = "cz"\nsingle_qubit_gates = ["sx"]', "write SQRT_X"),
        ("virtual_z = true", "need gates"),
    ],
)
def test_a_bad_table_is_refused_with_its_key(machine, text, message):
    with pytest.raises(InputError, match=message):
        machine(GENERAL + text)


@pytest.mark.parametrize(
    ("duration", "life", "warned"),
    [
        ("500e-9", "100e-6", False),
        ("500", "100e3", False),
        ('"200 us"', '"100 s"', False),
        ("500", "100", True),
        ("500e-9", "100", True),
        ('"500 ns"', "100", True),
        ("500", '"100 us"', True),
    ],
)
def test_times_that_look_like_mixed_units_get_a_warning(machine, duration, life, warned):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        machine(f"measure = {{ flip = 0, duration = {duration} }}\nidle = {{ t1 = {life}, t2 = {life} }}")
    assert ["mixed units" in str(each.message) for each in caught] == [True] * warned
