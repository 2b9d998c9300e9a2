"""The pass that adds a machine's noise to an ideal circuit, one step at a time.

It works on text, because Stim parses far faster than it appends.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import stim

from qldpc_surgery.errors import InputError
from qldpc_surgery.noise.blocks import Repeat, aligned_blocks, ends_step, is_operation
from qldpc_surgery.noise.channels import Channel, probability_text
from qldpc_surgery.noise.hardware import LAYER_TABLES, Hardware
from qldpc_surgery.stim_files import Line
from qldpc_surgery.synthesis.steps import LONG_RANGE, NOISELESS


def add_noise(text: str, hardware: Hardware, *, name: str) -> stim.Circuit:
    """The circuit of this text with the noise of `hardware`, which messages call `name`."""
    items = aligned_blocks(text)
    return stim.Circuit("\n".join(_Pass(items, hardware, name).lines(items)))


def _parse(items: list[str | Repeat], parsed: dict[str, Line]) -> dict[str, Line]:
    """Every distinct line that acts on qubits."""
    for item in items:
        if isinstance(item, Repeat):
            _parse(item.body, parsed)
        elif item not in parsed and is_operation(item) and not ends_step(item):
            parsed[item] = Line.parse(item)
    return parsed


def _noise(channel: Channel, qubits: Iterable[int]) -> list[str]:
    instruction = channel.instruction()
    targets = instruction and " ".join(map(str, qubits))
    return [f"{instruction} {targets}"] if targets else []


class _Pass:
    def __init__(self, items: list[str | Repeat], hardware: Hardware, name: str) -> None:
        self.hardware = hardware
        self.name = name
        self.parsed = _parse(items, {})
        self.qubits = {q for each in self.parsed.values() if each.tag != NOISELESS for q in each.qubits}
        self.step = 0  # counted from 0 with the blocks unrolled, as `verify` counts them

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

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"cannot apply the noise model {self.name} to step {self.step}: {cause}")

    def _noisy_step(self, step: list[str]) -> list[str]:
        operations = {line: self.parsed[line] for line in step if line in self.parsed}
        noisy = {line: each for line, each in operations.items() if each.tag != NOISELESS and each.qubits}
        if not noisy:
            return step
        same_gate = len({each.gate.name for each in noisy.values()}) == 1
        everywhere = same_gate and sum(len(each.qubits) for each in noisy.values()) == len(self.qubits)
        tables = {line: self._tables(each, everywhere) for line, each in noisy.items()}
        # Noiseless products may overlap each other, but not a real operation.
        ideal = {q for line, each in operations.items() if line not in noisy for q in each.qubits}
        used = [q for line in step if line in noisy for q in noisy[line].qubits] + sorted(ideal)
        if len(set(used)) < len(used):
            raise self._refusal(f"qubit {Counter(used).most_common(1)[0][0]} is used twice; add a TICK")
        pairs = [q for each in noisy.values() if each.gate.is_two_qubit_gate for q in each.qubits]
        collapsed = {q for each in noisy.values() if not each.gate.is_unitary for q in each.qubits}
        if self.hardware.target.serial_gates and len(pairs) > 2:
            raise self._refusal(f"it runs one two-qubit gate at a time, not {len(pairs) // 2}")
        if self.hardware.target.gather_measurements and pairs and collapsed:
            raise self._refusal("it gathers measurements and resets in steps without two-qubit gates")

        before, after = self._moves(pairs, collapsed, ideal)
        body = [
            new for line in step for new in (self._noisy(line, tables[line]) if line in noisy else [line])
        ]
        after += self._idling([(noisy[line].qubits, names) for line, names in tables.items()], set(used))
        if collapsed:
            after += _noise(self.hardware.channel("waiting"), sorted(self.qubits - collapsed - ideal))
        return before + body + after

    def _tables(self, instruction: Line, everywhere: bool) -> tuple[str, ...]:
        """The tables that cover an instruction: one, or two if it measures and resets."""
        gate, native = instruction.gate, self.hardware.target.gates
        if instruction.arguments or (gate.is_noisy_gate and not gate.produces_measurements):
            raise self._refusal(f"the circuit already has noise, {gate.name}({instruction.arguments})")
        if "[" in instruction.targets:
            raise self._refusal(f"no model covers a classically controlled {gate.name}; tag it [{NOISELESS}]")
        if not (gate.is_single_qubit_gate or (gate.is_two_qubit_gate and gate.is_unitary)):
            raise self._refusal(
                f"no model covers {gate.name}; tag it [{NOISELESS}] if it is meant to be ideal"
            )
        single = gate.is_unitary and gate.is_single_qubit_gate
        if native and not single and gate.name not in (native.upper(), "R", "M", "MR"):
            raise self._refusal(f"{gate.name} is not in its gate set, {native}")
        rules = self.hardware.rules
        if not gate.is_unitary:
            names = ("measure",) * gate.produces_measurements + ("reset",) * gate.is_reset
        elif single and everywhere and "global_single_qubit" in rules:
            names = ("global_single_qubit",)
        elif not single and instruction.tag == LONG_RANGE and "long_range" in rules:
            names = ("long_range",)
        elif f"gate.{gate.name}" in rules:
            names = (f"gate.{gate.name}",)
        else:
            names = ("single_qubit" if single else "two_qubit",)
        for name in names:
            if name not in rules:
                raise self._refusal(f"it does not cover {gate.name}; give it a table [{name}]")
        return names

    def _noisy(self, line: str, tables: tuple[str, ...]) -> list[str]:
        """One instruction with its own errors."""
        instruction, lines = self.parsed[line], [line]
        for name in tables:
            errors = _noise(self.hardware.channel(name), instruction.qubits)
            flip = self.hardware.scale * self.hardware.rules[name].flip
            if name == "measure":
                head = line.removesuffix(instruction.targets).rstrip()
                lines = [*errors, f"{head}({probability_text(flip)}) {instruction.targets}" if flip else line]
                continue
            if flip:
                letter = "Z" if instruction.gate.name.endswith("X") else "X"
                lines.append(
                    f"{letter}_ERROR({probability_text(flip)}) {' '.join(map(str, instruction.qubits))}"
                )
            lines += errors
        return lines

    def _idling(self, work: list[tuple[tuple[int, ...], tuple[str, ...]]], used: set[int]) -> list[str]:
        """A step lasts as long as its longest operation, and every qubit idles for the rest of it."""
        if not self.hardware.timed:
            return _noise(self.hardware.channel("idle"), sorted(self.qubits - used))
        busy: dict[float, list[int]] = defaultdict(list, {0.0: list(self.qubits - used)})
        for qubits, tables in work:
            busy[sum(self.hardware.rules[name].duration for name in tables)] += qubits
        waits = ((max(busy) - time, sorted(busy[time])) for time in sorted(busy))
        return [line for wait, qubits in waits for line in _noise(self.hardware.idling(wait), qubits)]

    def _moves(self, pairs: list[int], collapsed: set[int], ideal: set[int]) -> tuple[list[str], list[str]]:
        """What a layer of two-qubit gates costs all the atoms, before and after the step's instructions.

        The layer comes after the step's single-qubit gates and before its measurements and resets.
        """
        if not pairs or not self.hardware.rules.keys() & LAYER_TABLES:
            return [], []
        mover, sitter, unpaired = map(self.hardware.channel, LAYER_TABLES)
        move = _noise(mover, pairs[::2]) + _noise(sitter, pairs[1::2])
        early, late = (
            [line for channel in (sitter, unpaired, sitter) for line in _noise(channel, sorted(group))]
            for group in (collapsed, self.qubits - collapsed - ideal - set(pairs))
        )
        return early + move, move + late
