import xml.etree.ElementTree as ET

import matplotlib
import numpy as np
import pytest
import sinter
from matplotlib.figure import Figure

from qldpc_surgery.plots.drawing import plot_rates
from qldpc_surgery.plots.figures import default_axis, rate_figure, save_sweep_figure
from qldpc_surgery.plots.style import render
from qldpc_surgery.stats.rates import failure_rate
from tests.stats.synthetic import family, law, task


def drawn(ax, gid):
    return [line.get_xydata() for line in ax.lines if line.get_gid() == gid]


def texts(svg):
    found = ET.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(text.itertext()).strip("\N{ZERO WIDTH SPACE}") for text in found]


def test_points_intervals_and_limits_are_where_the_counts_put_them():
    stats = [task(errors=0), task(p=0.002, errors=3), task(p=0.003)]
    ax, settings = Figure().subplots(), dict(matplotlib.rcParams)
    plot_rates(ax, stats, per="round")
    limit, *rates = (failure_rate(stat, per="round") for stat in stats)
    assert drawn(ax, "rates")[0].tolist() == [[0.002, rates[0].best], [0.003, rates[1].best]]
    assert drawn(ax, "limits")[0].tolist() == [[0.001, limit.high]]
    assert ax.collections[0].get_segments()[1][:, 1].tolist() == [rates[0].low, rates[0].high]
    assert ax.get_ylabel() == "failures per round" and dict(matplotlib.rcParams) == settings


def test_extrapolation_is_dotted_and_labelled():
    ax = Figure().subplots()
    plot_rates(ax, family(np.random.default_rng(0), codes=["gb62"], shots=10**8), fit=True, extrapolate=1e-4)
    (fitted,), (beyond,) = drawn(ax, "fitted"), drawn(ax, "extrapolated")
    beyond = beyond[np.isfinite(beyond[:, 1])]
    assert (beyond[0, 0], beyond[-1, 0], fitted[0, 0], fitted[-1, 0]) == (1e-4, 0.001, 0.001, 0.003)
    assert beyond[0, 1] == pytest.approx(law(1e-4, 6), rel=0.03)
    assert "fit, extrapolated" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_series_differ_without_colour_and_keep_their_look_across_panels():
    stats = [task(code=code, measure=measure) for code in ("gb30", "gb62") for measure in ("X0", "Z0")]
    figure = rate_figure([*stats, task(measure="Z0", noise="si1000")], x="p", panels=["noise"])
    sparse, full = (
        [(line.get_marker(), line.get_fillstyle()) for line in ax.lines if line.get_gid() == "rates"]
        for ax in figure.axes
    )
    assert len(set(full)) == 4 and sparse == full[-1:]


def test_users_text_stays_text():
    stats = [task(code=r"$\frac$ <b>"), task(code="_hidden")]
    shown = texts(render(rate_figure(stats, x="p", title="$x^$", xlabel="50% & $p$"), ".svg"))
    assert {r"$\frac$ <b>", "_hidden", "$x^$", "50% & $p$"} <= set(shown)


def test_sizes_are_exact_and_files_repeat():
    figure = rate_figure([task()], size="86x60mm")
    assert figure.get_size_inches() * 25.4 == pytest.approx([86, 60])
    first, second = (render(rate_figure([task()], size="column"), ".pdf") for _ in range(2))
    assert first == second and b"/MediaBox [ 0 0 243 " in first and b"/Type3" not in first


def test_the_axis_is_what_varies():
    assert default_axis([task(), task(p=0.002, rounds=2)]) == "p"
    assert default_axis([task(), task(rounds=2)]) == "rounds"
    assert default_axis([task(), task(code="gb126")]) == "code"
    assert default_axis([task()]) == "p"


@pytest.mark.parametrize(
    "stats, expected",
    [
        ([task(), task(measure="memory"), task(p=0.002)], "outcome: not tested in memory"),
        ([task(measure="memory")], "(outcome not tested)"),
        ([task(p=0, errors=0), task()], "95% limit, no failure"),
        ([task(), task(version="new")], f"id={task().strong_id[:12]}"),
        ([task(shots=0, errors=0)], "no shots yet"),
        ([task(measure=f"X{i}", p=p) for i in range(200) for p in (0.001, 0.002)], "200 curves"),
        ([sinter.TaskStats(strong_id="a", decoder="mine", json_metadata=None, shots=9, errors=9)], "mine"),
    ],
)
def test_any_sweep_gets_a_figure(tmp_path, stats, expected):
    save_sweep_figure(stats, tmp_path / "figure.svg")
    assert any(expected in text for text in texts((tmp_path / "figure.svg").read_bytes()))
