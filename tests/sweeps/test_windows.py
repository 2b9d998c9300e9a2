"""What Windows refuses, emulated."""

import os
import subprocess
import sys
import types
from pathlib import Path

import pytest

from qldpc_surgery import files
from qldpc_surgery.sweeps.store.stats import read_stats


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs the list of open files")
def test_a_sweep_deletes_and_renames_no_open_file(cli, inline, coins, guess, tmp_path, monkeypatch):
    def strict(method):
        def call(*paths, **options):
            opened = {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}
            if opened & set(map(os.path.realpath, paths)):
                raise PermissionError(13, "The file is being used by another process")
            return method(*paths, **options)

        return call

    for name in ("unlink", "replace"):
        monkeypatch.setattr(Path, name, strict(getattr(Path, name)))
    words = ["--circuits", coins(), "--decoder", guess, "--max-shots", 100, "--out", tmp_path / "out"]
    for shard in ("0/2", "1/2"):
        cli("sweep", *words, "--shard", shard)
    assert read_stats(tmp_path / "out" / "stats.csv")[0].shots == 100
    assert not list(tmp_path.glob("out/circuits/*.lock"))


def test_writing_waits_for_a_reader_to_close_the_file(tmp_path, monkeypatch):
    readers, rename = [1, 2, 3], Path.replace

    def replace(draft, path):
        if readers:
            raise PermissionError(13, "Access is denied")
        rename(draft, path)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(files, "sys", types.SimpleNamespace(platform="win32"))
    monkeypatch.setattr(files, "time", types.SimpleNamespace(sleep=lambda _: readers.pop()))
    files.write_files({tmp_path / "file": "new"})
    assert (tmp_path / "file").read_text() == "new"


def test_a_name_beyond_the_code_page_is_printed(tmp_path):
    (tmp_path / "码.txt").write_text("XXXX\nZZZZ")
    command = [sys.executable, "-m", "qldpc_surgery", "code", tmp_path / "码.txt"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert rb"\u7801.txt: [[4, 2]]" in printed
