import numpy as np
import pytest
import stim

from qldpc_surgery.errors import InputError
from qldpc_surgery.pipeline.measurements import read_measurements, recorded_shots


@pytest.mark.parametrize("count", [1, 8, 13, 255, 700])
@pytest.mark.parametrize("format", ["01", "b8", "r8", "ptb64", "hits", "dets"])
def test_what_stim_writes_is_read_back(tmp_path, format, count):
    bits = np.random.default_rng(0).random((128, count)) < np.geomspace(1, 1e-4, 128)[:, None]
    stim.write_shot_data_file(data=bits, path=tmp_path / f"m.{format}", format=format, num_measurements=count)
    assert np.array_equal(read_measurements(tmp_path / f"m.{format}", count), np.packbits(bits, 1, "little"))


@pytest.mark.parametrize(
    "text", ["110\r\n001", "# run 7\n1,1,0\n\n0,0,1\n", "1\t1\t0\n0 0 1 \n", '"1";"1";"0"\n001']
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_reads_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "m").write_bytes(text.encode(encoding))
    assert read_measurements(tmp_path / "m", 3).tolist() == [[0b011], [0b100]]


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("m.01", b"", "holds no shots"),
        ("m.b8", b"", "holds no shots"),
        ("m.01", b"1101101101\n110", "line 2: 3 results, but the circuit measures 10"),
        ("m.01", b"1101101101\n11011_1101", "line 2: '_' is neither 0 nor 1"),
        ("m.b8", b"\1\1\1", "no whole number of shots"),
        ("m.b8", b"\1\1\0\x80", "shot 2: bits are set beyond"),
        ("m.r8", b"\3\6\3", "not whole shots"),
        ("m.ptb64", bytes(81), "64 shots of the circuit take 80"),
        ("m.hits", b"1,2\n10", "line 2: '10' is not one of the circuit's measurements"),
        ("m.dets", b"shot D3", "'D3' is not one of the circuit's measurements, M0 to M9"),
        ("m.npy", b"1101101101", "not an array of bits"),
        (
            "m.csv",
            b"a0,a1,a2,a3,a4,a5,a6\n1,1,1,1,1,1,1",
            "7 columns of results, but the circuit measures 10",
        ),
        ("m.csv", b"a0,a1,a2,a3,a4,a5,a6,a7,a8,a8\n", "numbered by record, from 0 to 9"),
        ("m.csv", b"1101101101\n#REF!", "line 2: '.' is neither 0 nor 1"),
        ("m.json", b'{"1101101101": 0.5}', "0.5 is not a number of shots"),
        ("m.json", b'{"1101101101": 1000000000000}', "more than the limit"),
        ("m.json", b'["0x400"]', "11 results, but the circuit measures 10"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_measurements(tmp_path / name, 10)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.csv", "m0,m1,m2\n1,1,0\n1,1,0\n0,0,1\n"),
        ("m.csv", "Run 7,,,\n\nshot;rec[2];rec[0];rec[1]\n1;0;1;1\n2;0;1;1\n3;1;0;0"),
        ("m.csv", ",0,1,2\n0,True,True,False\n1,1.0,1.0,0.0\n2,0,0,1"),
        ("m.csv", 'remark,M1,M2,M3,count\n"cold, quiet",1,1,0,2\nwarm,0,0,1,1'),
        ("m.csv", "a\tb\tc\n1\t1\t0\n1\t1\t0\n0\t0\t1"),
        ("m.csv", ",bits\n0,110\n1,110\n2,001"),
        ("m.json", '{"011": 2, "100": 1}'),
        ("m.json", "{'0 11': 2, '1 00': 1}"),
        ("m.json", '{"counts": {"0x4": 1, "0x3": 2}, "memory": ["0x3", "0x3", "0x4"]}'),
        ("m.qiskit", "011\n011\n100"),
        ("m.qiskit", "bitstring,count\n011,2\n100,1"),
    ],
)
def test_tables_and_qiskits_strings_give_the_same_shots(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert read_measurements(tmp_path / name, 3).tolist() == [[0b011], [0b011], [0b100]]


def test_arrays_and_qiskits_objects_give_the_same_shots(tmp_path):
    bits = np.array([[1, 1, 0], [0, 0, 1]])
    np.save(tmp_path / "bool.npy", bits == 1)
    np.save(tmp_path / "float.npy", np.asfortranarray(bits, float))
    sampled = pytest.importorskip("qiskit.primitives").BitArray.from_bool_array(bits, order="little")
    for given in (
        tmp_path / "bool.npy",
        tmp_path / "float.npy",
        bits.tolist(),
        sampled,
        sampled.get_counts(),
    ):
        assert recorded_shots(given, 3).tolist() == [[0b011], [0b100]]
    np.save(tmp_path / "signs.npy", 1 - 2 * bits)
    with pytest.raises(InputError, match="must be 0 or 1"):
        recorded_shots(tmp_path / "signs.npy", 3)
