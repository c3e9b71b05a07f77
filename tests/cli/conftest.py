import pytest

from orrl.cli import main


@pytest.fixture
def orrl(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder. Gives its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        return exit.value.code, "".join(capsys.readouterr())

    return run
