from types import SimpleNamespace

import pytest

import napari_limiar
from napari_limiar.cli.app import run_app
from tests.files.forms import write_pages


@pytest.fixture
def limiar(tmp_path, monkeypatch, capsys):
    """Return a function that runs the command in this process, beside a folder named "in"."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setenv("ZARR_THREADING__MAX_WORKERS", "2")
    write_pages(tmp_path / "in")

    def limiar(line, *more):
        with pytest.raises(SystemExit) as ending:
            run_app([*line.split(), *more])
        printed = capsys.readouterr()
        return SimpleNamespace(status=ending.value.code, out=printed.out, err=printed.err)

    yield limiar
    napari_limiar.set_threads(None)
