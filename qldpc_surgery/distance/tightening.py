"""Closing in on the minimum weight: random trials lower one bound as exhaustive search raises the other."""

import functools
import itertools
import operator
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from qldpc_surgery.distance.bounds import Bounds, is_logical_error
from qldpc_surgery.distance.cases import Cases, Pair, orbit_cases, replaceable_pairs, start_cases
from qldpc_surgery.distance.exact import ClusterSearch
from qldpc_surgery.distance.exclusive import Channels, can_happen, outcomes, usable_faults
from qldpc_surgery.distance.faults import Faults
from qldpc_surgery.distance.graphs import shortest_cycle
from qldpc_surgery.distance.information_sets import RandomSearch
from qldpc_surgery.distance.sectors import check_symmetries, distinct_sectors, sectors
from qldpc_surgery.distance.windows import WindowSearch
from qldpc_surgery.errors import InputError

_STEP = 30_000_000  # in the units of `Faults.trial_work`
_FAULTS_A_CHECK = 4  # a code has fewer, and its checks are in no order that windows could use
_PAIRS_FROM = 4  # lighter errors are ruled out sooner than replaceable pairs are found
_TRIALS_TO_STALL = 2000
_STEPS_TO_A_WITNESS = 300


class Undecided(InputError):
    """Every logical error that the search met needs two outcomes of one channel."""


class _Sector:
    """One sector's faults, and both searches of them."""

    def __init__(
        self,
        syndromes: Sequence[int],
        effects: Sequence[int],
        members: list[int],
        symmetries: list[list[int]],
        seed: int,
        exclusive: Sequence[Pair] = (),
    ) -> None:
        self._exclusive = exclusive
        self._members, self._symmetries = members, symmetries
        self._syndromes = [syndromes[fault] for fault in members]
        self._effects = [effects[fault] for fault in members]
        self._faults = Faults.pack(self._syndromes, self._effects)
        self._random = RandomSearch(self._faults, seed=seed)
        self._cases: dict[bool, Cases] = {}
        self._credit = 0
        self._cycle = None if exclusive else shortest_cycle(self._syndromes, self._effects)
        self.trial_work, self.node_work = self._faults.trial_work, self._faults.node_work
        is_circuit = len(members) > _FAULTS_A_CHECK * self._faults.check_count
        self._windows = WindowSearch(self._faults, seed=seed << 20) if is_circuit else None

    def first_errors(self) -> list[tuple[int, ...]]:
        """One logical error, if there is any."""
        errors = [self._cycle] if self._cycle else self._random.run(1, max_weight=len(self._members), limit=1)
        return [self.lift(error) for error in errors]

    def some_errors(self) -> list[tuple[int, ...]]:
        """Many logical errors, of any weight."""
        return [self.lift(error) for error in self._random.run(20, max_weight=len(self._members), limit=500)]

    def rules_out(self, weight: int) -> bool:
        """Whether it is known without a search that no logical error has this weight."""
        return weight < len(self._cycle) if self._cycle else weight % 2 == 1 and self._is_even

    @functools.cached_property
    def _is_even(self) -> bool:
        """Whether every set of faults with no syndrome has an even weight."""
        counting = self._faults._replace(effects=np.ones((len(self._members), 1), np.uint64))
        return not RandomSearch(counting, seed=0).run(1, max_weight=len(self._members), limit=1)

    def sample(self, work: int, max_weight: int) -> list[tuple[int, ...]]:
        """Errors of at most `max_weight` faults, from about `work` in random trials."""
        errors = []
        if self._windows:
            work //= 2
            errors = self._windows.run(work, max_weight=max_weight)
        trials, self._credit = divmod(self._credit + work, self.trial_work)
        errors += self._random.run(trials, max_weight=max_weight, limit=1)
        return [self.lift(error) for error in errors]

    def search(self, weight: int, position: Sequence[int]) -> ClusterSearch:
        """The search for an error of `weight` faults, given that none is lighter."""
        paired = weight >= _PAIRS_FROM and not self._exclusive
        if paired not in self._cases:
            never = replaceable_pairs(self._syndromes, self._effects, self._faults) if paired else []
            never += self._exclusive
            starts = (fault for fault, effect in enumerate(self._effects) if effect)
            self._cases[paired] = (
                orbit_cases(self._faults, starts, self._symmetries, never=never)
                if self._symmetries
                else start_cases(self._faults, starts, never=never)
            )
        return ClusterSearch(self._faults, self._cases[paired], max_weight=weight, position=position)

    def lift(self, error: tuple[int, ...]) -> tuple[int, ...]:
        """An error in the whole problem's numbering."""
        return tuple(sorted(self._members[fault] for fault in error))


class _Exhaustion:
    """Rules out one weight after another, in each sector in turn, until it meets an error.

    The sectors take no account of exclusive faults. Once they yield an error that cannot happen, the search
    stays in one further part, which is slower but strict.
    """

    def __init__(
        self,
        parts: Sequence[_Sector],
        lower: int,
        position: Sequence[int],
        strict: Callable[[], _Sector],
        channels: Channels,
    ) -> None:
        self._parts, self.lower, self._strict, self._channels = (
            parts,
            lower,
            functools.cache(strict),
            channels,
        )
        self._part, *self._resumed = position or (0,)
        self._search: ClusterSearch | None = None

    def advance(self, work: int, upper: int) -> list[tuple[int, ...]]:
        """Do about `work`, and return an error of `lower` faults if one turns up."""
        while work > 0 and self.lower < upper:
            is_strict = self._part == len(self._parts)
            part = self._strict() if is_strict else self._parts[self._part]
            following = self._part if is_strict else (self._part + 1) % len(self._parts)
            done = is_strict or not following
            if not part.rules_out(self.lower):
                self._search = search = self._search or part.search(self.lower, self._resumed)
                before = search.nodes
                error = next(search.run(work // part.node_work + 1), None)
                work -= (search.nodes - before) * part.node_work
                if error and can_happen(part.lift(error), self._channels):
                    return [part.lift(error)]
                if error:
                    following, done = len(self._parts), False
                elif not search.finished:
                    break
            self._search, self._resumed, self._part = None, [], following
            self.lower += done
        return []

    def bounds(self, witness: tuple[int, ...], steps: int) -> Bounds:
        """What is known now."""
        if self.lower > len(witness):
            raise InputError(f"the search to resume is wrong: an error has only {len(witness)} faults")
        if self.lower == len(witness):
            return Bounds(lower=self.lower, witness=witness, steps=steps)
        position, share = (self._search.position, self._search.share) if self._search else (self._resumed, 0)
        share = (self._part + share) / len(self._parts) if self._part < len(self._parts) else share
        return Bounds(
            lower=self.lower, witness=witness, steps=steps, position=(self._part, *position), share=share
        )


def tightening_bounds(
    syndromes: Sequence[int],
    effects: Sequence[int],
    symmetries: Sequence[Sequence[int]],
    resume: Bounds | None,
    channels: Channels,
) -> Iterator[Bounds]:
    """First bounds, then those after each step until they meet. Nothing if there is no logical error."""
    check_symmetries(syndromes, effects, symmetries)
    start = resume or Bounds(lower=1, witness=())
    usable = usable_faults(syndromes, channels)
    split = sectors([syndromes[fault] for fault in usable], [effects[fault] for fault in usable])
    parts, errors = [], [start.witness] if resume else []
    for members, moves in distinct_sectors([[usable[i] for i in each] for each in split], symmetries):
        part = _Sector(syndromes, effects, members, moves, seed=start.steps)
        if found := part.first_errors():
            parts.append(part)
            errors += found
    if resume and not (
        is_logical_error(syndromes, effects, start.witness)
        and start.position < (len(parts) + bool(channels),)
    ):
        raise InputError("the search to resume belongs to another problem")
    if not parts:
        return

    def strict() -> _Sector:
        members, exclusive = outcomes(usable, channels)
        return _Sector(syndromes, effects, members, [], start.steps, exclusive)

    def possible(errors: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
        return [error for error in errors if can_happen(error, channels)]

    exhaustion = _Exhaustion(parts, start.lower, start.position, strict, channels)
    errors = possible(errors) or possible([error for part in parts for error in part.some_errors()])
    heaviest = 1 + functools.reduce(operator.or_, syndromes).bit_count()  # of an irreducible error
    for _ in range(_STEPS_TO_A_WITNESS):
        if errors := errors or exhaustion.advance(_STEP, heaviest + 1):
            break
        if exhaustion.lower > heaviest:
            return
    else:
        raise Undecided(
            f"no fewer than {exhaustion.lower} faults make a logical error, and each one found needs two "
            "outcomes of one channel"
        )
    witness = min(errors, key=len)
    warm_up = _TRIALS_TO_STALL * sum(part.trial_work for part in parts)
    sampled = useful = 0  # the work in trials so far, and until the last that helped
    for step in itertools.count():
        yield exhaustion.bounds(witness, start.steps + step)
        if exhaustion.lower == len(witness):
            return
        # Steps start small, for the sake of easy problems. Trials that have stopped helping get less of each.
        work = _STEP >> max(5 - step, 0)
        for_trials = work // (8 if sampled > warm_up + 8 * useful else 2)
        sampled += for_trials
        for part in parts:
            if lighter := possible(part.sample(for_trials // len(parts), len(witness) - 1)):
                witness, useful = min(lighter, key=len), sampled
        witness = min([witness, *exhaustion.advance(work - for_trials, len(witness))], key=len)
