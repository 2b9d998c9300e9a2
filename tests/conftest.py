import pytest
import stim

from qldpc_surgery.cli.main import main


@pytest.fixture
def cli(capsys):
    """Runs a command that must succeed, and returns its standard output."""

    def run(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert status == 0, err
        return out

    return run


@pytest.fixture
def refusal(capsys):
    """Runs a command that must be refused with status 2, and returns its one message."""

    def run(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert (status, out, err.count("error:")) == (2, "", 1), err
        return err

    return run


@pytest.fixture
def surface_code():
    """A surface-code memory from Stim's own generator, with every detector."""

    def make(distance=3, p=0.005, rounds=3, basis="z"):
        return stim.Circuit.generated(
            f"surface_code:rotated_memory_{basis}",
            distance=distance,
            rounds=rounds,
            after_clifford_depolarization=p,
            before_round_data_depolarization=p,
            before_measure_flip_probability=p,
            after_reset_flip_probability=p,
        )

    return make
