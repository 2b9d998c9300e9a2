"""The pass that adds a machine's noise to an ideal circuit, one step at a time.

It works on text, because Stim parses far faster than it appends.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from qldpc_surgery.noise.blocks import Repeat, ends_step
from qldpc_surgery.noise.channels import Channel, probability_text
from qldpc_surgery.noise.hardware import LAYER_TABLES, Hardware
from qldpc_surgery.noise.heralds import ERASE, Heralded, with_heralds
from qldpc_surgery.noise.work import StepWork, Workload
from qldpc_surgery.progress import working


def add_noise(text: str, hardware: Hardware, *, name: str) -> Heralded:
    """The circuit of this text with the noise of `hardware`, which messages call `name`."""
    noise = _Pass(text, hardware, name)
    with working("adding noise") as stage:
        lines = []
        for line in noise.lines(noise.items):
            lines.append(line)
            stage.done = noise.step
        text = "\n".join(lines)
        return with_heralds(text) if f"\n{ERASE}" in text else Heralded(text)


def _noise(channel: Channel, qubits: Iterable[int]) -> list[str]:
    instruction = channel.instruction()
    targets = instruction and " ".join(map(str, qubits))
    return [f"{instruction} {targets}"] if targets else []


class _Pass(Workload):
    def lines(self, items: list[str | Repeat]) -> Iterator[str]:
        """The noisy text of whole steps."""
        step: list[str] = []
        for item in items:
            if isinstance(item, str) and not ends_step(item):
                step.append(item)
                continue
            yield from self._noisy_step(step)
            step = []
            if isinstance(item, str):
                self.step += 1
                yield item
                continue
            first = self.step
            yield f"{item.keyword} {item.repeats} {{"
            yield from self.lines(item.body)
            yield "}"
            self.step = first + item.repeats * (self.step - first)
        yield from self._noisy_step(step)

    def _noisy_step(self, step: list[str]) -> list[str]:
        if not (work := self.work(step)):
            return step
        before, after = self._moves(work)
        body = [
            new
            for line in step
            for new in (self._noisy(line, work.tables[line]) if line in work.tables else [line])
        ]
        after += self._idling(work)
        if work.collapsed:
            after += self._on("waiting", sorted(self.qubits - work.collapsed - work.ideal))
        return before + body + after

    def _on(self, table: str, qubits: Sequence[int]) -> list[str]:
        """A table's channel on single qubits."""
        groups, scale = self.groups(table, qubits), self.hardware.scale
        return [line for rule, own in groups.items() for line in _noise(rule.channel.scaled(scale), own)]

    def _noisy(self, line: str, tables: tuple[str, ...]) -> list[str]:
        """One instruction with its own errors."""
        instruction, lines, scale = self.parsed[line], [line], self.hardware.scale
        size = 1 + instruction.gate.is_two_qubit_gate
        for table in tables:
            if table == "measure":
                lines = self._on(table, instruction.qubits) + self._misread(line)
                continue
            for rule, qubits in self.groups(table, instruction.qubits, size=size).items():
                if self.hardware.load(rule) > 1 + 1e-12:
                    raise self.refusal(f"the coupler {qubits[0]}-{qubits[1]} is too noisy for its length")
                targets = " ".join(map(str, qubits))
                if flip := scale * rule.flip:
                    letter = "Z" if instruction.gate.name.endswith("X") else "X"
                    lines.append(f"{letter}_ERROR({probability_text(flip)}) {targets}")
                lines += _noise(rule.channel.scaled(scale), qubits)
                if erasure := scale * rule.erasure:
                    lines.append(f"{ERASE}{probability_text(erasure / size)}) {targets}")
        return lines

    def _misread(self, line: str) -> list[str]:
        """A measurement with its flips. It is cut where they change, so that the records keep their order."""
        instruction = self.parsed[line]
        head = line.removesuffix(instruction.targets).rstrip()
        flips = {
            qubit: self.hardware.scale * rule.flip
            for rule, qubits in self.groups("measure", instruction.qubits).items()
            for qubit in qubits
        }
        runs = itertools.groupby(instruction.targets.split(), lambda target: flips[int(target.lstrip("!"))])
        return [f"{head}{f'({probability_text(flip)})' * bool(flip)} {' '.join(run)}" for flip, run in runs]

    def _idling(self, work: StepWork) -> list[str]:
        """Every qubit idles for what its own operation leaves of the step."""
        busy: dict[float, list[int]] = defaultdict(
            list, {0.0: list(self.qubits - work.busy.keys() - work.ideal)}
        )
        for qubit, time in work.busy.items() if self.hardware.timed else ():
            busy[time].append(qubit)
        return [
            line
            for time in sorted(busy)
            for rule, qubits in self.groups("idle", sorted(busy[time])).items()
            for line in _noise(self.hardware.idling(rule, max(busy) - time), qubits)
        ]

    def _moves(self, work: StepWork) -> tuple[list[str], list[str]]:
        """What a layer of two-qubit gates costs all the atoms, before and after the step's instructions.

        The layer comes after the step's single-qubit gates and before its measurements and resets.
        """
        if not work.pairs or not self.hardware.rules.keys() & LAYER_TABLES:
            return [], []
        move = self._on("mover", work.pairs[::2]) + self._on("sitter", work.pairs[1::2])
        early, late = (
            [line for table in ("sitter", "unpaired", "sitter") for line in self._on(table, sorted(group))]
            for group in (work.collapsed, self.qubits - work.collapsed - work.ideal - set(work.pairs))
        )
        return early + move, move + late
