"""What an export does to the file that is there."""

import os
import stat
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

import tersedb

unix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")
ROWS = "1\n2\n"


@pytest.fixture
def values(stored):
    return stored("set", [1, 2])


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.mark.parametrize("old", [None, "", "precious"])
def test_a_refused_export_changes_nothing(stored, folder, old):
    path = folder / "g"
    if old is not None:
        path.write_text(old)
    refusals = [
        (stored("set", [1]), "parquet"),
        (stored("graph", [(1, 2, "label")]), "mtx"),
        (stored("graph", [("a", b"\xff")]), "graphml"),
    ]
    for dataset, format in refusals:
        with pytest.raises(tersedb.Error):
            dataset.export(path, format)
        assert [one.read_text() for one in folder.iterdir()] == [old] * (old is not None)


@unix
@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_a_full_disk_leaves_the_old_file(stored, folder, link):
    stored("set", range(10_000))
    (path := folder / "old").write_text("precious")
    if link:
        link(path, path := folder / "link")
    code = """import resource, sys, tersedb
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
tersedb.Store(sys.argv[1]).snapshot()["d"].export(sys.argv[2])"""
    arguments = [sys.executable, "-B", "-c", code, folder.with_name("store"), path]
    assert "FileError" in subprocess.run(arguments, capture_output=True, text=True).stderr
    assert {one.read_text() for one in folder.iterdir()} == {"precious"}


@unix
@pytest.mark.parametrize("old", ["", "x", "longer than the export"])
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_links_and_the_mode_stay(values, folder, link, old):
    (file := folder / "file").write_text(old)
    file.chmod(0o640)
    link(file, folder / "link")
    values.export(folder / "link")
    assert [one.read_text() for one in folder.iterdir()] == [ROWS, ROWS]
    assert file.samefile(folder / "link") and stat.S_IMODE(file.stat().st_mode) == 0o640


@unix
def test_a_new_file_is_made_as_any_other_even_behind_a_link(values, folder):
    (folder / "other").touch()
    (folder / "link").symlink_to("new")
    values.export(folder / "link")
    assert (folder / "new").read_text() == ROWS
    assert (folder / "new").stat().st_mode == (folder / "other").stat().st_mode


@unix
def test_pipes_and_open_files_get_the_export(values, folder, capfd):
    os.mkfifo(pipe := folder / "pipe")
    with ThreadPoolExecutor() as threads:
        read = threads.submit(pipe.read_text)
        values.export(pipe)
        assert read.result() == ROWS
    with tempfile.NamedTemporaryFile("r") as file:
        for _ in range(2):
            values.export(file.name)
            assert os.path.samestat(os.fstat(file.fileno()), os.stat(file.name))
        assert file.read() == ROWS
    values.export("/dev/stdout")
    assert capfd.readouterr().out == ROWS


@pytest.mark.skipif(os.name != "posix" or os.getuid() == 0, reason="needs permissions that bind")
def test_only_the_permissions_of_the_file_count(values, folder):
    (file := folder / "file").write_text("old")
    file.chmod(0o444)
    with pytest.raises(tersedb.FileError, match="cannot create"):
        values.export(file)
    file.chmod(0o644)
    folder.chmod(0o555)
    values.export(file)
    folder.chmod(0o755)
    assert file.read_text() == ROWS


def test_a_place_that_takes_no_file_is_named(values, folder):
    for path in (folder, folder / "missing" / "file"):
        with pytest.raises(tersedb.FileError) as refusal:
            values.export(path)
        assert f"cannot create {path}:" in str(refusal.value)
