import pytest

import tersedb


@pytest.fixture
def store(tmp_path):
    return tersedb.Store(tmp_path / "store", create=True)


@pytest.fixture
def stored(store):
    """Commits one dataset of a kind, and opens it."""

    def put(kind, data, *arguments, name="d", **keywords):
        with store.write() as tx:
            getattr(tx, f"put_{kind}")(name, data, *arguments, **keywords)
        return store.snapshot()[name]

    return put
