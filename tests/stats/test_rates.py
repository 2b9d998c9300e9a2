import numpy as np
import pytest
import sinter
from scipy.stats import binom

from qldpc_surgery.errors import InputError
from qldpc_surgery.stats.rates import NORMAL_QUANTILE, binomial_rate, failure_rate, unit_conversion
from tests.stats.synthetic import task


@pytest.mark.parametrize("errors, shots", [(1, 10), (3, 1000), (50, 10**6), (700, 1000)])
def test_interval_agrees_with_sinter(errors, shots):
    factor = np.exp(NORMAL_QUANTILE**2 / 2)
    theirs = sinter.fit_binomial(num_shots=shots, num_hits=errors, max_likelihood_factor=factor)
    ours = binomial_rate(errors, shots)
    assert (ours.low, ours.high) == pytest.approx((theirs.low, theirs.high), abs=0.011 / shots)


def test_interval_stays_accurate_in_a_long_run():
    rate = binomial_rate(10**8, 10**12)
    assert (rate.high - rate.low) / 2 == pytest.approx(1.96e4 / 1e12, rel=1e-3)


@pytest.mark.parametrize("mean", [0.5, 2.5, 5, 20, 100])
def test_intervals_cover_about_as_often_as_they_claim(mean):
    rates = [binomial_rate(errors, 10_000) for errors in range(200)]
    p = mean / 10_000
    coverage = sum(binom.pmf(rate.errors, 10_000, p) for rate in rates if rate.low <= p <= rate.high)
    assert 0.925 < coverage < 0.995


def test_no_failure_gives_the_exact_limit():
    rate = binomial_rate(0, 500)
    assert rate.is_limit and binom.pmf(0, 500, rate.high) == pytest.approx(0.05)
    assert binom.pmf(500, 500, binomial_rate(500, 500).low) == pytest.approx(0.05)


def test_units_recover_the_rate_of_simulated_flips():
    flips = np.random.default_rng(0).binomial(8, 0.01, size=(200_000, 10)) % 2
    stat = task(measure="memory", shots=len(flips), errors=int(flips.any(axis=1).sum()))
    assert failure_rate(stat, per="qubit-round").best == pytest.approx(0.01, rel=0.01)
    assert failure_rate(stat, per="round").best == pytest.approx(1 - 0.99**10, rel=0.01)
    assert failure_rate(stat, per="qubit").best == pytest.approx(flips.mean(), rel=0.01)


@pytest.mark.parametrize("shots", [10**8, 10**16])
def test_low_rates_are_just_divided(shots):
    assert failure_rate(task(shots=shots, errors=80), per="qubit-round").best * shots == pytest.approx(
        1, 1e-4
    )


def test_discarded_shots_do_not_count():
    assert failure_rate(task(shots=1000, errors=10).with_edits(discards=500)).best == 0.02
    assert failure_rate(task(shots=5, errors=0).with_edits(discards=5)) is None


def test_an_untested_outcome_is_not_zero():
    assert failure_rate(task(measure="memory"), count="outcome") is None
    assert failure_rate(task(outcome=0), count="outcome").is_limit
    assert failure_rate(task(outcome=30, both=5), count="logical").errors == 75


def test_errors_that_were_not_counted_apart_are_not_zero():
    full = task()
    plain = sinter.TaskStats(
        strong_id="a", decoder="x", json_metadata=full.json_metadata, shots=100, errors=9
    )
    assert failure_rate(plain, count="outcome") is None and failure_rate(plain, count="logical") is None


def test_units_need_their_metadata():
    with pytest.raises(InputError, match="total_rounds"):
        failure_rate(task(total_rounds=0), per="round")


def test_a_saturated_rate_per_round_stays_at_a_coin_toss():
    convert = unit_conversion({"total_rounds": 21, "observables": 1}, per="round")
    assert convert(0.499) < convert(0.501) == pytest.approx(0.5)


def test_a_rate_per_second_needs_a_duration_in_seconds():
    assert unit_conversion({"duration": 2e-5, "time_unit": "s"}, per="second")(1e-6) == pytest.approx(0.05)
    for fields, cause in (({"duration": 7, "time_unit": "own"}, "units"), ({}, "'duration'")):
        with pytest.raises(InputError, match=cause):
            unit_conversion(fields, per="second")
