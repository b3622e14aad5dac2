//! Small segments of every kind and layout, with data that calls for each codec.

use std::collections::BTreeMap;

use super::properties::samples::{events, graphs};
use fastrand::Rng;
use tersedb::*;

/// Each segment's bytes, with its name. Layouts that write the same bytes count once.
pub fn samples() -> BTreeMap<Vec<u8>, String> {
    let mut segments = BTreeMap::new();
    for layout in [Layout::Auto, Layout::Fast, Layout::Compact] {
        let mut samples = Samples { layout, random: Rng::with_seed(1), segments: &mut segments };
        samples.numbers();
        samples.bit_vectors();
        samples.trees();
        samples.maps();
        samples.set_lists();
        samples.graphs();
        samples.maps_with_columns();
    }
    // Only releases wrote the codecs `shared`, `int-weights` and `float-weights`.
    let released = Segment::from_bytes(&include_bytes!("../golden/samples.seg")[..]).unwrap();
    for name in ["graph-mixed-auto", "graph-roads-auto", "graph-named-auto"] {
        let mut writer = SegmentWriter::new(Vec::new());
        writer.copy("sample", released.dataset(name).unwrap()).unwrap();
        segments.insert(writer.finish().unwrap(), format!("released-{name}"));
    }
    for (name, builder) in graphs().into_iter().chain(events()) {
        let mut writer = SegmentWriter::new(Vec::new());
        writer.put("sample", builder).unwrap();
        segments.insert(writer.finish().unwrap(), format!("graph-{name}"));
    }
    segments
}

struct Samples<'a> {
    layout: Layout,
    random: Rng,
    segments: &'a mut BTreeMap<Vec<u8>, String>,
}

impl Samples<'_> {
    fn options(&self) -> BuildOptions {
        BuildOptions::new().layout(self.layout)
    }

    fn add(&mut self, name: &str, builder: impl DatasetBuilder) {
        let mut writer = SegmentWriter::new(Vec::new());
        writer.put("sample", builder).unwrap();
        let name = format!("{name}-{:?}", self.layout).to_lowercase();
        self.segments.entry(writer.finish().unwrap()).or_insert(name);
    }

    fn values(&mut self, count: usize, end: u64) -> Vec<u64> {
        (0..count).map(|_| self.random.u64(..end)).collect()
    }

    fn word(&mut self) -> String {
        const SYLLABLES: [&str; 8] = ["ka", "lo", "mi", "ster", "é", "ing", "/wiki/page/", "z"];
        (0..self.random.usize(1..6)).map(|_| self.random.choice(SYLLABLES).unwrap()).collect()
    }

    fn numbers(&mut self) {
        let clustered = (0..600).map(|i| (i / 200) << 40 | i).collect();
        let shapes = [
            ("empty", Vec::new()),
            ("wide", self.values(20, u64::MAX)),
            ("sparse", self.values(560, 20_000)),
            ("dense", self.values(1500, 1500)),
            ("clustered", clustered),
        ];
        for (shape, values) in shapes {
            let set = || SetBuilder::from_iter(values.clone()).with_options(self.options());
            let (set, unranked) = (set(), set().without_rank_index());
            self.add(&format!("set-{shape}"), set);
            self.add(&format!("set-unranked-{shape}"), unranked);
            let multiset = MultisetBuilder::from_iter(values.iter().map(|value| value / 8));
            self.add(&format!("multiset-{shape}"), multiset.with_options(self.options()));
        }
        // Large enough to be sampled: two even pieces, and a bitmap.
        let steps = self.values(4200, 6).into_iter().zip(0..);
        let pieces = steps.clone().map(|(step, i)| (i / 3000) << 30 | (i * 6 + step));
        self.add("set-pieces", SetBuilder::from_iter(pieces).with_options(self.options()));
        let even = steps.map(|(step, i)| i * 2 + step % 2);
        self.add("set-even", SetBuilder::from_iter(even).with_options(self.options()));
        for (shape, end) in [("small", 3), ("large", 1000)] {
            let sums = PrefixSumsBuilder::from_iter(self.values(530, end));
            self.add(&format!("sums-{shape}"), sums.with_options(self.options()));
        }
    }

    fn bit_vectors(&mut self) {
        for (shape, len, one_in) in [("empty", 0, 1), ("even", 2500, 2), ("sparse", 9000, 40)] {
            let bits: BitVectorBuilder = self.values(len, one_in).iter().map(|&x| x == 0).collect();
            self.add(&format!("bits-{shape}"), bits.with_options(self.options()));
        }
    }

    fn trees(&mut self) {
        for (shape, arity) in [("binary", 2), ("wide", 300)] {
            let mut tree = TreeBuilder::new().with_options(self.options());
            for len in self.values(60, 9) {
                let path: Vec<_> = (0..len).map(|_| self.random.u32(..arity)).collect();
                tree.add_path(&path).unwrap();
            }
            self.add(&format!("tree-{shape}"), tree);
        }
    }

    fn maps_with_columns(&mut self) {
        for (shape, len, words, times) in
            [("tokens", 300, 6, 1), ("repeated", 200, 0, 1), ("frames", 24, 9, 40)]
        {
            let mut map = MapBuilder::new().with_compression().with_options(self.options());
            for at in 0..len {
                let value: String = (0..words).map(|_| self.word()).collect();
                map.insert(self.word(), format!("{}{}", value.repeat(times), at % 3)).unwrap();
            }
            self.add(&format!("map-compressed-{shape}"), map);
        }
        let (mut whole, mut floats) = (MapBuilder::new(), MapBuilder::new());
        for at in 0..1100 {
            whole.insert_key_with_score(format!("k{at}"), self.random.i64(-5..60)).unwrap();
        }
        for _ in 0..40 {
            floats.insert_with_score(self.word(), self.word(), self.random.f64() - 0.5).unwrap();
        }
        self.add("map-scores", whole.with_options(self.options()));
        self.add("map-float-scores", floats.with_options(self.options()));
    }

    fn maps(&mut self) {
        for (shape, len) in [("empty", 0), ("values", 40), ("keys", 400)] {
            let mut map = MapBuilder::new().with_options(self.options());
            for _ in 0..len {
                let (key, value) = (self.word(), self.word());
                if shape == "values" { map.insert(key, value) } else { map.insert_key(key) }
                    .unwrap();
            }
            self.add(&format!("map-{shape}"), map);
        }
        // Stems that share little, and endings that come again and again.
        let stems: Vec<_> = self.values(150, 1 << 20).iter().map(|x| format!("{x:x}")).collect();
        let endings = ["", "ability", "ation's", "izing", "lessness"];
        let words = stems.iter().flat_map(|stem| endings.map(|ending| format!("{stem}{ending}")));
        let mut map = MapBuilder::new().with_options(self.options());
        words.chain([String::new()]).for_each(|word| map.insert_key(word).unwrap());
        self.add("map-inflected", map);
        // Every stem with every prefix, and with one of a few sets of endings: an automaton.
        let mut map = MapBuilder::new().with_options(self.options());
        for (stem, at) in stems[..12].iter().zip(0..) {
            for prefix in ["", "ka", "nie", "pół", "z"] {
                let endings = ["", "a", "ami", "ach", "ego", "ej", "em", "i", "o", "u", "y", "ą"];
                for ending in &endings[at % 3..] {
                    map.insert_key(format!("{prefix}{stem}{ending}")).unwrap();
                }
            }
        }
        self.add("map-automaton", map);
    }

    /// Runs of 32 sets, each as a different kind of graph has them.
    fn pairs(&mut self) -> Vec<(u64, u64)> {
        const NODES: u64 = 600;
        let mut pairs = Vec::new();
        let menu = self.values(24, NODES);
        for node in 0..32 {
            let scattered = self.values(node as usize % 3, NODES);
            let near =
                [node + 31, node + 33, if node % 9 == 0 { NODES - node - 1 } else { node + 34 }];
            let shared = menu.iter().copied().filter(|_| self.random.u8(..) < 200).collect();
            let runs = (node * 7..node * 7 + node % 12).collect();
            for (run, targets) in (0..).zip([scattered, near.to_vec(), shared, runs]) {
                pairs.extend(targets.into_iter().map(|target| (32 * run + node, target)));
            }
        }
        // Long lists that are alike.
        let site = self.values(130, NODES);
        for node in 128..136 {
            pairs.extend(site.iter().filter(|_| self.random.u8(..) < 240).map(|&x| (node, x)));
        }
        let hubs =
            [0, NODES - 1].map(|hub| self.values(350, NODES).into_iter().map(move |x| (hub, x)));
        pairs.extend(hubs.into_iter().flatten());
        pairs
    }

    fn set_lists(&mut self) {
        let wide = self.values(40, u64::MAX).into_iter().map(|x| (x % 5, x)).collect();
        let sparse = self.values(40, 1 << 20).into_iter().map(|x| (x, x % 999)).collect();
        let vast = self.values(40, u64::MAX).into_iter().map(|x| (x >> 60 << 35, x)).collect();
        let shapes = [
            ("empty", vec![]),
            ("mixed", self.pairs()),
            ("wide", wide),
            ("sparse", sparse),
            ("vast", vast),
        ];
        for (shape, pairs) in shapes {
            let list = SetListBuilder::from_iter(pairs).with_options(self.options());
            self.add(&format!("set-list-{shape}"), list);
        }
    }

    fn graphs(&mut self) {
        self.add("graph-empty", GraphBuilder::directed().with_options(self.options()));

        let mut plain = GraphBuilder::directed().with_options(self.options());
        plain.add_nodes(0..=599).unwrap();
        plain.extend(self.pairs());
        self.add("graph-mixed", plain);

        // Pages with one menu, and a link of their own.
        let mut site = GraphBuilder::directed().with_options(self.options());
        let menu = self.values(9, 300).into_iter().flat_map(|start| start..start + 1 + start % 20);
        site.extend(menu.flat_map(|target| (0..40).map(move |page| (page, target))));
        site.extend((0..40).zip(self.values(40, 400)));
        self.add("graph-site", site);

        let mut lonely = GraphBuilder::directed().with_options(self.options());
        lonely.add_nodes(0..=9999).unwrap();
        lonely.extend(self.values(40, 10_000).into_iter().map(|node| (node, node / 3)));
        self.add("graph-sparse", lonely);

        // Large enough that blocks would pass their allowance.
        if self.layout == Layout::Auto {
            let mut even = GraphBuilder::directed();
            even.add_nodes(0..=4999).unwrap();
            even.extend(self.values(1200, 5000 * 5000).iter().map(|x| (x / 5000, x % 5000)));
            self.add("graph-even", even);
            let pairs = self.values(30_000, 500 * 500).into_iter().map(|x| (x / 500, x % 500));
            self.add("set-list-even", SetListBuilder::from_iter(pairs));
        }

        let mut roads = GraphBuilder::undirected().with_options(self.options());
        let mut named = GraphBuilder::directed().with_options(self.options()).with_reverse();
        for edge in 0..50 {
            let [from, to] = [(); 2].map(|()| self.random.u64(..30) << 50);
            roads.add(Edge::new(from, to).weight(4 * edge - 7)).unwrap();
            let [from, to] = [(); 2].map(|()| self.word().chars().take(3).collect::<String>());
            let label = self.random.choice(["knows", "likes", "owes"]).unwrap();
            named.add(Edge::new(from, to).label(label).weight(edge as f64 / 3.0)).unwrap();
        }
        self.add("graph-roads", roads);
        let mut kin = GraphBuilder::undirected().with_options(self.options());
        let ties = self.values(40, 800).into_iter();
        kin.extend(ties.map(|x| Edge::new(x / 40, x % 20).label(["a", "b"][x as usize % 2])));
        self.add("graph-kin", kin);
        self.add("graph-named", named);
    }
}
