import numpy as np
import pytest
import stim

from qldpc_surgery.errors import InputError
from qldpc_surgery.pipeline.measurements import read_measurements


@pytest.mark.parametrize("count", [1, 8, 13])
@pytest.mark.parametrize("format", ["01", "b8"])
def test_what_stim_writes_is_read_back(tmp_path, format, count):
    bits = np.random.default_rng(0).random((9, count)) < 0.5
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
    ],
)
def test_a_bad_file_is_refused(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_measurements(tmp_path / name, 10)
