//! A map's compressed values and its scores: `bench/run values FILE... [--top KEY-LIST...]`
//!
//! Each line of a FILE is a value, under its line's number as the key. A key list gets scores by Zipf's law, in a
//! random order. `bench/values.py` sets the same values beside RocksDB, LMDB and Vortex.

use std::hint::black_box;
use std::path::Path;

use anyhow::Result;
use tersedb::{Map, MapBuilder, Segment, SegmentWriter};
use tersedb_bench::{Race, Table, geometric_mean, read_file, short_name};

const QUERIES: usize = 200_000;

fn stored(builder: MapBuilder) -> Result<(Map, f64)> {
    let mut writer = SegmentWriter::new(Vec::new());
    writer.put("map", builder)?;
    let segment = Segment::from_bytes(writer.finish()?)?;
    Ok((segment.map("map")?, segment.size() as f64))
}

fn lines(text: &[u8]) -> Vec<&[u8]> {
    text.trim_ascii_end().split(|&byte| byte == b'\n').collect()
}

fn digest(value: &[u8]) -> u64 {
    value.len() as u64 + u64::from(value.last().copied().unwrap_or(0))
}

/// The ratio of compression, the nanoseconds of a plain hit, and over those, a compressed one alone and among many.
fn values(path: &Path) -> Result<[f64; 4]> {
    let text = read_file(path)?;
    let values = lines(&text);
    let keys = Vec::from_iter((0..values.len()).map(|at| at.to_string()));
    let (mut bare, entries) =
        (MapBuilder::new(), || MapBuilder::from_iter(keys.iter().zip(&values)));
    keys.iter().try_for_each(|key| bare.insert_key(key))?;
    let ((_, least), (plain, _), (small, size)) =
        (stored(bare)?, stored(entries())?, stored(entries().with_compression())?);
    let mut rng = fastrand::Rng::with_seed(1);
    let asked = Vec::from_iter((0..QUERIES).map(|_| keys[rng.usize(..keys.len())].clone()));
    let mut value = Vec::new();
    let times = Race::new(&asked)
        .each("plain", |key: &String| plain.get(key).map_or(0, digest))
        .each("compressed", |key| {
            if small.get_into(key, &mut value) { digest(black_box(&value)) } else { 0 }
        })
        .all("many", |keys| {
            let mut sum = 0u64;
            small.get_many(keys, |value| sum = sum.wrapping_add(value.map_or(0, digest)));
            sum
        })
        .run()?;
    let bytes: usize = values.iter().map(|value| value.len()).sum();
    Ok([bytes as f64 / (size - least), times[0], times[1] / times[0], times[2] / times[0]])
}

/// The bits that scores add to a key, the nanoseconds of a hit, and over those, the top ten
/// under prefixes of 0, 1, 2, 4 and 8 characters, and of 4 with an edit.
fn top(path: &Path) -> Result<Vec<f64>> {
    let (text, mut rng) = (read_file(path)?, fastrand::Rng::with_seed(1));
    let mut keys = lines(&text);
    rng.shuffle(&mut keys);
    let (mut bare, mut scored, most) = (MapBuilder::new(), MapBuilder::new(), keys.len() as i64);
    for (key, rank) in keys.iter().zip(1..) {
        bare.insert_key(key).and_then(|()| scored.insert_key_with_score(key, most / rank))?;
    }
    let ((_, least), (map, size)) = (stored(bare)?, stored(scored)?);
    let asked = Vec::from_iter((0..QUERIES / 10).map(|_| keys[rng.usize(..keys.len())].to_vec()));
    let hit = Race::new(&asked).each("hit", |key| map.id(key).unwrap_or(0)).run()?[0];
    let mut figures = vec![(size - least) * 8.0 / map.len() as f64, hit];
    for (len, distance) in [(0, 0), (1, 0), (2, 0), (4, 0), (8, 0), (4, 1)] {
        let start =
            |key: &Vec<u8>| String::from_iter(String::from_utf8_lossy(key).chars().take(len));
        let typed = Vec::from_iter(asked.iter().step_by(1 << (5 * distance)).map(start));
        let best = |typed: &String| {
            map.fuzzy_top(typed, distance, 10).map_or(0, |best| black_box(best).len() as u64)
        };
        figures.push(Race::new(&typed).each("top", best).run()?[0] / hit);
    }
    Ok(figures)
}

fn report<T: AsRef<[f64]>>(
    header: &[&str],
    paths: &[String],
    measure: fn(&Path) -> Result<T>,
) -> Result<()> {
    let (mut table, mut all) = (Table::new(header), Vec::new());
    for path in paths.iter().map(Path::new) {
        all.push(measure(path)?);
        table.row(
            &short_name(path),
            all[all.len() - 1].as_ref().iter().map(|figure| format!("{figure:.2}")),
        );
    }
    let mean =
        |at| format!("{:.2}", geometric_mean(all.iter().map(|figures| figures.as_ref()[at])));
    table.row("geometric mean", (0..header.len() - 1).map(mean));
    paths.first().inspect(|_| println!("{table}"));
    Ok(())
}

fn main() -> Result<()> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let mut lists = arguments.splitn(2, |argument| argument == "--top");
    report(
        &["Values", "Ratio", "Plain hit, ns", "Compressed", "`get_many`"],
        lists.next().unwrap_or_default(),
        values,
    )?;
    let header = [
        "Keys",
        "Bits a key",
        "Hit, ns",
        "Empty prefix",
        "1 character",
        "2",
        "4",
        "8",
        "4, with an edit",
    ];
    report(&header, lists.next().unwrap_or_default(), top)
}
