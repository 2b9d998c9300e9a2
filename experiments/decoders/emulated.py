"""Compare the decoder's AVX-512 machine code with this processor's answers, in the Bochs emulator.

    apt-get install gcc bochs bochs-term bochsbios vgabios
    python -m experiments.decoders.emulated

For an x86-64 Linux machine without AVX-512; on one with it, use `checks processors`. Numba compiles the
kernel for Skylake-X, and that object code runs on the bare emulated processor, on recorded arguments. The
same program must fail on an emulated Haswell, which shows that it does use AVX-512.
"""

import copy
import os
import pty
import shlex
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numba
import numpy as np
import stim

from experiments.decoders.checks import corrections
from qldpc_surgery.decoding import ensemble
from qldpc_surgery.decoding.registry import make_decoder

SHOTS = 40
CYLINDER = 16 * 63 * 512  # bytes; Bochs wants a whole number of them
# Bochs 2.7 rejects a valid gather instruction that LLVM emits, so the code is compiled without gathers.
TARGET = {"NUMBA_CPU_NAME": "skylake-avx512", "NUMBA_CPU_FEATURES": "+prefer-no-gather"}

PROGRAM = r"""
typedef unsigned long word;
extern unsigned char data[];
__asm__(".data\n.balign 64\ndata: .incbin \"data.bin\"\n.text");
int decode();

void *memset(void *to, int byte, word size) {
    void *start = to;
    __asm__ volatile("rep stosb" : "+D"(to), "+c"(size) : "a"(byte) : "memory");
    return start;
}

static void print_crc32(unsigned char *bytes, word size) {
    unsigned crc = -1;
    while (size--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (0xedb88320 & -(crc & 1));
    }
    for (int digit = 7; digit >= 0; digit--)
        __asm__ volatile("outb %0, $0xe9" : : "a"("0123456789abcdef"[~crc >> 4 * digit & 15]));
}

__attribute__((section(".start"))) void start(void) {
    word result, exception;
    CALLS
}
"""
LINKING = "SECTIONS { .all 0x200000 : { *(.start) *(.*text* .*data* .*bss* .got* .eh_frame COMMON) } }"
MACHINE = """
megs: 256
cpu: model={model}, reset_on_triple_fault=0
display_library: term
ata0-master: type=disk, path=disk.img, mode=flat
boot: disk
port_e9_hack: enabled=1
sound: driver=dummy
speaker: enabled=0
panic: action=fatal
log: {model}.log
"""


def recorded_calls() -> list[tuple[tuple[Any, ...], np.ndarray]]:
    """The kernel's arguments for the shots of `checks processors`, and its corrections on this processor."""
    calls, kernel = [], ensemble._decode

    def record(*arguments: Any) -> int:
        if len(arguments[-1]):
            calls.append((copy.deepcopy(arguments), arguments[-1]))
        return kernel(*arguments)

    with mock.patch.object(ensemble, "_decode", record):
        list(corrections(SHOTS))
    return calls


def write_object(path: str) -> None:
    """Compile the kernel without running it, save its object code, and print its symbol."""
    with mock.patch.object(ensemble, "_decode", return_value=-1) as stub:
        make_decoder("relay-bposd").compile_decoder_for_dem(dem=stim.DetectorErrorModel("error(0.1) D0 L0"))
    signature = tuple(map(numba.typeof, stub.call_args.args))
    ensemble._decode.compile(signature)
    compiled = ensemble._decode.overloads[signature]
    Path(path).write_bytes(compiled.library._get_compiled_object())
    print(compiled.fndesc.mangled_name)


def flattened(value: Any, data: bytearray) -> Iterator[str]:
    """A value as the machine words in which numba passes it. Arrays are appended to `data`."""
    if isinstance(value, tuple):
        for item in value:
            yield from flattened(item, data)
    elif isinstance(value, np.ndarray):
        data += bytes(-len(data) % 64)
        start = len(data)
        data += value.tobytes()
        for word in (0, 0, value.size, value.itemsize, f"data + {start}", *value.shape, *value.strides):
            yield f"(word)({word})"
    else:
        yield f"(word)({int(value)})"


def build(folder: Path, calls: list[tuple[Any, ...]]) -> None:
    """Write a disk whose program makes the calls, and prints a CRC of each one's corrections."""

    def run(command: str, *more: str, **variables: str) -> str:
        words = [*shlex.split(command), *more]
        return subprocess.check_output(words, cwd=folder, env=os.environ | variables, text=True).strip()

    script = "from experiments.decoders.emulated import write_object; write_object('kernel.o')"
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    symbol = run(
        shlex.join([sys.executable, "-c", script]), PYTHONPATH=paths, NUMBA_CACHE_DIR=str(folder), **TARGET
    )
    data, lines = bytearray(), []
    for arguments in calls:
        lines.append(f"decode(&result, &exception, {', '.join(flattened(arguments, data))});")
        lines.append(f"print_crc32(data + {len(data) - arguments[-1].size}, {arguments[-1].size});")
    (folder / "data.bin").write_bytes(data)
    (folder / "program.c").write_text(PROGRAM.replace("CALLS", "\n".join(lines)))
    (folder / "program.ld").write_text(LINKING)
    run("gcc -std=c99 -O1 -ffreestanding -fno-pic -fno-stack-protector -c program.c")
    # The object also holds numba's wrapper for Python, which is never called.
    link = "ld -T program.ld --unresolved-symbols=ignore-all --no-warn-rwx-segments program.o kernel.o"
    run(link, f"--defsym=decode={symbol}")
    run("objcopy -O binary -j .all a.out program.bin")
    program = (folder / "program.bin").read_bytes()
    boot = str(Path(__file__).with_name("emulated_boot.s"))
    run(f"as --defsym=SECTORS={len(program) // 512 + 1} -o boot.o", boot)
    run("ld -e 0 -Ttext=0x7c00 --oformat=binary -o disk.img boot.o")
    with open(folder / "disk.img", "ab") as disk:
        disk.write(program + bytes(2 * CYLINDER - (512 + len(program)) % CYLINDER))


def emulate(folder: Path, model: str) -> bytes:
    """All that the emulator prints with this model of processor."""
    (folder / "machine").write_text(MACHINE.format(model=model))
    (folder / "disk.img.lock").unlink(missing_ok=True)
    (folder / "commands").write_text("continue\nquit\n")  # Debian's Bochs starts in its debugger
    ours, theirs = pty.openpty()  # its display wants a terminal
    try:
        return subprocess.run(
            ["bochs", "-q", "-f", "machine", "-rc", "commands"],
            cwd=folder,
            env=os.environ | {"TERM": "vt100"},
            stdin=theirs,
            capture_output=True,
            timeout=3600,
        ).stdout
    finally:
        os.close(ours)
        os.close(theirs)


def main() -> bool:
    """Whether the emulated corrections equal the native ones."""
    calls = recorded_calls()
    expected = [f"{zlib.crc32(faults):08x}".encode() for _, faults in calls]
    with tempfile.TemporaryDirectory() as name:
        build(Path(name), [arguments for arguments, _ in calls])
        matches = {}
        for model in ("corei7_skylake_x", "corei7_haswell_4770"):
            printed = emulate(Path(name), model)
            matches[model] = sum(crc in printed for crc in expected)
            print(f"Emulated {model}: {matches[model]} of {len(calls)} batches have the native corrections.")
    print(f"The batches hold {sum(len(faults) for _, faults in calls):,} shots. Haswell lacks AVX-512.")
    return list(matches.values()) == [len(calls), 0]


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
