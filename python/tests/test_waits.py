"""Ctrl-C stops every long call, and no call waits for another's work.

Most scenes would take many minutes otherwise, or never end. So each runs in a process of its own.
"""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest

import tersedb
from tersedb import _native

pytestmark = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs pipes and timers")

HANG_SECONDS = 120
FOREVER = 2**32 - 1


@contextmanager
def interrupted(after=0.3):
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        signal.setitimer(signal.ITIMER_REAL, after)
        yield
    # The work must end too, and not only the wait for it.
    before = -1
    while time.process_time() > before + 0.005:
        before = time.process_time()
        time.sleep(0.2)


def put(store, kind, data, *arguments, name="d", **keywords):
    with store.write() as tx:
        getattr(tx, f"put_{kind}")(name, data, *arguments, **keywords)
    return store.snapshot()[name]


def a_fuzzy_search_that_finds_nothing(store, _):
    keys = put(store, "map", [f"{n}" + "a" * 16_000 for n in range(500)], layout="fast")
    with interrupted():
        keys.fuzzy("b" * 16_000, 15_000)


def weighted_walks_at_a_hub(store, _):
    # With so high a q, each step from the hub takes many tries.
    leaves = np.arange(1, 100_000)
    labels = ["a", "b"] * 50_000
    star = put(store, "graph", (0 * leaves, leaves), False, weight=leaves, label=labels[1:])
    with interrupted():
        star.walks([0] * 512, 20_000, q=1e4, weighted=True)


def the_ranks_of_no_nodes(store, _):
    empty = put(store, "graph", [])
    with interrupted():
        empty.pagerank(iterations=FOREVER)


def a_recovery_that_waits_for_a_writer(store, _):
    put(store, "set", [1])
    with store.write():
        os.remove(catalog := os.path.join(store.path, "catalog.redb"))
        with interrupted():
            tersedb.Store.recover(store.path)
    assert not os.path.exists(catalog)


def a_segment_that_never_comes(_, pipe):
    with interrupted():
        tersedb.Segment(pipe)


def an_export_to_a_pipe_that_nobody_reads(store, pipe):
    values = put(store, "set", range(100_000))
    with interrupted():
        values.export(pipe)
    with open(pipe), interrupted():
        values.export(pipe)


def work_of(call):
    start = time.process_time()
    call()
    return time.process_time() - start


def grow_until_long(store, calls):
    """Stores a graph on which each call lasts long enough to be interrupted, on any machine."""
    tersedb.set_threads(1)
    for size in (2**power for power in range(15, 28)):
        put(store, "graph", np.random.default_rng(1).integers(2**40, size=(size, 2)), reverse=True)
        with store.write() as tx:
            tx.update_graph("d", add=[(1, 2)])
        if all(work_of(call) > 0.6 for call in calls):
            return


def checks_leave_most_of_their_work_undone(store, _):
    def interrupt(check):
        with interrupted(after=0.01):
            check()

    grow_until_long(store, [store.verify])
    for check in (store.verify, store.snapshot().verify):
        assert work_of(partial(interrupt, check)) < work_of(check) / 2


def packs_imports_and_exports_leave_nothing(store, pipe):
    folder, other = pipe.parent, tersedb.Store(pipe.with_name("other"), create=True)
    old = folder / "old.jsonl"
    writes = [
        lambda: store.snapshot()["d"].export(old),
        lambda: store.snapshot().pack(folder / "new.seg", replace=True),
        lambda: other.import_datasets(store.snapshot(), replace=True),
    ]
    grow_until_long(store, writes)
    os.remove(folder / "new.seg")
    old.write_text("old")
    with other.write() as tx:
        tx.remove("d")
    before = sorted(os.listdir(folder))
    for write in writes:
        with interrupted(after=0.05):
            write()
    assert sorted(os.listdir(folder)) == before
    assert list(other.snapshot()) == [] and old.read_text() == "old"


def calls_beside_a_build_that_stalls(store, pipe):
    tersedb.set_threads(1)
    other = tersedb.Store(pipe.with_name("other"), create=True)
    with ThreadPoolExecutor() as threads:
        build = threads.submit(put, store, "graph", pipe)
        with open(pipe, "w") as rows:
            assert list(store.snapshot()) == []
            with pytest.raises(tersedb.BusyError):
                store.write(timeout=0)
            assert put(other, "graph", [(1, 2), (2, 1)]).pagerank().tolist() == [0.5, 0.5]
            rows.write("1 2\n")
        assert build.result().edge_count == 1


def a_commit_that_a_pull_waits_for(store, pipe):
    tersedb.set_threads(1)
    origin, url = tersedb.Store(pipe.with_name("origin"), create=True), pipe.with_name("remote")
    put(origin, "set", [1], name="pulled")
    tersedb.push(origin, url)
    has_begun = threading.Event()
    with ThreadPoolExecutor() as threads, store.write() as tx:
        tx.put_set("own", [2])
        # As when a writer begins during the download, after `pull` has seen none.
        arguments = False, store.path, str(url), [], False, lambda *_: has_begun.set(), None
        pull = threads.submit(_native.transfer, *arguments)
        has_begun.wait()
    assert pull.result()[0] == ["pulled"] and list(store.snapshot()) == ["own", "pulled"]


def play(scene, folder):
    os.mkfifo(folder / "pipe")
    scene(tersedb.Store(folder / "store", create=True), folder / "pipe")


def assert_ends(scene, folder):
    process = multiprocessing.get_context("spawn").Process(target=play, args=(scene, folder))
    process.start()
    process.join(HANG_SECONDS)
    status = process.exitcode
    process.kill()
    assert status == 0, "it hangs" if status is None else "it failed"


@pytest.mark.parametrize(
    "scene",
    [
        a_fuzzy_search_that_finds_nothing,
        weighted_walks_at_a_hub,
        the_ranks_of_no_nodes,
        a_recovery_that_waits_for_a_writer,
        a_segment_that_never_comes,
        an_export_to_a_pipe_that_nobody_reads,
        checks_leave_most_of_their_work_undone,
        packs_imports_and_exports_leave_nothing,
    ],
)
def test_ctrl_c_stops(scene, tmp_path):
    assert_ends(scene, tmp_path)


@pytest.mark.parametrize(
    "scene", [calls_beside_a_build_that_stalls, a_commit_that_a_pull_waits_for]
)
def test_one_thread_is_enough_for(scene, tmp_path):
    assert_ends(scene, tmp_path)


def threads_of_calls(store, pipe):
    def wait_for(count):
        while len(os.listdir("/proc/self/task")) != others + count:
            time.sleep(0.01)

    others = len(os.listdir("/proc/self/task"))
    tersedb.set_threads(3)
    graph = put(store, "graph", [(1, 2)])
    wait_for(3)

    def stop_once_whole(*_):
        # Each of the two calls has three, and the export its caller.
        wait_for(7)
        raise InterruptedError

    (export := threading.Thread(target=graph.export, args=[pipe])).start()
    wait_for(4)
    time.sleep(0.5)
    with pytest.raises(InterruptedError):
        graph.pagerank(iterations=FOREVER, progress=stop_once_whole)
    assert pipe.read_text() == "1\t2\n"
    export.join()
    wait_for(3)


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="counts threads as Linux does")
def test_a_second_long_call_has_threads_of_its_own_until_it_ends(tmp_path):
    assert_ends(threads_of_calls, tmp_path)
