from experiments.checks import auto_rounds


def test_auto_beats_twice_its_rounds(capsys):
    assert auto_rounds.compare("gb30", "X0", 30, (0, 4)) == 1
    assert "auto takes 4 rounds" in capsys.readouterr().out
