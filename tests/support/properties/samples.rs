//! Small graphs with data that calls for each codec of columns, and a store with a large one.

use fastrand::Rng;
use tersedb::{Date, Edge, GraphBuilder, GraphUpdate, NodeKey, Repeats, Store, Value, Vector};

use super::super::stores::scratch;
use super::NAME;
use super::edits::properties;

pub fn graphs() -> Vec<(&'static str, GraphBuilder)> {
    let mut rng = Rng::with_seed(1);
    let [mut numbers, mut texts, mut values] = [(); 3].map(|()| GraphBuilder::directed());
    for row in 0..192u64 {
        let far = |x: u64| (x + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(x as u32) >> 1;
        let price = if row % 50 == 0 { f64::NAN } else { f64::from(rng.u8(..)) / 10.0 };
        let columns: [(_, Value); 7] = [
            ("excepted", if row % 60 == 9 { far(row) } else { rng.u64(..7) }.into()),
            ("blocked", (far(row / 64) + rng.u64(..200)).into()),
            ("repeated", far(row / 97 + row / 150).into()),
            ("coded", far(rng.u64(..4)).into()),
            ("decimals", price.into()),
            ("marked", (row % 7 > 0).then_some(price).into()),
            ("listed", (row % 7 == 0).then_some(row).into()),
        ];
        numbers.add_node_with(row, columns).unwrap();
    }
    for row in 0..60 {
        let place = rng.choice(["International Airport", "Regional Airfield"]).unwrap();
        let carrier = rng.choice(["UA", "AA", "DL"]).map(str::to_owned);
        texts
            .add_node_with(row, [("name", Some(format!("{row} {place}"))), ("by", carrier)])
            .unwrap();
    }
    let mixed = [1.into(), 0.5.into(), "one".into(), Value::Map(vec![("a".into(), true.into())])];
    for (row, any) in (0..).zip(mixed.into_iter().cycle().take(8)) {
        let mut columns = properties(&mut rng, 9);
        columns.retain(|(name, _)| ["time", "list", "vector"].contains(name));
        values.add_node_with(row, columns.into_iter().chain([("any", any)])).unwrap();
    }
    let mut flights = GraphBuilder::directed().with_reverse().with_repeats(Repeats::Keep);
    let mut typed = GraphBuilder::undirected().with_repeats(Repeats::Keep);
    for edge in 0..40 {
        let flight = Edge::new(rng.u64(..6), rng.u64(..6)).weight(edge);
        flights.add_with(flight, properties(&mut rng, 1)).unwrap();
        let tag = NodeKey::typed("Tag", rng.choice(["rust", "graphs"]).unwrap());
        let label = rng.choice(["has", "likes"]).unwrap();
        typed.add(Edge::new(NodeKey::typed("Post", rng.u64(..5)), tag).label(label)).unwrap();
    }
    typed.add_node_label("Post:1", "Old").unwrap();
    vec![
        ("numbers", numbers),
        ("texts", texts),
        ("values", values),
        ("flights", flights),
        ("typed", typed),
    ]
}

/// With times: integers in one direction, decimals in both with many labels, and dates without a direction.
pub fn events() -> Vec<(&'static str, GraphBuilder)> {
    let mut rng = Rng::with_seed(2);
    let (mut calls, mut trades, mut meetings) = (
        GraphBuilder::directed().with_time("at"),
        GraphBuilder::directed().with_reverse().with_time("at"),
        GraphBuilder::undirected().with_time("at"),
    );
    for event in 0..70 {
        let edge = Edge::new(rng.u64(..3), rng.u64(..6));
        calls.add_with(edge.clone(), [("at", 60 * rng.i64(-500..500))]).unwrap();
        if event < 20 {
            let trade = Edge::new(event / 15, rng.u64(..3)).label(event.to_string());
            trades.add_with(trade, [("at", f64::from(rng.u8(..)) / 10.0)]).unwrap();
            meetings.add_with(edge, [("at", Date(rng.i32(0..9)))]).unwrap();
        }
    }
    vec![("calls", calls), ("trades", trades), ("meetings", meetings)]
}

/// Its base has an attached column with an amendment. A layer adds a column, and the journal sets a value.
pub fn store_with_attachment() -> (Store, tempfile::TempDir) {
    let folder = scratch();
    let store = Store::create(folder.path().join("store")).unwrap().auto_merge(false);
    let vector = |node: u64| {
        let floats = Vec::from_iter((0..256).map(|at| if at == 0 { node as f32 } else { 0.0 }));
        [("x", Vector::from(&floats[..]))]
    };
    let mut builder = GraphBuilder::directed();
    (0..1030).for_each(|node| builder.add_node_with(2 * node, vector(node)).unwrap());
    builder.extend([(0, 2), (2, 4)]);
    let mut tx = store.write().unwrap();
    tx.put(NAME, builder).and_then(|_| tx.commit()).unwrap();
    for step in 0..3 {
        let mut tx = store.write().unwrap();
        let mut update = GraphUpdate::new(&tx.snapshot().unwrap().graph(NAME).unwrap());
        match step {
            0 => update.remove_node(8).and_then(|()| update.add_node_with(101, vector(7))),
            1 => update.add_with(Edge::new(2, 3), [("km", 12)]),
            _ => update.set_edges(Edge::new(0, 2), [("km", 5)]),
        }
        .unwrap();
        tx.put(NAME, update).and_then(|_| tx.commit()).unwrap();
        (step == 0).then(|| store.compact().unwrap());
    }
    (store, folder)
}
