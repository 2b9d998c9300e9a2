"""Statistics whose metadata a sweep did not write."""

import csv

import pytest
import sinter

from qldpc_surgery.errors import InputError
from qldpc_surgery.plots.figures import rate_figure
from qldpc_surgery.stats.curves import make_curves
from qldpc_surgery.stats.fit_tables import fit_table
from qldpc_surgery.stats.fits import fit_scaling
from qldpc_surgery.stats.rates import failure_rate
from qldpc_surgery.stats.selection import relabel
from qldpc_surgery.stats.tables import rate_table
from tests.stats.synthetic import digest, law, task, write_stats


def theirs(errors=100, shots=10**9, /, **metadata):
    return sinter.TaskStats(
        strong_id=digest(metadata), decoder="x", json_metadata=metadata, shots=shots, errors=errors
    )


def lawful(ds=(3, 5, 7), **metadata):
    return [
        theirs(round(10**9 * law(p, d)), p=p, d=d, q=2 * d * d - 1, r=3 * d, **metadata)
        for d in ds
        for p in (0.0005, 0.001, 0.002)
    ]


@pytest.mark.parametrize("key", ["circuit", "count", "id", "decoder", "code", "rounds", "k", "circuit_id"])
def test_no_key_of_ours_pools_a_users_series(key):
    stats = [theirs(p=0.001, **{key: "a"}), theirs(p=0.002, **{key: "b"})]
    assert len(make_curves(stats)) == 2
    labels = {text.get_text() for text in rate_figure(stats, x="p").legends[0].get_texts()}
    assert len(labels - {"", "95% interval"}) == 2


@pytest.mark.parametrize("key", ["circuit", "count", "id", "code"])
def test_each_series_is_a_family_of_its_own(key):
    stats = lawful((3, 5), **{key: "a"}) + lawful((7, 9), **{key: "b"})
    rows = list(csv.DictReader(fit_table(stats, format="csv").splitlines()))
    assert [(row["experiment"][-1], row["points"]) for row in rows] == [("a", "6")] * 2 + [("b", "6")] * 2
    assert [len(curve.points) for curve in make_curves(stats, x="d")] == [2] * 6


def test_a_size_that_is_varied_alone_splits_the_curves():
    curves = make_curves([theirs(d=d, r=r) for d in (3, 5) for r in (10, 20)], x="d")
    assert [(curve.fields["r"], curve.joined) for curve in curves] == [(10, True), (20, True)]


def test_no_column_hides_a_users_key():
    (row,) = csv.DictReader(rate_table([theirs(1, 4, rate=0.5, shots=7)], format="csv").splitlines())
    assert [row[key] for key in ("rate", "metadata.rate", "shots", "metadata.shots")] == [
        "0.25",
        "0.5",
        "4",
        "7",
    ]


def test_qubits_and_rounds_follow_the_distance():
    assert fit_scaling(lawful()).b.best == pytest.approx(0.015, rel=1e-3)
    assert fit_table(lawful(), each=True).count("not rejected") == 3


@pytest.mark.parametrize(("metadata", "values"), [({"r": 9}, 1), ({"rounds": 9, "r": 2, "k": 12}, 12)])
def test_the_usual_keys_give_the_rounds(metadata, values):
    each = 1 - (1 - failure_rate(theirs(3, 10, **metadata), per="round").best) ** (1 / values)
    assert 1 - ((1 + (1 - 2 * each) ** 9) / 2) ** values == pytest.approx(0.3)


def test_keys_are_renamed_and_ignored(cli, refusal, tmp_path):
    stats = [theirs(10**4 * i, size={"L": 3, "T": 10}, noise=i / 100, seed=i) for i in (1, 2)]
    words = "plot", write_stats(tmp_path / "in.csv", stats), "--per", "round", "-o", tmp_path / "out.csv"
    assert "--rename NAME=total_rounds" in refusal(*words)
    assert "did you mean 'seed'" in refusal(*words, "--ignore", "sed")
    assert "distance=d" in refusal(*words, "--rename", "seed")
    cli(*words, "--rename", "size.T=rounds", "noise=p", "--ignore", "seed", "--where", "p=0.02")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert float(row["rate"]) == pytest.approx(2e-6, rel=1e-3) and "seed" not in row
    (curve,) = make_curves(relabel(stats, rename={"noise": "p"}, ignore=["seed", "size"]))
    assert curve.joined and [point.x for point in curve.points] == [0.01, 0.02]
    with pytest.raises(InputError, match="would hide"):
        relabel(stats, rename={"noise": "seed"})


def test_a_crowded_panel_still_joins_each_curve():
    (ax,) = rate_figure([theirs(p=p, c=c) for c in range(30) for p in (0.1, 0.2)]).axes
    assert sum(line.get_gid() == "joined" for line in ax.lines) == 30


def test_rows_of_plain_sinter_do_not_test_the_outcome():
    ours = task()
    plain = sinter.TaskStats(
        strong_id=ours.strong_id, decoder=ours.decoder, json_metadata=ours.json_metadata, shots=100, errors=5
    )
    for stats in ([plain], [plain, ours]):
        (row,) = csv.DictReader(rate_table(stats, format="csv").splitlines())
        assert (row["outcome_errors"], row["outcome_rate"]) == ("not tested", "")


@pytest.mark.parametrize("shots", [10, 10**4, 10**5])
def test_empty_points_do_not_hide_a_bad_fit(shots):
    seen = [
        theirs(errors, 10**5, p=p, d=10)
        for p, errors in ((3e-3, 80), (4e-3, 650), (5e-3, 2200), (6e-3, 6600))
    ]
    alone = fit_scaling(seen)
    padded = fit_scaling(seen + [theirs(0, shots, p=1e-3 + i * 2e-5, d=10) for i in range(20)])
    assert alone.rejected and padded.rejected and padded.widening >= 0.99 * alone.widening
    assert "rejected by the points" in fit_table(seen) and "reject" in repr(alone)
    assert "the points reject the fit" in [
        text.get_text() for text in rate_figure(seen, fit=True).axes[0].texts
    ]


def test_an_empty_point_can_reject_a_fit():
    seen = [theirs(100, 10**4, p=0.01, d=4), theirs(400, 10**4, p=0.02, d=4), theirs(900, 10**4, p=0.03, d=4)]
    assert not fit_scaling(seen).rejected
    assert fit_scaling([*seen, theirs(0, 1000, p=0.015, d=4)]).rejected
