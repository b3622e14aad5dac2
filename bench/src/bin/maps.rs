//! `Map` beside fst, marisa, redb and LMDB: `bench/run maps [--sizes] KEY-LIST...`
//!
//! A key list has one key a line, and may be gzipped. fst stores each key's id as its value, and
//! the two databases store it in four bytes. marisa numbers keys in an order of its own, so a
//! lookup's answer is whether the key is there. `--sizes` checks the answers and times nothing.

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fst::{IntoStreamer, Streamer};
use heed::types::Bytes;
use redb::{ReadableDatabase, ReadableTable};
use rsmarisa::{Agent, Keyset, Trie};
use tersedb::{Map, MapBuilder, Segment, SegmentWriter};
use tersedb_bench::{Race, Table, geometric_mean, read_file, short_name};

const NAMES: [&str; 5] = ["tersedb", "fst", "marisa", "redb", "LMDB"];
const TABLE: redb::TableDefinition<&[u8], u32> = redb::TableDefinition::new("keys");

/// The longest key that LMDB takes. Longer ones are left out for all.
const LONGEST: usize = 511;

const BUILDS: usize = 3;

/// A structure, its size in bytes, and the nanoseconds that it took to build from sorted keys.
struct Built<T> {
    it: T,
    size: u64,
    time: f64,
}

fn timed<T>(build: impl FnOnce() -> Result<(T, u64)>) -> Result<Built<T>> {
    let start = Instant::now();
    let (it, size) = build()?;
    Ok(Built { it, size, time: start.elapsed().as_secs_f64() * 1e9 })
}

/// The quickest of a few builds in memory.
fn quickest<T>(build: impl Fn() -> Result<(T, u64)>) -> Result<Built<T>> {
    (1..BUILDS).try_fold(timed(&build)?, |best, _| {
        let next = timed(&build)?;
        Ok(if next.time < best.time { next } else { best })
    })
}

fn build_ours(keys: &[&[u8]]) -> Result<(Map, u64)> {
    let mut builder = MapBuilder::new();
    keys.iter().try_for_each(|key| builder.insert_key(key))?;
    let mut writer = SegmentWriter::new(Vec::new());
    writer.put("keys", builder)?;
    let segment = Segment::from_bytes(writer.finish()?)?;
    Ok((segment.map("keys")?, segment.size()))
}

fn build_fst(keys: &[&[u8]]) -> Result<(fst::Map<Vec<u8>>, u64)> {
    let map = fst::Map::from_iter(keys.iter().zip(0..))?;
    let size = map.as_fst().size() as u64;
    Ok((map, size))
}

fn build_marisa(keys: &[&[u8]]) -> Result<(Trie, u64)> {
    let (mut keyset, mut trie) = (Keyset::new(), Trie::new());
    keys.iter().try_for_each(|key| keyset.push_back_bytes(key, 1.0))?;
    trie.build(&mut keyset, 0);
    let size = trie.io_size() as u64;
    Ok((trie, size))
}

fn build_redb(keys: &[&[u8]], path: &Path) -> Result<(redb::Database, u64)> {
    let mut database = redb::Database::create(path)?;
    let write = database.begin_write()?;
    let mut table = write.open_table(TABLE)?;
    keys.iter().zip(0..).try_for_each(|(key, id)| table.insert(key, id).map(drop))?;
    drop(table);
    write.commit()?;
    database.compact(redb::CompactionMode::Maximum)?;
    Ok((database, path.metadata()?.len()))
}

fn build_lmdb<'e>(
    keys: &[&[u8]],
    env: &'e heed::Env,
) -> Result<(heed::Database<'e, Bytes, Bytes>, u64)> {
    let created = env.create_databases_and_commit(env.write_txn()?, |opener, write| {
        let table = opener.create_database::<Bytes, Bytes>(write, None)?;
        for (key, id) in keys.iter().zip(0u32..) {
            table.put_with_flags(write, heed::PutFlags::APPEND, key, &id.to_le_bytes())?;
        }
        heed::Result::Ok(heed::CommitOrAbort::<_, ()>::Commit(table))
    })?;
    Ok((created.unwrap_commit(), env.real_disk_size()?))
}

/// Each measure's figures for one list, in the order of `NAMES`.
fn measure(keys: &[&[u8]], queries: usize) -> Result<Vec<(&'static str, Vec<f64>)>> {
    let folder = tempfile::tempdir()?;
    let ours = quickest(|| build_ours(keys))?;
    let fst = quickest(|| build_fst(keys))?;
    let marisa = quickest(|| build_marisa(keys))?;
    let redb = timed(|| build_redb(keys, &folder.path().join("redb")))?;
    // SAFETY: the folder is new and ours alone, so nothing else changes the mapped file.
    let env = unsafe { heed::EnvOpenOptions::new().map_size(64 << 30).open(folder.path())? };
    let lmdb = timed(|| build_lmdb(keys, &env))?;
    let each_key = |totals: [f64; 5]| totals.map(|total| total / keys.len() as f64).to_vec();
    let sizes = [ours.size, fst.size, marisa.size, redb.size, lmdb.size].map(|size| size as f64);
    let times = [ours.time, fst.time, marisa.time, redb.time, lmdb.time];

    let (ours, fst, marisa) = (&ours.it, &fst.it, &marisa.it);
    let redb = &redb.it.begin_read()?.open_table(TABLE)?;
    let (read, lmdb) = (&env.read_txn()?, lmdb.it);
    let mut rng = fastrand::Rng::with_seed(1);
    let ids: Vec<_> = (0..queries).map(|_| rng.usize(..keys.len())).collect();
    let hits: Vec<_> = ids.iter().map(|&id| keys[id].to_vec()).collect();
    let misses: Vec<_> = hits.iter().map(|key| near_miss(key, keys, &mut rng)).collect();

    let look_up = |queries| {
        let mut agent = Agent::new();
        Race::<Vec<u8>>::new(queries)
            .each(NAMES[0], |key| black_box(ours.id(key)).is_some().into())
            .each(NAMES[1], |key| black_box(fst.get(key)).is_some().into())
            .each(NAMES[2], move |key| {
                agent.set_query_bytes(key);
                marisa.lookup(&mut agent).into()
            })
            .each(NAMES[3], |key| redb.get(&key[..]).unwrap().is_some().into())
            .each(NAMES[4], |key| lmdb.get(read, key).unwrap().is_some().into())
            .run()
    };

    // The databases cannot go from an id to its key. fst can, as its values rise with its keys.
    let mut agent = Agent::new();
    let mut in_marisa = |id: usize| {
        agent.set_query_bytes(keys[id]);
        marisa.lookup(&mut agent);
        agent.key().id()
    };
    let both_ids: Vec<_> = ids.iter().map(|&id| (id as u64, in_marisa(id))).collect();
    let (mut our_key, mut fst_key) = (Vec::new(), Vec::new());
    let id_to_key = Race::new(&both_ids)
        .each(NAMES[0], |&(id, _)| {
            ours.key_into(id, &mut our_key);
            digest(&our_key)
        })
        .each(NAMES[1], |&(id, _)| {
            fst_key.clear();
            fst.as_fst().get_key_into(id, &mut fst_key);
            digest(&fst_key)
        })
        .each(NAMES[2], |&(_, id)| {
            agent.set_query_id(id);
            marisa.reverse_lookup(&mut agent);
            digest(agent.key().as_bytes())
        })
        .run()?;

    // For each key, its shortest prefix that at most a hundred keys have, and where those end.
    let prefixes: Vec<_> = (hits.iter().take(queries / 20))
        .filter_map(|key| (1..=key.len()).map(|n| &key[..n]).find(|p| ours.count_prefix(p) <= 100))
        .map(|prefix| (prefix.to_vec(), [prefix, &[0xff; 8]].concat()))
        .collect();
    let scans = Race::new(&prefixes)
        .each(NAMES[0], |(prefix, _)| {
            let mut scan = ours.prefix(prefix);
            std::iter::from_fn(|| Some(digest(scan.next_ref()?.0))).sum()
        })
        .each(NAMES[1], |(prefix, end)| {
            let mut scan = fst.range().ge(prefix).lt(end).into_stream();
            std::iter::from_fn(|| Some(digest(scan.next()?.0))).sum()
        })
        .each(NAMES[2], |(prefix, _)| {
            agent.set_query_bytes(prefix);
            let next =
                || marisa.predictive_search(&mut agent).then(|| digest(agent.key().as_bytes()));
            std::iter::from_fn(next).sum()
        })
        .each(NAMES[3], |(prefix, end)| {
            let scan = redb.range(&prefix[..]..&end[..]).unwrap();
            scan.map(|entry| digest(entry.unwrap().0.value())).sum()
        })
        .each(NAMES[4], |(prefix, _)| {
            lmdb.prefix_iter(read, prefix).unwrap().map(|entry| digest(entry.unwrap().0)).sum()
        })
        .run()?;

    Ok(vec![
        ("Bytes a key", each_key(sizes)),
        ("Build, ns a key", each_key(times)),
        ("Hit, ns", look_up(&hits)?),
        ("Miss, ns", look_up(&misses)?),
        ("Id to key, ns", id_to_key),
        ("Prefix scan, ns", scans),
    ])
}

/// `key` with one byte changed to another of its own, or else one added, so that it is no key.
fn near_miss(key: &[u8], keys: &[&[u8]], rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut miss = key.to_vec();
    miss[rng.usize(..key.len())] = key[rng.usize(..key.len())];
    while keys.binary_search(&&miss[..]).is_ok() {
        miss.truncate(LONGEST - 1);
        miss.push(rng.u8(1..));
    }
    miss
}

fn digest(key: &[u8]) -> u64 {
    key.len() as u64 * 256 + u64::from(key[key.len() - 1])
}

fn report(title: &str, lists: &[(String, &[f64])]) {
    let names = &NAMES[..lists[0].1.len()];
    let ratios = ["fst / tersedb", "marisa / tersedb", "the better / tersedb"];
    let mut table = Table::new(&[&[title], names, &ratios].concat());
    let ratios = |row: &[f64]| [row[1], row[2], row[1].min(row[2])].map(|peer| peer / row[0]);
    let shown = |figure: f64| format!("{figure:.*}", if figure < 30.0 { 2 } else { 0 });
    for (name, row) in lists {
        table.row(name, row.iter().copied().chain(ratios(row)).map(shown));
    }
    let means = (0..3).map(|i| shown(geometric_mean(lists.iter().map(|(_, row)| ratios(row)[i]))));
    table.row("geometric mean", names.iter().map(|_| String::new()).chain(means));
    println!("{table}");
}

fn main() -> Result<()> {
    let (flags, paths): (Vec<_>, Vec<_>) =
        std::env::args_os().skip(1).map(PathBuf::from).partition(|arg| arg == "--sizes");
    let only_sizes = !flags.is_empty();
    let mut results = Vec::new();
    for path in &paths {
        let text = read_file(path)?;
        let mut keys: Vec<_> = text.split(|&byte| byte == b'\n').collect();
        keys.retain(|key| (1..=LONGEST).contains(&key.len()));
        keys.sort_unstable();
        keys.dedup();
        ensure!(!keys.is_empty(), "{} has no keys", path.display());
        results.push((short_name(path), measure(&keys, if only_sizes { 2000 } else { 400_000 })?));
    }
    let (_, measures) = results.first().context("usage: maps [--sizes] KEY-LIST...")?;
    for (i, (title, _)) in measures.iter().enumerate().take(if only_sizes { 1 } else { usize::MAX })
    {
        let lists: Vec<_> =
            results.iter().map(|(name, all)| (name.clone(), &all[i].1[..])).collect();
        report(title, &lists);
    }
    Ok(())
}
