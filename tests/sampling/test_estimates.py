"""When runs have converged, and the bounds that stand in for an interval when they have not."""

import dataclasses

import pytest
import sinter

import qldpc_surgery as qs
from qldpc_surgery.sampling.estimates import Level, Run, estimate, next_size, runs_needed, with_runs


def made_up(value=1e-9, families=10, thinning=1e-9, **changes):
    pair = value, value**2 / families
    counts = dict.fromkeys(["any", "logical"], pair) | dict.fromkeys(["outcome", "both"], (0, 0))
    levels = [Level(4, 1e-2, 1e-6), Level(2, 1e-6, 1e-13), Level(1, thinning, thinning**2)]
    return dataclasses.replace(
        Run(counts=counts, tubes=True, rest=(0, 0), fringe=0, levels=levels), **changes
    )


@pytest.mark.parametrize(
    ("runs", "direct", "needs"),
    [
        ([made_up()] * 3, {}, "more runs"),
        ([made_up(1e-10)] * 7 + [made_up(1e-8)], {}, "more runs"),
        ([made_up(families=1.2)] * 8, {}, "larger runs"),
        ([made_up(tubes=False)] * 8, {}, "larger runs"),
        ([made_up(rest=(5e-10, 2e-19))] * 8, {}, "larger runs"),
        ([made_up(thinning=5e-8)] * 8, {}, "more runs, since thinning finds more than tubes do"),
        ([made_up(fringe=9e-10)] * 8, {}, "stronger noise, since"),
        ([made_up()] * 8, {"errors": 2, "shots": 10**5}, "more runs, since direct samples disagree"),
    ],
)
def test_runs_that_have_not_converged_give_only_bounds(runs, direct, needs):
    assert not estimate([made_up()] * 8, errors=0, shots=10**5).needs
    found = estimate(runs, **direct)
    assert found.needs.startswith(needs)
    assert found.rate.low == pytest.approx(found.rate.best / 40)
    assert 1e-6 < found.rate.high < 1.5e-6 if len(runs) > 3 else found.rate.high == 1


def test_runs_without_thinning_count_for_the_rate_and_not_for_its_checks():
    plain = [made_up(levels=[])] * 6
    assert estimate(plain) == estimate([made_up()] * 6)
    assert "thinning finds more" in estimate([*plain, made_up(thinning=5e-8)]).needs
    assert estimate(plain[:3]).rate.high == 1


def test_the_upper_bound_is_never_a_level_that_the_tubes_contradict():
    assert 1e-2 < estimate([made_up(1e-6, families=1)] * 8).rate.high < 1.2e-2


def test_runs_that_happen_to_agree_are_not_trusted_beyond_their_families():
    assert estimate([made_up()] * 6).rate.high > 1.3e-9 and runs_needed([made_up()] * 6, 0.1) > 50


def test_the_fringe_is_added_to_the_upper_end():
    plain, fringed = (estimate([made_up(fringe=fringe)] * 6).rate for fringe in (0, 4e-10))
    assert tuple(fringed) == pytest.approx((plain.best, plain.low, plain.high + 4e-10), abs=0)


def test_a_kind_of_failure_that_few_families_show_is_bounded_by_the_whole():
    counts = dict.fromkeys(["any", "outcome"], (1e-9, 1e-19)) | {"logical": (1e-13, 1e-26), "both": (0, 0)}
    stat = sinter.TaskStats("id", "any", {"observables": 2, "outcome_observables": 1}, shots=100)
    stat = with_runs(stat, dict.fromkeys("abcd", made_up(counts=counts)))
    whole, outcome, others, both = (
        qs.failure_rate(stat, count=c) for c in ("any", "outcome", "logical", "both")
    )
    assert outcome == whole and whole.converged and not others.converged
    assert others.high == both.high == whole.high and both.is_limit
    assert str(others) == "between 2.5e-15 and 1.7e-09"


def test_collapsed_runs_are_followed_by_larger_ones_even_if_they_agree():
    runs = [made_up(families=1.2)] * 300
    assert (next_size(runs), runs_needed(runs, 0.25)) == (2, 301)
    assert estimate([made_up(1e-9), made_up(4e-9, size=2)]).rate.best == pytest.approx(3e-9)
