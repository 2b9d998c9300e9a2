import re

import pytest
import sinter
from matplotlib.figure import Figure

import qldpc_surgery as qs
from experiments import redraw
from experiments.studies.error_rates import footprint, headline, sampling, stored
from experiments.studies.error_rates.__main__ import main
from experiments.studies.error_rates.textbook import textbook_circuit, write_patches
from qldpc_surgery.decoders.registry import decoder_metadata, make_decoder
from qldpc_surgery.intervals import Interval
from qldpc_surgery.passes.noise_models import noise_model
from qldpc_surgery.plots.drawing import draw_rates
from qldpc_surgery.sampling.direct import OutcomeSampler
from qldpc_surgery.stats.rates import Rate
from qldpc_surgery.sweeps.store.stats import read_stats
from tests.stats.synthetic import task

SWEEP = 'version = 1\ncode = "surface:3"\ndecoder = "pymatching"\neffort = 0\nmax_shots = 100\n'
PATCHES = {d: Interval(*[10.0**-d] * 3) for d in (3, 5, 9, 11)}
BOUNDED = Rate(best=1e-7, low=2.5e-9, high=1e-5, errors=0, shots=9, method="splitting", doubts=("more runs",))


@pytest.mark.parametrize("page", redraw.PAGES, ids=lambda page: page.name)
def test_a_pages_measured_figures_are_those_in_the_results(page):
    text = page.read_text()
    assert len(redraw.MEASURED.findall(text)) == text.count("<!-- measured")
    assert redraw.filled(text) == text, "run python -m experiments.redraw"


def test_an_edited_figure_is_stale():
    text = redraw.PAGES[0].read_text()
    assert redraw.filled(edited := text.replace("10⁻³", "10⁻⁴", 1)) == text != edited


@pytest.mark.parametrize("page", redraw.PAGES, ids=lambda page: page.name)
def test_no_rate_is_typed_into_a_page_unless_its_paragraph_cites_a_source(page):
    prose = re.sub(r"```.*?```|`.*?`", "", redraw.MEASURED.sub("", page.read_text()), flags=re.DOTALL)
    typed = [each for each in prose.split("\n\n") if re.search(r"\d\.\d+(e-\d| × 10⁻)", each)]
    assert [each for each in typed if not re.search(r"arXiv:|github\.com", each)] == []


@pytest.mark.parametrize("study", stored.STUDIES)
def test_a_study_has_the_tasks_of_its_sweep_file_and_todays_decoder(study):
    write_patches()
    stats = stored.tasks(study)
    assert len(stats) == len(qs.load_sweep(stored.SWEEPS / f"{study}.toml").tasks)
    for stat in stats:
        today, then = decoder_metadata(make_decoder(stat.decoder)), stat.json_metadata["decoder_settings"]
        assert then["revision"].split("+")[0] == today["revision"].split("+")[0]  # before a library's version
        assert then | {"revision": 0} == today | {"revision": 0}


def measurement():
    return task().with_edits(json_metadata={"total_rounds": 12, "steps_per_round": 9})


def test_a_bound_is_shown_as_a_bound_and_gives_no_saving():
    assert stored.shown(BOUNDED) == "between 2.5 × 10⁻⁹ and 1.0 × 10⁻⁵"
    ax = Figure().subplots()
    draw_rates(ax, [1], [BOUNDED], {"color": "black", "marker": "o"})
    assert [list(line.get_ydata()) for line in ax.lines] == [[], [2.5e-9, 1e-5]]
    assert not ax.collections[0].get_segments()
    assert (
        footprint.comparison(footprint.Block(measurement(), False, 20, BOUNDED), PATCHES) == ["not known"] * 3
    )


def test_a_saving_is_that_of_the_patch_that_fails_as_often_or_a_bound_with_an_extrapolation():
    block = footprint.Block(measurement(), False, 20, Rate(best=1e-7, low=1e-8, high=1e-6, errors=5, shots=9))
    assert footprint.comparison(block, PATCHES) == ["7.0 [6.0, 8.0]", "9.8 [7.2, 13]", "2.0 [1.8, 2.2]"]
    below = block._replace(rate=block.rate.converted(lambda rate: rate * 1e-9))
    beyond = ["over 11 (about 16)", "over 24 (about 51)", "under 1.4 (about 1.0)"]
    assert footprint.comparison(below, PATCHES) == beyond


def test_two_bases_add_up_and_have_converged_only_if_both_have():
    counted = Rate(best=2e-7, low=1e-7, high=4e-7, errors=5, shots=9)
    assert tuple(both := footprint.either_basis(counted, counted)) == (4e-7, 2e-7, 8e-7) and both.converged
    assert not footprint.either_basis(counted, BOUNDED).converged


def test_pinnacles_fit_gives_its_quoted_values():
    assert headline.pinnacle_rate(p=0.001, d=6) == pytest.approx(4.3e-4, rel=0.01)
    assert headline.pinnacle_rate(p=0.003, d=10) == pytest.approx(7.0e-4, rel=0.01)


def test_the_equal_distance_has_an_interval_only_between_patches():
    patches = {d: Interval(10**-d, 10 ** (-d - 1), 10 ** (1 - d)) for d in (3, 5, 11)}
    assert tuple(footprint.equal_distance(patches, Interval(1e-7, 1e-8, 1e-5))) == pytest.approx((7, 4, 9))
    assert footprint.equal_distance(patches, Interval(1e-10, 1e-11, 0.1)) is None
    assert footprint.equal_distance(patches, Interval(1e-12, 1e-13, 1e-9)) is None


def test_a_patchs_wide_interval_is_cut_by_its_neighbours():
    patches = PATCHES | {7: Interval(1e-7, 1e-20, 0.1)}
    assert tuple(footprint.equal_distance(patches, Interval(1e-7, 1e-7, 1e-7))) == pytest.approx((7, 6, 8))


def test_resampling_and_naming_stale_statistics(tmp_path, capsys):
    def run(command):
        folders = ["--sweeps", tmp_path, "--results", tmp_path / "results", "--scratch", tmp_path / "run"]
        return main([command, "curves", "--workers", "1", *map(str, folders)]), capsys.readouterr().out

    (tmp_path / "curves.toml").write_text(SWEEP + "p = 0.01")
    assert run("resample") == (0, "")
    assert [stat.shots for stat in read_stats(tmp_path / "results" / "curves")] == [100]
    assert run("check") == (0, "curves: current\n")
    (tmp_path / "curves.toml").write_text(SWEEP + "p = 0.01\ngates = 'cz'")
    status, out = run("check")
    assert status == 1 and "stale surface:3" in out and "unsampled surface:3" in out
    assert run("resample")[1].startswith("curves: replaced stale surface:3")
    (tmp_path / "curves.toml").write_text(SWEEP + "p = 0.01\ngates = 'cz'\ndetectors = 'all'")
    stale, unsampled = run("check")[1].splitlines()
    assert "detectors=basis" in stale and "detectors=all" in unsampled


def test_the_textbook_surface_code_has_six_steps_a_round_its_distance_and_bases_alike():
    x, z = (noise_model("uniform", p=0.005).apply(textbook_circuit(5, basis)) for basis in "XZ")
    assert x.num_ticks + 1 == 6 * 7 and len(x.shortest_graphlike_error()) == 5
    tasks = (sinter.Task(circuit=each, detector_error_model=each.detector_error_model()) for each in (x, z))
    one, other = (OutcomeSampler(each, make_decoder("pymatching")).sample(40_000, seed=0) for each in tasks)
    assert one.errors == pytest.approx(other.errors, rel=0.1) and one.errors > 1500


def test_resampling_goes_on_from_the_runs_in_the_results(tmp_path):
    path, folder = tmp_path / "rare.toml", tmp_path / "results"
    path.write_text(SWEEP + "p = 1e-5\nmethod = 'splitting'\nprecision = 1")
    found = []
    for scratch in ("first", "second"):
        sampling.resample(path, folder, scratch=tmp_path / scratch, workers=1)
        found.append(read_stats(folder)[0].runs)
    assert found[0].keys() == found[1].keys() and len(found[0]) >= 6
