"""Threads, signals, pickles and workers."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import tersedb

EDGES = np.random.default_rng(1).integers(20_000, size=(200_000, 2))
# So many iterations end only by being stopped.
FOREVER = 2**32 - 1


def rank(graph):
    return graph.pagerank(iterations=3).tolist()


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("start", multiprocessing.get_all_start_methods())
def test_workers_get_the_same_graph_after_the_parent_has_used_threads(stored, start):
    graph = stored("graph", EDGES, reverse=True).incoming
    expected = rank(graph)
    with multiprocessing.get_context(start).Pool(2) as pool:
        assert pool.map_async(rank, [graph] * 2).get(60) == [expected] * 2


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_leaves_its_parents_transaction_alone(store):
    with store.write() as tx:
        tx.put_set("s", [1])
        if (child := os.fork()) == 0:
            try:
                tx.commit()
            except tersedb.Error:
                del tx
                os._exit(7)
            os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
        with pytest.raises(tersedb.BusyError):
            store.write(timeout=0)
    assert store.snapshot()["s"] == {1}


def test_a_pickle_gives_the_same_data_or_fails(store, stored):
    stored("map", {"a": "1"})
    with store.write() as tx:
        tx.update_map("d", add={"a": "2"})
    pickles = [pickle.dumps(one) for one in (store, store.snapshot(), store.snapshot()["d"])]
    stored("set", [1], name="other")
    same_store, snapshot, entries = map(pickle.loads, pickles)
    assert list(snapshot) == ["d"] and entries == {"a": "2"} and len(pickles[2]) < 1000
    with same_store.write() as tx:
        tx.update_map("d", add={"a": "3"})
    for outdated in pickles[1:]:
        with pytest.raises(tersedb.Error, match="has changed"):
            pickle.loads(outdated)


def test_a_pool_hears_of_a_graph_that_has_changed(stored):
    outdated = stored("graph", [(1, 2)])
    stored("graph", [(1, 3)])
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        outcome = pool.map_async(rank, [outdated])
        with pytest.raises(tersedb.Error, match="has changed"):
            outcome.get(60)


def test_threads_that_share_a_transaction_lose_no_update(store, stored):
    stored("set", [])
    with store.write() as tx, ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda member: tx.update_set("d", add=[member]), range(100)))
        with pytest.raises(tersedb.Error, match="still reading"):
            tx.update_set("d", add=map(tx.remove, ["d"]))
    assert store.snapshot()["d"] == set(range(100))


def test_a_thread_does_not_wait_for_itself(store):
    with store.write():
        for write in (store.write, store.compact, tersedb.Store(store.path).write):
            with pytest.raises(tersedb.BusyError, match="this thread"):
                write()
        with ThreadPoolExecutor() as other, pytest.raises(tersedb.BusyError, match="another"):
            other.submit(store.write, 0.01).result()


def interrupt_soon():
    """Its thread can run only while the call has let go of the GIL."""
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()


def test_ctrl_c_stops_an_algorithm(stored):
    graph = stored("graph", EDGES)
    with pytest.raises(KeyboardInterrupt):
        interrupt_soon()
        graph.pagerank(iterations=FOREVER)


def test_one_long_walk_can_be_stopped(stored):
    def stop(*_):
        reports.append(None)
        if len(reports) > 1:
            raise InterruptedError

    reports = []
    with pytest.raises(InterruptedError):
        stored("graph", [(1, 1)]).walks([1], 10**8, progress=stop)


def test_ctrl_c_stops_a_build_with_nothing_committed(store):
    batch = pa.record_batch({"a": EDGES[:, 0], "b": EDGES[:, 1]})
    endless = pa.RecordBatchReader.from_batches(batch.schema, iter(lambda: batch, None))
    with pytest.raises(KeyboardInterrupt), store.write() as tx:
        tx.put_set("first", [1])
        interrupt_soon()
        tx.put_graph("g", endless)
    assert list(store.snapshot()) == []
    store.write(timeout=0).rollback()


def test_progress_is_shown_or_reported_and_may_stop_the_work(stored, capsys):
    graph = stored("graph", EDGES, progress=True)
    assert "encoding" in capsys.readouterr().err

    def stop_in_a_round(stage, done, total):
        assert done <= total
        if stage.startswith("round"):
            raise InterruptedError

    with pytest.raises(InterruptedError):
        graph.pagerank(iterations=FOREVER, progress=stop_in_a_round)


def test_a_pickle_outlasts_a_merge_and_a_full_journal(store, stored):
    stored("graph", EDGES)
    stored("set", range(10**5), name="other")
    with store.write() as tx:
        tx.update_graph("d", add=[(10**9, 1)])
    pickled = pickle.dumps(store.snapshot()["d"])
    for member in range(600):
        with store.write() as tx:
            tx.update_set("other", remove=[member])
    assert pickle.loads(pickled).has_edge(10**9, 1)
    store.compact()
    assert pickle.loads(pickled).has_edge(10**9, 1)


def test_a_pickle_tells_apart_data_with_the_same_checksums(stored):
    pickled = pickle.dumps(stored("map", {"acct": "balance=100-00023XWFp"}))
    stored("map", {"acct": "balance=999-00072ko9K"})
    with pytest.raises(tersedb.Error, match="has changed"):
        pickle.loads(pickled)


def test_a_pickle_of_0_1_0_still_opens():
    """It has the number that that version gave for this file, in place of a version."""
    path = Path(__file__).parents[2] / "tests/golden/path.seg"
    unpickle, arguments = tersedb.Segment(path).graph("g").__reduce__()
    assert unpickle(*arguments[:4], 3742368134467143415, ()).edge_count == 3
    with pytest.raises(tersedb.Error, match="has changed"):
        unpickle(*arguments[:4], 1, ())


def test_a_child_that_was_forked_in_a_transaction_does_not_keep_the_lock(store):
    script = """if True:
        import os, sys, tersedb
        tx = tersedb.Store(sys.argv[1]).write()
        if os.fork() == 0:
            print("forked", flush=True)
            sys.stdin.read()
        os._exit(0)
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, store.path], **pipes) as writer:
        assert writer.stdout.readline() == b"forked\n" and writer.wait() == 0
        store.write(timeout=0).rollback()


def test_a_child_that_is_forked_during_merges_can_write_and_takes_nothing_along(store, stored):
    stored("set", range(0, 2 * 10**6, 2))
    for commit in range(40):
        with store.write() as tx:
            tx.update_set("d", add=range(commit * 8000 + 1, (commit + 1) * 8000, 2))
        if (child := os.fork()) == 0:
            with store, store.write() as tx:
                tx.update_set("d", remove=[2 * commit])
            os._exit(0)
        assert os.waitpid(child, 0)[1] == 0
    store.merge()
    assert len(store.snapshot()["d"]) == 10**6 + 40 * 3999 and store.verify() == []
    assert not list(Path(store.path).glob("segments/*.tmp"))
