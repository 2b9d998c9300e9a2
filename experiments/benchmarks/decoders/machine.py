"""What Linux says about the processor and this process."""

import re
from pathlib import Path


def processor() -> str:
    """The processor's name and its widest vector instructions."""
    text = Path("/proc/cpuinfo").read_text()
    name = next(iter(re.findall(r"model name\s*: (.*)", text)), "unnamed processor")
    return ", ".join([name, *[flag for flag in ("avx512bw", "avx2") if flag in text.split()][:1]])


def peak_megabytes() -> int:
    """The most memory that this process has held. Unlike `getrusage`, it leaves out the parent's."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 // 10**6
