//! Sizes and times of sets beside sux, vers-vecs and roaring, and the sizes of the other
//! dictionaries beside their bounds: `bench/run sets [KEYS]`, a million by default.

use anyhow::Result;
use mem_dbg::{MemSize, SizeFlags};
use roaring::{RoaringBitmap, RoaringTreemap};
use sux::dict::EliasFanoBuilder;
use sux::traits::{IndexedDict, IndexedSeq, TryIntoUnaligned};
use tersedb::{
    BuildOptions, DatasetBuilder, Layout, MultisetBuilder, PrefixSumsBuilder, Segment,
    SegmentWriter, SetBuilder, TreeBuilder,
};
use tersedb_bench::{Race, Table, key_sets};
use vers_vecs::EliasFanoVec;

const LAYOUTS: [Layout; 3] = [Layout::Auto, Layout::Fast, Layout::Compact];
const NAMES: [&str; 6] = ["auto", "fast", "compact", "sux", "vers", "roaring"];

/// Bits a key and nanoseconds a query, in the order of [`NAMES`].
struct Figures {
    bound: f64,
    bits: Vec<f64>,
    rank: Vec<f64>,
    select: Vec<f64>,
}

fn main() -> Result<()> {
    let len: u64 = std::env::args().nth(1).map_or(Ok(1_000_000), |keys| keys.parse())?;
    // Some peers take thousands of times longer on clustered values, so those get fewer queries.
    let inputs = [
        ("below 2^40", key_sets::uniform(len, 1 << 40), len),
        ("1% of the range", key_sets::uniform(len, 100 * len), len / 5),
        ("10% of the range", key_sets::uniform(len, 10 * len), len),
        ("half of the range", key_sets::uniform(len, 2 * len), len),
        ("ten clusters", key_sets::clustered(len), len / 10),
    ];
    let mut sizes = Table::new(&[&["Bits a key", "B"][..], &NAMES].concat());
    let mut times = Table::new(&[&["ns: rank / select"][..], &NAMES].concat());
    let mut ratios = Table::new(&["Ratio of times", "Measured"]);
    let mut all = Vec::new();
    for (name, keys, queries) in &inputs {
        let figures = compare(keys, *queries)?;
        let Figures { bound, bits, rank, select } = &figures;
        sizes.row(name, [bound].into_iter().chain(bits).map(|bits| format!("{bits:.2}")));
        let cell = |index: usize| match rank.get(index) {
            Some(rank) => format!("{rank:.0} / {:.0}", select[index]),
            None => String::new(),
        };
        times.row(name, (0..NAMES.len()).map(cell));
        ratios.row(&format!("rank, auto to sux, {name}"), ratio(rank[0] / rank[3]));
        ratios.row(&format!("select, auto to sux, {name}"), ratio(select[0] / select[3]));
        all.push(figures);
    }
    let (uniform, clustered) = (&all[0], &all[all.len() - 1]);
    for (index, layout) in NAMES[..LAYOUTS.len()].iter().enumerate() {
        let slowdown = clustered.rank[index] / uniform.rank[index];
        ratios.row(&format!("rank, clustered to uniform, {layout}"), ratio(slowdown));
    }
    println!("{sizes}\n{times}\n{ratios}\n{}", other_sizes(len)?);
    Ok(())
}

fn ratio(measured: f64) -> [String; 1] {
    [format!("{measured:.2}")]
}

/// A mapped file for each layout.
fn segments<B: DatasetBuilder>(
    builder: impl Fn(BuildOptions) -> Result<B>,
) -> Result<Vec<Segment>> {
    let segment = |&layout| {
        let mut writer = SegmentWriter::new(tempfile::NamedTempFile::new()?);
        writer.put("d", builder(BuildOptions::new().layout(layout))?)?;
        Ok(Segment::open(writer.finish()?.path())?)
    };
    LAYOUTS.iter().map(segment).collect()
}

fn compare(keys: &[u64], queries: u64) -> Result<Figures> {
    let files = segments(|options| Ok(SetBuilder::from_iter(keys.to_vec()).with_options(options)))?;
    let sets = files.iter().map(|file| file.set("d")).collect::<Result<Vec<_>, _>>()?;
    let last = keys[keys.len() - 1];
    let mut sux = EliasFanoBuilder::new(keys.len(), last);
    keys.iter().for_each(|&key| sux.push(key));
    let sux = sux.build_with_seq_and_dict().try_into_unaligned()?;
    let vers = EliasFanoVec::from_slice(keys);
    let mut wide = RoaringTreemap::from_iter(keys);
    let mut narrow: RoaringBitmap = keys.iter().map_while(|&key| u32::try_from(key).ok()).collect();
    wide.optimize();
    narrow.optimize();
    let is_narrow = narrow.len() == wide.len();

    let mut rng = fastrand::Rng::with_seed(4);
    let ranks: Vec<_> = (0..queries).map(|_| rng.u64(..keys.len() as u64)).collect();
    let members: Vec<_> = ranks.iter().map(|&rank| keys[rank as usize]).collect();
    let (mut rank, mut select) = (Race::new(&members), Race::new(&ranks));
    for (name, set) in NAMES.into_iter().zip(&sets) {
        rank = rank.each(name, |&key| set.rank(key).unwrap_or(0));
        select = select.each(name, |&rank| set.select(rank).unwrap_or(0));
    }
    rank = rank
        .each("sux", |&key| sux.index_of(key).unwrap_or(0) as u64)
        .each("vers", |&key| vers.rank(key));
    select = select
        .each("sux", |&rank| sux.get(rank as usize))
        .each("vers", |&rank| vers.get_unchecked(rank as usize));
    // Roaring adds up its containers for a rank, which is hopeless when each key has its own.
    if is_narrow {
        rank = rank.each("roaring", |&key| narrow.rank(key as u32) - 1);
        select = select.each("roaring", |&rank| narrow.select(rank as u32).map_or(0, u64::from));
    } else if wide.serialized_size() < 4 * keys.len() {
        rank = rank.each("roaring", |&key| wide.rank(key) - 1);
        select = select.each("roaring", |&rank| wide.select(rank).unwrap_or(0));
    }

    let roaring = if is_narrow { narrow.serialized_size() } else { wide.serialized_size() };
    let peers = [sux.mem_size(SizeFlags::default()), vers.heap_size(), roaring];
    let bytes = files.iter().map(Segment::size).chain(peers.map(|bytes| bytes as u64));
    let len = keys.len() as f64;
    let bits = bytes.map(|bytes| bytes as f64 * 8.0 / len).collect();
    Ok(Figures {
        bound: sets[0].bound_bits() / len,
        bits,
        rank: rank.run()?,
        select: select.run()?,
    })
}

fn other_sizes(len: u64) -> Result<Table> {
    let mut table = Table::new(&[&["Bits an element", "Bound"][..], &NAMES[..3]].concat());
    let mut row = |name: String, bound: f64, files: &[Segment]| {
        let bits = [bound].into_iter().chain(files.iter().map(|file| file.size() as f64 * 8.0));
        table.row(&name, bits.map(|bits| format!("{:.2}", bits / len as f64)));
    };
    for mean in [1, 10, 1000] {
        // Taking each member's rank from it turns an even set into an even multiset.
        let marks = key_sets::uniform(len, (mean + 1) * len);
        let sums: Vec<_> = marks.iter().zip(0..).map(|(mark, rank)| mark - rank).collect();
        let files = segments(|o| Ok(MultisetBuilder::from_iter(sums.clone()).with_options(o)))?;
        row(format!("multiset, m = {mean} n"), files[0].multiset("d")?.bound_bits(), &files);
        let values = sums.iter().zip([0].iter().chain(&sums)).map(|(sum, before)| sum - before);
        let files = segments(|o| Ok(PrefixSumsBuilder::from_iter(values.clone()).with_options(o)))?;
        row(format!("sums, mean {mean}"), files[0].prefix_sums("d")?.bound_bits(), &files);
    }
    for arity in [2, 4, 256, 1 << 32] {
        let slots = key_sets::uniform(len - 1, arity * len);
        let files = segments(|options| {
            let mut builder = TreeBuilder::new().with_options(options).with_arity(arity);
            // Pulls back every later slot when one would belong to a node that is not there yet.
            let (mut pulled, mut free) = (0, 0);
            for (node, slot) in (1..).zip(&slots) {
                pulled = slot.saturating_sub(node * arity - 1).max(pulled);
                let slot = (slot - pulled).max(free);
                builder.add_child(slot / arity, (slot % arity) as u32)?;
                free = slot + 1;
            }
            Ok(builder)
        })?;
        row(format!("tree, arity {arity}"), files[0].tree("d")?.bound_bits(), &files);
    }
    Ok(table)
}
