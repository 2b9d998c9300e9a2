import csv
import io

from qldpc_surgery.stats.rates import binomial_rate
from qldpc_surgery.stats.tables import format_table, rate_table
from tests.stats.synthetic import task


def test_outcome_errors_stand_apart_or_are_not_tested():
    _, measured, memory = rate_table([task(measure="memory"), task(errors=40, outcome=7)]).splitlines()
    assert measured.split()[:6] == ["gb62", "X0", "0.001", "10,000", "40", "4.00e-03"]
    assert measured.split()[8:10] == ["7", "7.00e-04"] and measured.split()[-1] == "33"
    assert "not tested" in memory and "not tested" not in measured


def test_no_failure_shows_a_limit():
    assert "< 3.00e-04" in rate_table([task(errors=0)])


def test_versions_get_rows_of_their_own():
    old, new = task(), task(version="new")
    table = rate_table([old, new])
    assert old.strong_id[:12] in table and new.strong_id[:12] in table and "20,000" not in table


def test_only_the_keys_that_tell_rows_apart_are_shown():
    header = rate_table([task(), task(rounds=3)]).split()
    assert header[:5] == ["code", "measure", "p", "rounds", "shots"]


def test_an_empty_sweep_and_a_task_without_shots():
    assert rate_table([]).count("\n") == 1
    assert "e-" not in rate_table([task(shots=0, errors=0)])


def test_csv_has_a_column_for_each_number():
    (row,) = csv.DictReader(io.StringIO(rate_table([task(measure="-Y3,X0")], per="qubit", format="csv")))
    assert (row["measure"], row["errors"], row["outcome_errors"], row["per"]) == (
        "'-Y3,X0",
        "100",
        "25",
        "qubit",
    )
    assert float(row["low"]) < float(row["rate"]) == float(f"{1 - 0.99**0.1:.6g}") < float(row["high"])


def test_text_is_never_markup():
    rows = [["X0*Z1*Y2|a_b\n<i>", -3]]
    assert r"| X0\*Z1\*Y2\|a\_b \<i\> |  -3 |" in format_table(["a", "b"], rows, format="markdown")
    latex = format_table(["a"], [[r"[5%_$x$ & \input{y}"]], format="latex")
    assert r"{[}5\%\_\$x\$ \& \textbackslash{}input\{y\} \\" in latex
    assert format_table(["a", "b"], [["=1+1", -3]], format="csv") == "a,b\n'=1+1,-3\n"


def test_latex_sets_rates_as_mathematics():
    table = format_table(["a"], [[binomial_rate(100, 100_000)], [binomial_rate(0, 1000)]], format="latex")
    assert r"$1.00^{+0.21}_{-0.18} \times 10^{-3}$" in table and r"$< 2.99 \times 10^{-3}$" in table
