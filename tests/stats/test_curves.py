import pytest

from qldpc_surgery.errors import InputError
from qldpc_surgery.stats.curves import make_curves
from qldpc_surgery.stats.selection import select
from tests.stats.synthetic import task


def shape(curves):
    return sorted(([point.x for point in curve.points], curve.joined) for curve in curves)


def test_rows_of_one_task_are_pooled():
    (curve,) = make_curves([task(p=0.002), task(), task()])
    assert [(point.x, point.rate.shots) for point in curve.points] == [(0.001, 20_000), (0.002, 10_000)]


@pytest.mark.parametrize(
    "change",
    [{"circuit_id": "rebuilt"}, {"decoder": "bposd"}, {"decoder_settings": {"revision": 2}}, {"rounds": 4}],
)
def test_a_changed_circuit_or_decoder_starts_another_curve(change):
    stats = [task(), task(p=0.002), task(p=0.003, **change), task(p=0.004, **change)]
    assert shape(make_curves(stats)) == [([0.001, 0.002], True), ([0.003, 0.004], True)]


def test_two_versions_with_one_description_are_neither_pooled_nor_joined():
    curves = make_curves([task(), task(version="new"), task(p=0.002), task(p=0.003)])
    assert shape(curves) == [([0.001], True), ([0.001], True), ([0.002, 0.003], False)]
    assert {point.rate.shots for curve in curves for point in curve.points} == {10_000}


def test_what_follows_from_the_axis_does_not_split_a_curve():
    assert shape(make_curves([task(rounds=r) for r in (3, 1, 2)], x="rounds")) == [([1, 2, 3], True)]
    assert shape(make_curves([task(code="gb126"), task()], x="d")) == [([6, 10], True)]
    assert shape(make_curves([task(code="gb126"), task()], x="code")) == [(["gb62", "gb126"], False)]


def test_a_rebuilt_circuit_is_not_joined_along_the_rounds():
    stats = [task(rounds=1), task(rounds=2), task(rounds=2, circuit_id="rebuilt")]
    assert not any(curve.joined and len(curve.points) > 1 for curve in make_curves(stats, x="rounds"))


def test_conditions():
    stats = [task(code=code, p=p) for code in ("gb30", "gb62", "gb126") for p in (0.001, 0.002)]
    assert select(stats, "code=gb30", "code=gb126", "p=1e-3") == [stats[0], stats[4]]
    assert select(stats, "code!=gb30", "code != gb62", "p>0.001") == [stats[5]]
    assert select(stats, "d<=6", "d>=6") == stats[2:4]


@pytest.mark.parametrize(
    "conditions, message",
    [
        (["cod=gb62"], "did you mean 'code'"),
        (["code=gb62", "code=gb26"], "unknown code 'gb26'"),
        (["p<low"], "needs a number"),
        (["gb62"], "cannot read"),
        (["p>1"], "no task has p>1"),
    ],
)
def test_bad_conditions(conditions, message):
    with pytest.raises(InputError, match=message):
        select([task()], *conditions)
