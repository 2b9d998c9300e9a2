import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sinter

from qldpc_surgery.decoders.external import tesseract
from qldpc_surgery.decoders.registry import decoder_metadata, make_decoder, sinter_decoders
from qldpc_surgery.errors import InputError

OWN = """
from qldpc_surgery.decoders.registry import make_decoder
def one(osd_order=0): return make_decoder("bposd", {"osd_order": osd_order})
def two(): return {"first": one(), "second": one()}
def single(): return {"only": one()}
def number(): return 3
"""


@pytest.fixture
def own_module(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(OWN)
    monkeypatch.chdir(tmp_path)
    yield tmp_path / "mine.py"
    sys.modules.pop("mine", None)


@pytest.mark.parametrize("name", list(sinter_decoders()))
def test_a_decoder_is_picklable_and_its_metadata_rebuilds_it(name):
    decoder = pickle.loads(pickle.dumps(sinter_decoders()[name]))
    settings = json.loads(json.dumps(decoder_metadata(decoder)))
    assert list(settings) == sorted(settings) and settings.pop("revision")
    assert make_decoder(name, settings) == decoder


def test_equal_settings_have_equal_metadata():
    texts = {
        json.dumps(decoder_metadata(make_decoder("relay-bposd", {"margin": margin, "agree": agree})))
        for margin, agree in [(3, 2), (3.0, np.int64(2)), (np.float32(3), 2)]
    }
    assert len(texts) == 1 and '"agree": 2' in texts.pop()


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("relay-bp", None, "did you mean 'relay-bposd'"),
        (3, None, "must be text"),
        ("bposd", [1], "must be a table"),
        ("bposd", {"osd_ordr": 1}, "did you mean 'osd_order'"),
        ("bposd", {"max_iter": 0}, "max_iter must be a whole number from 1"),
        ("bposd", {"bp_method": "ms"}, "one of 'minimum_sum', 'product_sum'"),
        ("bposd", {"osd_method": "osd_e", "osd_order": 16}, "at most 15"),
        ("pymatching", {"x": 1}, "has no settings"),
        ("relay-bposd", {"agree": 2.5}, "whole number"),
        ("relay-bposd", {"agree": True}, "whole number"),
        ("relay-bposd", {"agree": "3"}, "whole number"),
        ("relay-bposd", {"osd_order": -1}, "at least 0"),
        ("relay-bposd", {"trust_first": 1}, "one of False, True"),
        ("relay-bposd", {"scaling": float("nan")}, "scaling must be a number"),
        ("relay-bposd", {"memory_low": 0.5}, "above memory_high"),
        ("absent:one", None, "cannot import absent"),
        (":", None, "cannot import"),
        ("mine:three", None, "no function 'three'"),
        ("mine:one", {"order": 1}, "unexpected keyword"),
        ("mine:one", {"osd_order": Path()}, "plain JSON"),
        ("mine:one:first", None, "no dictionary"),
        ("mine:two", None, "one of: first, second"),
        ("mine:two:secnd", None, "did you mean 'second'"),
        ("mine:number", None, "not int"),
    ],
)
def test_refusals(own_module, name, settings, message):
    with pytest.raises(InputError, match=message):
        make_decoder(name, settings)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(tesseract, "is_installed", lambda: False)
    assert "tesseract" not in sinter_decoders()
    with pytest.raises(InputError, match="pip install tesseract-decoder"):
        make_decoder("tesseract")


@pytest.mark.parametrize("name", ["mine:one", "mine:two:second", "mine:single"])
def test_a_user_s_decoder_is_found_in_the_current_folder(own_module, decode, name):
    before = list(sys.path)
    assert decode(name, "error(0.1) D0 L0", [[1], [0]]) == [[1], [0]]
    assert sys.path == before


def test_a_user_s_decoder_is_identified_by_its_source_and_settings(own_module):
    decoder = pickle.loads(pickle.dumps(make_decoder("mine:one", {"osd_order": 2})))
    before = decoder_metadata(decoder)
    own_module.write_text(OWN + "# edited\n")
    assert before["settings"] == {"osd_order": 2}
    assert decoder_metadata(decoder)["revision"] != before["revision"]


def test_naming_decoders_loads_no_slow_library():
    script = (
        "import sys; from qldpc_surgery.decoders.registry import *;"
        "[decoder_metadata(d) for d in sinter_decoders().values()];"
        "print(sorted({'numba', 'ldpc', 'pymatching'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_plain_sinter_runs_them(surface_code, decode):
    decode("relay-bposd", "error(0.1) D0", [[1]])  # so that the worker finds the kernel compiled
    stats = sinter.collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=surface_code(p=0.002))],
        decoders=["relay-bposd", "bposd"],
        custom_decoders=sinter_decoders(),
        max_shots=300,
    )
    assert sorted((s.decoder, s.shots, s.errors < 12) for s in stats) == [
        ("bposd", 300, True),
        ("relay-bposd", 300, True),
    ]
