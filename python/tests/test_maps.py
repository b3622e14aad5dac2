"""Compressed values, scores, and maps as tables."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tersedb

CITIES = {
    "country": ["France", "Italy", "Italy", "Norway"],
    "city": ["Paris", "Parma", "Palermo", "Oslo"],
    "people": [2100, 200, 630, 700],
}
PAGES = {f"k{n}": f"the {n % 97} brown foxes jump over the lazy dog" for n in range(3000)}


def stored(store, *entries, **keywords):
    with store.write() as tx:
        tx.put_map("m", *entries, **keywords)
    return store.snapshot().map("m")


def parquet(columns, folder):
    pq.write_table(pa.table(columns), folder / "t.parquet")
    return folder / "t.parquet"


@pytest.mark.parametrize(
    "table",
    [
        lambda columns, _: columns,
        lambda columns, _: pd.DataFrame(columns),
        lambda columns, _: pd.DataFrame(columns).set_index("city"),
        lambda columns, _: pl.DataFrame(columns),
        lambda columns, _: pa.table(columns),
        parquet,
    ],
)
def test_any_table_gives_keys_values_and_scores(store, tmp_path, table):
    cities = stored(store, table(CITIES, tmp_path), key="city", value="country", score="people")
    assert cities.top("Pa", 2) == [("Paris", 2100), ("Palermo", 630)]
    assert cities.top("Pur", distance=1) == [("Paris", 2100, 1), ("Parma", 200, 1)]
    assert (cities["Oslo"], cities.score("Oslo")) == ("Norway", 700)
    rows = sorted(zip(CITIES["city"], CITIES["country"], CITIES["people"], strict=True))
    assert pl.DataFrame(pa.table(cities)).rows() == rows
    assert pa.table(cities).column_names == ["key", "value", "score"]


def test_scores_may_stand_beside_the_keys_and_are_updated(store):
    words = stored(store, ["tea", "ten", "the"], score=np.array([1, 3, 2]))
    assert words.top("t") == [("ten", 3), ("the", 2), ("tea", 1)] and not words.has_values
    with store.write() as tx:
        tx.update_map("m", add=["tea", "to"], score=[9, 2.5], remove=["ten"])
        tx.put_map("copy", tx.snapshot().map("m"))
    assert store.snapshot().map("copy").top("") == [("tea", 9.0), ("to", 2.5), ("the", 2.0)]
    with store.write() as tx:
        tx.update_map("m", remove=pd.DataFrame({"n": [1], "word": ["tea"]}), key="word")
    assert list(store.snapshot().map("m")) == ["the", "to"]
    assert stored(store, {"a": "x", "b": "y"}, score=[1, 2]).top("") == [("b", 2), ("a", 1)]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"k": ["a", None], "s": [1, 2]}, "row 2: the key is null"),
        ({"k": ["a", "b"], "s": [1, None]}, "row 2: the score is null"),
        ({"k": ["a", "b"], "s": ["1", "x"]}, "not a number"),
        ({"key": ["a"], "s": [1]}, 'key= "k" is no column'),
    ],
)
def test_a_bad_row_is_named(store, columns, cause):
    with pytest.raises(tersedb.InputError, match=cause):
        stored(store, pa.table(columns), key="k", score="s")


def test_a_map_without_scores_says_how_to_get_them(store):
    for ask in ("top", "score"):
        with pytest.raises(tersedb.InputError, match="score="):
            getattr(stored(store, {"a": "b"}), ask)("a")


def test_a_nested_value_becomes_json(store):
    table = pa.table({"id": [7], "tags": [["a", "b"]]})
    assert dict(stored(store, table, key="id", value="tags")) == {"7": '["a","b"]'}


def test_a_compressed_map_is_smaller_and_answers_the_same(store):
    with store.write() as tx:
        assert "compress=True would save" in tx.put_map("plain", PAGES).notes[-1]
        assert tx.put_map("small", PAGES, compress=True).notes == []
    plain, small = (store.snapshot().map(name) for name in ("plain", "small"))
    assert small.is_compressed and small.nbytes * 5 < plain.nbytes
    assert dict(small.prefix("")) == PAGES == dict(small.items())
    for ask, text in [("fuzzy", "k11"), ("grep", "k.5"), ("prefixes", "k123"), ("floor", "k1x")]:
        assert getattr(small, ask)(text) == getattr(plain, ask)(text)
    assert small.get_many(["k5", "none", b"k6"]) == [PAGES["k5"], None, PAGES["k6"]]
    assert small.get_many(np.array(["none"]), default="") == [""]


def test_values_can_be_bytes(store):
    raw = stored(store, {"a": b"\xff\x00", "b": b"ok"}, compress=True).as_bytes()
    assert dict(pickle.loads(pickle.dumps(raw))) == {"a": b"\xff\x00", "b": b"ok"}
    assert raw.get_many(["b"]) == [b"ok"] and raw.fuzzy("b", 0) == [("b", b"ok")]
    assert pa.table(raw)["value"].to_pylist() == [b"\xff\x00", b"ok"]


def test_a_map_with_values_still_stands_for_its_keys(store):
    gone = stored(store, {"a": "1", "b": "2"})
    with store.write() as tx:
        tx.put_map("all", {"a": "", "c": ""})
        tx.update_map("all", remove=gone)
    assert list(store.snapshot().map("all")) == ["c"]


def test_keys_values_and_scores_are_paired_as_they_are_named(store):
    both = pa.table({"score": [2], "value": ["x"], "key": ["a"]})
    for entries, keywords in [
        (pd.Series({"a": "x"}), {"score": [2]}),
        (["a"], {"value": {"b": "y", "a": "x"}, "score": {"a": 2}}),
        (both, {}),
        (both.to_pandas().set_index("key"), {"value": "value", "score": "score"}),
        (pd.DataFrame([["a", "x", 2]]), {"key": 0, "value": 1, "score": 2}),
    ]:
        found = stored(store, entries, **keywords)
        assert (dict(found), found.top("")) == ({"a": "x"}, [("a", 2)])
    with store.write() as tx:
        tx.update_map("m", add=both.to_pandas().assign(key="b"), remove=["a"], key="key")
    assert list(store.snapshot().map("m")) == ["b"]
