import pytest
from napari.components import ViewerModel


@pytest.fixture
def model():
    """A viewer without a window."""
    return ViewerModel()
