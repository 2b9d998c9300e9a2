import pytest
import sinter

from experiments.studies.schedule_benchmark import compare, rate_ratio


def test_the_ratio_allows_for_unequal_shots():
    def stats(errors, shots):
        return sinter.TaskStats(strong_id="", decoder="", json_metadata={}, shots=shots, errors=errors)

    best, low, high = map(
        float, rate_ratio(stats(400, 1000), stats(100, 5000)).translate({44: "", 91: "", 93: ""}).split()
    )
    # The logarithm of the ratio has variance 1/400 + 1/100.
    assert (best, low, high) == pytest.approx((20, 20 / 1.245, 20 * 1.245), rel=0.02)


def test_both_schedules_are_sampled_under_the_same_budget(tmp_path):
    rows = compare("surface:3", 0.01, python=None, out=tmp_path, decoder="bposd", max_shots=200)
    assert [(row[2], row[5]) for row in rows] == [("searched", "200"), ("colouring", "200")]
    assert int(rows[0][3]) < int(rows[1][3]) and all(0 < int(row[4]) < 150 for row in rows)
