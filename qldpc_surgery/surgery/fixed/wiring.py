"""The chains of a line of blocks as one chain, with its qubits and couplers."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from qldpc_surgery.algebra.gf2 import bits
from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.codes.seeds.orbits import ShiftedSeed
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.memo import cached_by_design
from qldpc_surgery.surgery.blocks import Block, attach, blocks
from qldpc_surgery.surgery.fixed.chains import Chain, Link, Station, chain_of, link_between
from qldpc_surgery.surgery.gadget import Attachment
from qldpc_surgery.surgery.merged import Site

SitePair = tuple[Site, Site]  # a coupler: the qubit that holds data, then the check's ancilla


@dataclass(frozen=True, kw_only=True)
class WiredAttachment(Attachment):
    """A fixed gadget that is switched on.

    Its `ports` and `checks` are the code's qubits and checks that lie under it once the block has been
    shifted by `offset`. So a merged code is the same as if the gadget had moved, and the code had not.
    """

    offset: int | None  # None if the gadget only passes the chain on, which it does at any shift


class Stop(NamedTuple):
    """A station on the line, with the bridge that leads on from it."""

    block: Block
    chain: Chain
    place: int  # in its block's chain
    link: Link

    @property
    def station(self) -> Station:
        """Its gadget, and where that is wired."""
        return self.chain.stations[self.place]

    def sites(self, part: str, role: str) -> list[Site]:
        """The physical qubits of one role in its `gadget` or its `bridge`."""
        gadget, link = self.station.gadget, self.link
        counts = {"qubit": len(link.pairs), "vertex": 0, "cycle": len(link.cycles)}
        if part == "gadget":
            counts = {"qubit": len(gadget.edges), "vertex": gadget.size, "cycle": len(gadget.cycles)}
        return [Site(part, (self.block.number, self.place), role, index) for index in range(counts[role])]

    def attached(self, code: StabilizerCode, offset: int | None) -> WiredAttachment:
        """Its gadget on a block that is shifted by `offset`, or without ports if that is None."""
        station, bicycle = self.station, self.chain.bicycle
        shift = 0 if offset is None else bicycle.product(station.shift, bicycle.inverse(offset))
        plain = attach(
            code, self.block, station.gadget, ShiftedSeed(station.seed, shift, bicycle.elements[shift])
        )
        if offset is None:
            plain = dataclasses.replace(plain, ports=(Pauli(),) * station.gadget.size, checks=())
        plain = dataclasses.replace(plain, unit=(self.block.number, self.place))
        return WiredAttachment(**vars(plain), offset=offset)

    def clashes(self) -> Iterator[tuple[int, int, int]]:
        """For each qubit shared with the next gadget: its vertex here, its vertex there, and their edge."""
        return ((u, v, self.link.pairs.index((u, v))) for u, v in self.station.clashes)


@cached_by_design
def line_of(code: StabilizerCode) -> tuple[Stop, ...]:
    """Every station, block by block. The last one's bridge is made to lead to another block like its own."""
    chains = [(block, chain_of(block.code)) for block in blocks(code)]
    stops = []
    for (block, chain), (_, following) in zip(chains, [*chains[1:], chains[-1]], strict=True):
        for place, (gadget, _, _, clashes) in enumerate(chain.stations):
            beyond = (*chain.stations, following.stations[0])[place + 1]
            link = link_between(gadget, beyond.gadget, clashes, block.code.nominal_distance)
            stops.append(Stop(block, chain, place, link))
    return tuple(stops)


def failed_checks(code: StabilizerCode, port: Pauli) -> list[int]:
    """The checks that gain a bridge edge when a vertex hands this port across it."""
    return [index for index, check in enumerate(code.checks) if not check.commutes(port)]


def attachment_couplers(code: StabilizerCode, stop: Stop) -> Iterator[SitePair]:
    """The couplers between a station's gadget and the code."""
    attached = stop.attached(code, 0)
    for port, vertex in zip(attached.ports, stop.sites("gadget", "vertex"), strict=True):
        yield Site("code", (), "qubit", port.support[0]), vertex
    for edge, check in zip(stop.sites("gadget", "qubit"), attached.checks, strict=False):
        yield edge, Site("code", (), "check", check)


def bridge_couplers(code: StabilizerCode, stop: Stop, beyond: Stop | None) -> Iterator[SitePair]:
    """The couplers of the bridge from a station to the one `beyond`, or of its near half if there is none."""
    own = stop.sites("bridge", "qubit")
    for end, each in enumerate([stop, beyond] if beyond else [stop]):
        vertices = each.sites("gadget", "vertex")
        yield from ((edge, vertices[pair[end]]) for edge, pair in zip(own, stop.link.pairs, strict=True))
    far = beyond.sites("gadget", "qubit") if beyond else [None] * len(stop.chain.stations[0].gadget.edges)
    edges = [*stop.sites("gadget", "qubit"), *far, *own]
    for ancilla, cycle in zip(stop.sites("bridge", "cycle"), stop.link.cycles, strict=True):
        yield from ((edge, ancilla) for index in bits(cycle) if (edge := edges[index]))
    for u, v, index in stop.clashes():
        assert beyond, "only a block's own gadgets clash"
        lone, vertex = (stop, u) if stop.place == stop.chain.lone else (beyond, v)
        for check in failed_checks(code, lone.attached(code, 0).ports[vertex]):
            yield own[index], Site("code", (), "check", check)
