import gc

import pytest


@pytest.fixture(autouse=True)
def fewer_collections():
    """An export makes millions of objects, and each collection goes through all of PyTorch's."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    yield
    gc.set_threshold(*usual)
