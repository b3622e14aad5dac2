//! Every type of value, in every codec, with and without missing ones.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::collections::BTreeSet;

use fastrand::Rng;
use tersedb::{BuildOptions, Date, Edge, GraphBuilder, NodeId, Precision, PropertyType, Segment};
use tersedb::{Comparison, Condition, TimeUnit, Timestamp, Value, Vector};

use crate::graphs::model::{LAYOUTS, segment, stored};
use crate::support::bundles;

type Shape = fn(&mut Rng, i64) -> Value<'static>;

fn words(rng: &mut Rng) -> String {
    const WORDS: [&str; 6] = ["north ", "harbour", "é", " station", "\0", "saint-"];
    (0..rng.u8(..9)).map(|_| rng.choice(WORDS).unwrap()).collect()
}

fn any(rng: &mut Rng, row: i64) -> Value<'static> {
    rng.choice(SHAPES).unwrap().1(rng, row)
}

/// Each with its type.
const SHAPES: [(&str, Shape); 27] = [
    ("boolean", |rng, _| rng.bool().into()),
    ("integer", |_, _| (-7).into()),
    ("integer", |rng, _| (rng.i64(-50..50) * 60).into()),
    ("integer", |rng, _| rng.i64(..).into()),
    ("integer", |rng, _| rng.choice([i64::MIN, i64::MAX, 0, 1 << 40]).unwrap().into()),
    ("integer", |rng, _| if rng.u8(..30) == 0 { rng.i64(..) } else { rng.i64(-4..9) }.into()),
    ("integer", |rng, row| (row * 1000 + rng.i64(0..9)).into()),
    ("integer", |_, row| (row / 300 * 7919 % 1000 * 1_000_003 + row / 300).into()),
    ("integer", |rng, row| if row % 640 < 64 { rng.i64(..) } else { row }.into()),
    ("unsigned", |rng, _| rng.u64(1 << 63..).into()),
    ("float", |rng, _| f64::from_bits(rng.u64(..)).into()),
    ("float", |rng, _| (rng.i64(-9999..9999) as f64 / 100.0).into()),
    ("float", |rng, _| {
        let odd = [f64::NAN, -0.0, f64::INFINITY, 1e300, rng.f64()];
        odd.get(rng.usize(..99)).copied().unwrap_or(rng.i64(0..999) as f64 / 10.0).into()
    }),
    ("text", |_, _| "".into()),
    ("text", |rng, _| rng.choice(["UA", "AA", "", "DL"]).unwrap().into()),
    ("text", |rng, row| format!("{}{row}", words(rng)).into()),
    ("text", |rng, _| format!("{} airport of the city", rng.u32(..400)).into()),
    ("bytes", |rng, _| Value::Bytes((0..rng.u8(..9)).map(|_| rng.u8(..)).collect())),
    ("date", |rng, _| Date(rng.i32(..)).into()),
    ("timestamp[ns]", |rng, _| Timestamp::new(rng.i64(..), TimeUnit::Nanosecond).into()),
    ("timestamp[s, +01:00]", |_, row| {
        Timestamp::new(row, TimeUnit::Second).in_zone("+01:00").into()
    }),
    ("text[]", |rng, _| Vec::from_iter((0..rng.u8(..3)).map(|_| words(rng))).into()),
    ("integer[][]", |rng, row| vec![vec![Some(row), None]; rng.usize(..3)].into()),
    ("float16[3]", |rng, _| Vector::rounded(Precision::F16, [rng.f64(); 3]).into()),
    ("float32[2]", |rng, _| Vector::from(&[rng.f32(), -0.0][..]).into()),
    ("float64[1]", |rng, _| Vector::from(&[rng.f64()][..]).into()),
    ("json", |rng, _| Value::Map(vec![("a".into(), vec![rng.i32(..)].into())])),
];

fn builder(values: &[Value<'static>], options: BuildOptions) -> GraphBuilder {
    let mut builder = GraphBuilder::directed().with_options(options);
    for (value, node) in values.iter().zip(0..) {
        builder.add_node_with(node, [("x", value.clone())]).unwrap();
    }
    builder
}

/// Gives the column's type and its codecs.
fn round_trip(values: &[Value<'static>], options: BuildOptions) -> (PropertyType, Vec<String>) {
    let bytes = segment(builder(values, options.clone()));
    assert!(bytes == segment(builder(values, options.memory(1 << 10))), "the budget shows");
    let segment = Segment::from_bytes(bytes.clone()).unwrap();
    segment.verify().unwrap();
    let graph = segment.graph("graph").unwrap();
    let (property, nodes) = (graph.node_property("x").unwrap(), Vec::from_iter(graph.nodes()));
    // As text, so that NaN is itself and -0 is not 0.
    let mut found = Vec::new();
    property.for_each(&nodes, |value| found.push(format!("{:?}", value.unwrap_or_default())));
    found.iter().zip(values).for_each(|(found, value)| assert_eq!(*found, format!("{value:?}")));
    assert_eq!(property.get(NodeId::new(values.len() as u64)), None);

    let (mut ints, mut floats) = (vec![None; nodes.len()], vec![None; nodes.len()]);
    property.int_batch(&nodes, &mut ints);
    property.float_batch(&nodes, &mut floats);
    let bits = |float: Option<f64>| float.map(f64::to_bits);
    assert!(values.iter().map(Value::as_i64).eq(ints.iter().copied()));
    assert!(values.iter().map(Value::as_f64).map(bits).eq(floats.iter().copied().map(bits)));
    let (mut ints, mut floats) = (ints.into_iter().flatten(), floats.into_iter().flatten());
    property.scan_ints(|some| some.iter().for_each(|&one| assert_eq!(ints.next(), Some(one))));
    property.scan_floats(|some| {
        some.iter().for_each(|&one| assert_eq!(bits(floats.next()), bits(Some(one))));
    });
    assert_eq!((ints.next(), floats.next()), (None, None));
    (property.kind().clone(), bundles::codecs(&bytes))
}

#[test]
fn every_type_comes_back_from_every_codec() {
    let (mut rng, mut codecs) = (Rng::with_seed(1), BTreeSet::new());
    for (kind, shape) in SHAPES.into_iter().chain([("json", any as Shape)]) {
        let sizes = [(1, 0), (65, 99), (200, 50), (2500, 0), (2500, 3), (1500, 0), (2100, 20)];
        for ((len, missing), layout) in sizes.into_iter().zip(LAYOUTS.into_iter().cycle()) {
            let value =
                |row| if rng.u8(..100) < missing { Value::Null } else { shape(&mut rng, row) };
            let values = Vec::from_iter((0..len).map(value));
            let (found, used) = round_trip(&values, BuildOptions::new().layout(layout));
            assert!(len < 200 || found.to_string() == kind, "{found} is not {kind}");
            codecs.extend(used);
        }
    }
    for codec in
        "framed excepted blocked repeated coded decimals verbatim spelled vectors".split(' ')
    {
        assert!(codecs.contains(codec), "no column is {codec}");
    }
}

#[test]
fn weights_and_filters_read_every_codec_of_numbers() {
    let mut rng = Rng::with_seed(2);
    for (_, shape) in SHAPES.into_iter().filter(|(kind, _)| ["integer", "float"].contains(kind)) {
        let values = Vec::from_iter((0..2100).map(|row| shape(&mut rng, row)));
        let mut builder = GraphBuilder::directed();
        for (value, node) in values.iter().zip(0..) {
            let edge = Edge::new(node, 0);
            let edge = match *value {
                Value::Int(weight) => edge.weight(weight),
                _ => edge.weight(value.as_f64().unwrap()),
            };
            builder.add(edge).unwrap();
        }
        let graph = stored(builder);
        let weights = Vec::from_iter(graph.edges().map(|edge| Value::from(edge.weight)));
        assert_eq!(format!("{weights:?}"), format!("{values:?}"));
        for limit in [values[7].clone(), 3.into(), 2.5.into(), i64::MAX.into(), u64::MAX.into()] {
            let less = Condition::new("weight", Comparison::Less, limit.clone());
            let passing =
                values.iter().filter(|one| one.compare(&limit).is_some_and(|o| o.is_lt()));
            assert_eq!(graph.filter(&less).unwrap().edge_count(), passing.count() as u64);
        }
    }
}

#[test]
fn filters_pass_no_missing_value_whether_it_is_marked_or_not() {
    let mut rng = Rng::with_seed(3);
    for (_, shape) in SHAPES.into_iter().filter(|(kind, _)| ["integer", "float"].contains(kind)) {
        for missing in [0, 10, 80] {
            let value =
                |row| if rng.u8(..100) < missing { Value::Null } else { shape(&mut rng, row) };
            let values = Vec::from_iter((0..1100).map(value));
            let mut builder = GraphBuilder::directed();
            for (value, node) in values.iter().zip(0..) {
                builder.add_with(Edge::new(node, 0), [("x", value.clone())]).unwrap();
            }
            let (graph, limit) =
                (stored(builder), values.iter().find(|one| !one.is_null()).unwrap());
            for (comparison, order) in [
                (Comparison::Less, Less),
                (Comparison::Equal, Equal),
                (Comparison::Greater, Greater),
            ] {
                let view = graph.filter(&Condition::new("x", comparison, limit.clone())).unwrap();
                let passing =
                    (0..).zip(&values).filter(|(_, one)| one.compare(limit) == Some(order));
                assert!(
                    view.edges().map(|edge| edge.source.index()).eq(passing.map(|(node, _)| node))
                );
            }
        }
    }
}
