"""Pushes and pulls through MinIO."""

import json
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pyarrow.fs import FileSelector

import tersedb

from .conftest import KEY, SECRET
from .proxy import Proxy

TERSE = [sys.executable, "-m", "tersedb"]


@pytest.fixture
def origin(store, stored):
    """A store with a dataset of three parts, and a small one."""
    stored("set", np.random.default_rng(1).integers(0, 2**63, 3_500_000), name="large")
    stored("set", [1], name="small")
    return store


def objects(bucket):
    found = bucket.get_file_info(FileSelector("objects", allow_not_found=True))
    return sorted(found, key=lambda file: file.size)


def assert_same(origin, path):
    replica = tersedb.Store(path)
    assert replica.verify() == []
    for one, name in [(origin, "origin.seg"), (replica, "replica.seg")]:
        one.snapshot().pack(path.parent / name, replace=True)
    assert (path.parent / "origin.seg").read_bytes() == (path.parent / "replica.seg").read_bytes()


def test_an_update_moves_alone_and_old_files_are_pruned(origin, url, bucket, tmp_path):
    def sync():
        moved = [tersedb.push(origin, url), tersedb.pull(url, tmp_path / "replica")]
        assert_same(origin, tmp_path / "replica")
        return {(one.files, one.bytes // 1000) for one in moved}

    with pytest.raises(tersedb.FileError, match="NoSuchBucket"):
        tersedb.pull("s3://absent/path", tmp_path / "replica")
    assert sync() == {(2, sum(file.size for file in objects(bucket)) // 1000)}
    assert sync() == {(0, 0)}
    with origin.write() as tx:
        tx.update_set("large", add=[7])
    assert sync() == {(1, 0)}
    origin.compact()
    assert sync() == {(0, 0)}
    with origin.write() as tx:
        tx.update_set("large", add=[8])
    sync()
    assert tersedb.prune(url) == (0, 0)
    assert tersedb.prune(url, older_than=0)[0] == 2 and len(objects(bucket)) == 3
    assert tersedb.pull(url, tmp_path / "other").files == 3


def test_cut_connections_are_tried_again(origin, url, minio, monkeypatch, tmp_path):
    sent = []
    with Proxy(minio, limit=1 << 20, cuts=3, on_request=sent.append) as proxy:
        monkeypatch.setenv("AWS_ENDPOINT_URL", proxy.url)
        tersedb.push(origin, url)
        assert proxy.cuts == 0 and any(b"partNumber=3" in piece for piece in sent)
        proxy.cuts = 3
        tersedb.pull(url, tmp_path / "replica")
        assert proxy.cuts == 0
    assert_same(origin, tmp_path / "replica")


def test_a_push_whose_manifest_arrived_but_not_its_answer_has_succeeded(
    store, stored, url, minio, monkeypatch
):
    with Proxy(minio) as proxy:
        monkeypatch.setenv("AWS_ENDPOINT_URL", proxy.url)
        for member in (1, 2):
            stored("set", [member])
            proxy.loses_answer_to = b"/manifest.json "
            assert tersedb.push(store, url).changed == ["d"] and proxy.loses_answer_to is None


def test_a_killed_transfer_shows_nothing_and_resumes_by_file(origin, url, minio, bucket, tmp_path):
    def kill_midway(arguments, has_small_file):
        with Proxy(minio, limit=1 << 20, holds=True) as proxy:
            command = subprocess.Popen(
                [*TERSE, *arguments], env=os.environ | {"AWS_ENDPOINT_URL": proxy.url}
            )
            try:
                assert proxy.is_holding.wait(60)
                assert any(has_small_file() or time.sleep(0.1) for _ in range(600))
            finally:
                command.kill()
                command.wait()

    replica = tmp_path / "replica"
    kill_midway(["push", origin.path, url], lambda: objects(bucket))
    with pytest.raises(tersedb.FileError, match="nothing has been pushed"):
        tersedb.pull(url, replica)
    assert tersedb.push(origin, url).files == 1
    kill_midway(["pull", url, replica], lambda: list(replica.glob("segments/pulled/*.seg")))
    assert list(tersedb.Store(replica).snapshot()) == []
    assert tersedb.pull(url, replica).files == 1
    assert_same(origin, replica)
    assert not (replica / "segments/pulled").exists()


def test_a_damaged_object_changes_no_replica_and_can_be_mended(origin, url, bucket, tmp_path):
    tersedb.push(origin, url)
    path = objects(bucket)[-1].path
    damaged = bytearray(bucket.open_input_stream(path).read())
    damaged[10_000_000] ^= 1
    with bucket.open_output_stream(path) as out:
        out.write(damaged)
    with pytest.raises(tersedb.DamagedError, match=f"{url}/{path} is damaged"):
        tersedb.pull(url, tmp_path / "replica")
    assert list(tersedb.Store(tmp_path / "replica").snapshot()) == []
    bucket.delete_file(path)
    assert tersedb.push(origin, url).files == 1
    tersedb.pull(url, tmp_path / "replica")
    assert_same(origin, tmp_path / "replica")


@pytest.mark.parametrize("is_first_push", [True, False])
def test_of_two_racing_pushes_one_wins(is_first_push, url, minio, bucket, monkeypatch, tmp_path):
    stores = [tersedb.Store(tmp_path / name, create=True) for name in "ab"]
    if not is_first_push:
        tersedb.push(stores[0], url)
    for store, name in zip(stores, "ab", strict=True):
        with store.write() as tx:
            tx.put_set(name, [1])
    both_are_ready = threading.Barrier(2, timeout=60)

    def push(store):
        try:
            return tersedb.push(store, url).changed
        except tersedb.ConflictError as error:
            return str(error)

    def meet(request):
        if request.startswith(b"PUT ") and b"/manifest.json " in request:
            both_are_ready.wait()

    with Proxy(minio, on_request=meet) as proxy, ThreadPoolExecutor() as pool:
        monkeypatch.setenv("AWS_ENDPOINT_URL", proxy.url)
        won, lost = sorted(pool.map(push, stores), key=len)
    assert "another push" in lost
    assert list(json.load(bucket.open_input_stream("manifest.json"))["datasets"]) == won


def test_keys_come_from_a_profile_and_reach_no_message_or_file(store, stored, url, tmp_path):
    def push(**settings):
        env = {name: value for name, value in os.environ.items() if "_ACCESS_KEY" not in name}
        env |= {"AWS_SHARED_CREDENTIALS_FILE": str(tmp_path / "credentials"), **settings}
        command = [*TERSE, "push", store.path, url]
        return subprocess.run(command, env=env, capture_output=True, text=True).stderr

    stored("set", [1])
    (tmp_path / "credentials").write_text(
        f"[default]\naws_access_key_id = {KEY}\naws_secret_access_key = {SECRET}\n"
        f"[wrong]\naws_access_key_id = {KEY}\naws_secret_access_key = {SECRET}-wrong\n"
    )
    said = [push(AWS_PROFILE="wrong"), push(AWS_PROFILE="other"), push()]
    assert "SignatureDoesNotMatch" in said[0] and "names no profile" in said[1]
    assert "pushed 1 dataset" in said[2]
    written = [file.read_bytes() for file in (tmp_path / "store").rglob("*") if file.is_file()]
    assert not any(b"tersedb-test" in text for text in [*map(str.encode, said), *written])
