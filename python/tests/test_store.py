"""Transactions, updates, upkeep, and the kinds other than graphs."""

import gc
import os
import pickle
import shutil
import subprocess
import sys
from collections.abc import Mapping, Set
from pathlib import Path

import numpy as np
import pytest

import tersedb


def test_an_exception_undoes_a_transaction_and_frees_the_store(store):
    with pytest.raises(ZeroDivisionError), store.write() as tx:
        tx.put_set("s", [1])
        assert list(tx.snapshot().set("s")) == [1]
        with pytest.raises(tersedb.BusyError):
            store.write(timeout=0)
        raise ZeroDivisionError
    with pytest.raises(tersedb.Error, match="has ended"):
        tx.put_set("s", [1])
    with pytest.raises(KeyError, match='no dataset is named "s"'):
        store.snapshot().set("s")
    store.write(timeout=0).commit()


def test_updates_leave_older_snapshots_as_they_were(store):
    with store.write() as tx:
        tx.put_graph("g", [(3, 900), (4, 3), (5, 6)])
        tx.put_map("m", {"a": "1", "b": "2"})
        tx.put_set("s", range(3))
    old = store.snapshot()
    with store.write() as tx:
        report = tx.update_graph("g", add=[(3, 7)], remove=[(3, 900), (8, 8)], remove_nodes=[5])
        tx.update_map("m", add={"c": b"\xff"}, remove=["a"])
        tx.update_set("s", add=np.array([9]), remove={0})
    new = store.snapshot()
    assert report.absent == 1 and list(new["g"]) == [3, 4, 6, 7, 900]
    assert (old["g"].neighbor(3, 0), new["g"].neighbor(3, 0)) == (900, 7)
    assert (old["m"], new["m"]) == ({"a": "1", "b": "2"}, {"b": "2", "c": "\udcff"})
    assert (old["s"], new["s"]) == ({0, 1, 2}, {1, 2, 9})


def test_a_map_is_an_ordered_mapping(stored, tmp_path):
    model = {f"{n:04}": str(n) for n in range(3000)}
    found = stored("map", reversed(model.items()))
    assert isinstance(found, Mapping) and list(found.items()) == list(model.items())
    assert found.get("x") is None and 7 not in found and found[b"0007"] == "7"
    assert (found.id("0007"), found.key(7), found.ids(["x", "0002"]).tolist()) == (
        7,
        "0007",
        [-1, 2],
    )
    assert len(list(found.prefix("1"))) == found.count_prefix("1") == 1000
    assert (
        list(found.range("2998")) == found.grep("299[89]") == [("2998", "2998"), ("2999", "2999")]
    )
    assert (found.floor("0001x"), found.ceiling("0001x")) == (("0001", "1"), ("0002", "2"))
    assert (found.floor(""), found.ceiling("x")) == (None, None)
    assert found.fuzzy("2999x") == found.prefixes("2999x") == [("2999", "2999")]
    with pytest.raises(KeyError):
        found["x"]
    with pytest.raises(tersedb.InputError, match="unclosed"):
        found.grep("(")
    (tmp_path / "keys").write_text("b\na\n")
    for keys in [["b", "a"], np.array(["b", "a"]), tmp_path / "keys"]:
        assert stored("map", keys) == {"a": "", "b": ""}


def test_a_set_is_a_set_with_rank_and_select(stored):
    primes, odd = stored("set", [7, 2, 5, 3, 2**64 - 59]), stored("set", range(1, 9, 2), name="odd")
    assert isinstance(primes, Set) and primes - odd == {2, 2**64 - 59} and -1 not in primes
    assert (primes.rank(5), primes.rank(6), primes.select(1), primes.successor(6)) == (
        2,
        None,
        3,
        7,
    )
    assert primes.intersection(odd).tolist() == primes.range(3, 8).tolist() == [3, 5, 7]
    assert (len(primes.union(odd)), odd.difference(primes).tolist()) == (6, [1])


def test_the_other_kinds_answer(stored):
    ages = stored("multiset", [7, 2, 7])
    assert (list(ages), ages.count(7)) == ([2, 7, 7], 2)
    sums = stored("prefix_sums", np.array([3, 0, 4]))
    assert (list(sums), sums.sum(3), sums.search(3)) == ([3, 0, 4], 7, 2)
    sets = stored("set_list", [[5, 1], [], {9}, []])
    assert (len(sets), sets.members(0).tolist(), sets.rank(2, 9)) == (4, [1, 5], 0)
    tree = stored("tree", [[4, 1], [2]])
    assert (tree.find([4, 1]), tree.path(3), tree.parent(0)) == (3, [4, 1], None)
    bits = stored("bit_vector", np.array([True, False, True]))
    assert (bits.rank(3), bits.select(0, bit=False), bits.get(2)) == (2, 1, True)


def test_datasets_are_packed_imported_and_recovered(store, stored, tmp_path):
    stored("set", [1, 2]).export(tmp_path / "d.tsv")
    assert (tmp_path / "d.tsv").read_text() == "1\n2\n"
    store.snapshot().pack(packed := tmp_path / "d.seg")
    with pytest.raises(tersedb.FileError, match="exists"):
        store.snapshot().pack(packed)
    copy = tersedb.Store(tmp_path / "copy", create=True)
    copy.import_datasets(tersedb.Segment(packed))
    os.remove(tmp_path / "copy/catalog.redb")
    with pytest.raises(tersedb.DamagedError, match="Store.recover"):
        copy.snapshot()
    assert tersedb.Store.recover(copy.path) == (["d"], [])
    assert copy.verify() == [] and copy.compact()[1] > 0 and copy.snapshot()["d"] == {1, 2}


def test_each_damaged_byte_is_an_error_and_no_crash(store, stored, tmp_path):
    stored("graph", [("a", "b", 1), ("b", "c", 2)])
    store.snapshot().pack(path := tmp_path / "g.seg")
    sound = path.read_bytes()
    for at in range(0, len(sound), 3):
        path.write_bytes(sound[:at] + bytes([sound[at] ^ 0x55]) + sound[at + 1 :])
        with pytest.raises(tersedb.Error):
            tersedb.Segment(path, in_memory=True).verify()


def test_arrays_and_handles_outlive_their_store(tmp_path):
    with tersedb.Store(tmp_path / "s", create=True) as store, store.write() as tx:
        tx.put_graph("g", [(1, 2), (1, 3)])
    graph = store.snapshot().graph("g")
    neighbors = graph.neighbors(1)
    shutil.rmtree(store.path)
    assert graph.degree(1) == 2
    del store, graph, tx
    gc.collect()
    assert neighbors.tolist() == [2, 3]


def test_the_command_comes_with_the_package(store, stored):
    stored("graph", [("Zürich", "Bern")])
    command = [Path(sys.executable).with_name("terse"), "graph", "neighbors", store.path, "d"]
    found = subprocess.run([*command, "Zürich"], capture_output=True)
    assert (found.returncode, found.stdout) == (0, b"Bern\n")
    assert subprocess.run([*command, "Rome"], capture_output=True).returncode == 1


def test_the_command_calls_a_warning_so_only_on_a_terminal(tmp_path):
    pty = pytest.importorskip("pty")
    command = [Path(sys.executable).with_name("terse"), "set", "build", tmp_path / "s"]
    piped = subprocess.run([*command, "a", "-"], input=b"1.23E+15\n", capture_output=True)
    assert piped.stderr.startswith(b"note: ")
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as shown, open(terminal, "wb") as stderr:
        subprocess.run([*command, "b", "-"], input=b"1.23E+15\n", stderr=stderr, check=True)
        stderr.write(b"the end")
        stderr.flush()
        text = b""
        while b"the end" not in text:
            text += shown.read(4096)
    assert b"warning: " in text


def test_merges_run_beside_commits_or_wait_for_a_call(tmp_path):
    def add(store, start, count):
        with store.write() as tx:
            tx.update_set("s", add=range(start, start + count))

    path = tmp_path / "store"
    with tersedb.Store(path, create=True) as store:
        with store.write() as tx:
            tx.put_set("s", range(640_000))
        for commit in range(3):
            add(store, 10**6 + commit * 9000, 9000)
    assert len(list(path.glob("segments/*"))) == 1
    manual = pickle.loads(pickle.dumps(tersedb.Store(path, auto_merge=False)))
    add(manual, 10**7, 50_000)
    assert len(list(path.glob("segments/*"))) == 2
    manual.merge(memory=1 << 20)
    assert len(list(path.glob("segments/*"))) == 1 and len(manual.snapshot()["s"]) == 717_000


def test_a_full_disk_has_an_error_of_its_own(stored):
    with pytest.raises(tersedb.DiskFullError):
        stored("set", range(10**5)).export("/dev/full")
