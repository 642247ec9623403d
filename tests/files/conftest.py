import pytest

from napari_limiar.files import picture


@pytest.fixture
def everything_is_large(monkeypatch):
    """Make small test files take the path of files larger than memory, in several chunks."""
    monkeypatch.setattr(picture, "LAZY_BYTES", 0)
    monkeypatch.setattr(picture, "CHUNK_BYTES", 2000)
