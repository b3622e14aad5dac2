"""Pushes and pulls through a folder. `cluster` has those through S3."""

import pytest

import tersedb


def test_a_replica_follows_and_keeps_its_own_change(store, stored, tmp_path):
    stored("set", [1], name="a"), stored("set", [1], name="b")
    url, path, heard = (tmp_path / "bucket").as_uri(), tmp_path / "replica", []
    with pytest.raises(tersedb.FileError, match="nothing has been pushed"):
        tersedb.pull(url, path)
    with pytest.raises(ValueError, match="not a URL"):
        tersedb.pull(url, url)
    assert not path.exists()
    pushed = tersedb.push(store, url, progress=lambda *report: heard.append(report))
    assert pushed.changed == ["a", "b"] and heard[-1] == ("pushing", pushed.bytes, pushed.bytes)
    assert tersedb.pull(url, path, []).changed == []
    assert tersedb.pull(url, path, "a").changed == ["a"]
    assert tersedb.pull(url, path, ["a", "b"]).changed == ["b"]

    replica = tersedb.Store(path)
    for one, member in [(store, 2), (replica, 3)]:
        with one.write() as tx:
            tx.update_set("a", add=[member])
    tersedb.push(store.path, url)
    with pytest.raises(tersedb.ConflictError, match="replace=True drops the store's changes"):
        tersedb.pull(url, replica)
    tersedb.pull(url, replica, replace=True)
    assert list(replica.snapshot().set("a")) == [1, 2]

    stored("set", [5], name="a")
    tersedb.push(store, url)
    assert tersedb.prune(url) == (0, 0) and tersedb.prune(url, older_than=0)[0] == 2


def test_a_pull_into_an_open_transaction_of_this_thread_fails_at_once(store, tmp_path):
    tersedb.push(store, tmp_path / "bucket")
    for place in [store, store.path]:
        with store.write(), pytest.raises(tersedb.BusyError):
            tersedb.pull(tmp_path / "bucket", place)


def test_a_damaged_ledger_is_a_warning_and_a_budget_is_taken(store, stored, tmp_path):
    stored("set", [1])
    tersedb.push(store, tmp_path / "remote")
    [ledger] = (tmp_path / "store/remotes").glob("*.json")
    ledger.write_text("{")
    with pytest.warns(RuntimeWarning, match="is damaged"):
        tersedb.push(store, tmp_path / "remote")
    assert tersedb.pull(tmp_path / "remote", tmp_path / "replica", memory=1 << 20).changed == ["d"]
