//! What is refused, and the corners that the random graphs do not reach.

use tersedb::{Edge, Graph, GraphBuilder, GraphUpdate, NodeId, NodeKey, Repeats, Result, Value};

use crate::graphs::model::stored;
use crate::support::stores::new_store;

#[track_caller]
pub fn assert_fails<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(words), "{words:?} is not in {message:?}");
}

fn routes() -> Graph {
    let mut builder = GraphBuilder::directed();
    builder.add_with(Edge::new(1, 2), [("km", Value::from(400)), ("hours", 1.5.into())]).unwrap();
    builder.add_with(Edge::new(2, 3), [("by", "rail")]).unwrap();
    builder.add_node_with(NodeKey::typed("City", 1), [("name", "Lyon")]).unwrap();
    stored(builder)
}

pub fn updated(
    graph: &Graph,
    change: impl FnOnce(&mut GraphUpdate) -> Result<()>,
) -> Result<Graph> {
    let mut update = GraphUpdate::new(graph);
    change(&mut update).and_then(|()| update.build())
}

#[test]
fn a_value_must_fit_its_column_unless_that_is_dropped_first() {
    let set = |name: &str, value: Value<'static>, drops: bool| -> Result<Vec<_>> {
        let graph = updated(&routes(), |update| {
            assert!(!drops || update.drop_edge_property(name));
            update.set_edges(Edge::new(2, 3), [(name, value)])
        })?;
        let property = graph.edge_property(name)?;
        Ok(Vec::from_iter(graph.edges().map(|edge| Some(property.get(edge.id)?.into_owned()))))
    };
    assert_eq!(set("hours", 3.into(), false).unwrap(), [Some(1.5.into()), Some(3.0.into())]);
    assert_fails(set("km", 3.5.into(), false), "is of type integer");
    assert_eq!(set("km", "far".into(), true).unwrap(), [None, Some("far".into())]);
}

#[test]
fn a_new_column_may_have_mixed_values() {
    let values = [Value::from(1), "one".into(), vec![1.5].into()];
    let mut graph = routes();
    for _ in 0..2 {
        graph = updated(&graph, |update| {
            values
                .iter()
                .zip(1..)
                .try_for_each(|(x, node)| update.add_node_with(node, [("x", x.clone())]))
        })
        .unwrap();
        let x = graph.node_property("x").unwrap();
        assert!(graph.nodes().filter_map(|node| x.get(node)).eq(values.clone()));
    }
}

#[test]
fn wrong_names_and_types_are_refused() {
    let graph = routes();
    assert_fails(graph.edge_property("miles"), "there are \"km\"");
    assert_fails(graph.node_property_of(Some("Town"), "name"), "no node type");
    assert_fails(graph.weighted_by("by"), "a weight is a number");
    assert_fails(graph.filter(&"km < 'far'".parse().unwrap()), "cannot be compared");
    assert_fails(graph.weighted_by("km").unwrap().analysis().distances(NodeId::new(0)), "lacks");
    assert_fails(updated(&graph, |update| update.add_node("City:Lyon")), "are integers");
    assert_fails(GraphBuilder::directed().add_node(NodeKey::typed("a:b", 1)), "no colon");
    let mut unweighted = GraphBuilder::directed().with_repeats(Repeats::Sum);
    unweighted.add_edge(1, 2).unwrap();
    assert_fails(unweighted.build(), "needs weights");
}

#[test]
fn a_node_is_the_same_under_its_typed_key_and_its_name() {
    let graph = updated(&routes(), |update| {
        update.add_edge("City:1", NodeKey::typed("City", "2"))?;
        update.add_node_with("City:2", [("name", "Nice")])
    })
    .unwrap();
    let nice = graph.node(NodeKey::typed("City", 2)).unwrap();
    assert!(graph.has_edge(graph.node("City:1").unwrap(), nice));
    assert_eq!(graph.node_properties(nice).unwrap(), [("id", 2.into()), ("name", "Nice".into())]);
}

#[test]
fn a_graph_that_lost_its_edges_takes_names_labels_and_weights() {
    let graph = updated(&routes(), |update| (1..4).try_for_each(|node| update.remove_node(node)));
    let edge = Edge::new("Paris", "City:1").label("rail").weight(2);
    let graph = updated(&graph.unwrap(), |update| update.add_with(edge, [("km", 390)])).unwrap();
    let edge = graph.edges().next().unwrap();
    assert_eq!(graph.edge_properties(edge.id).unwrap(), [("weight", 2.into()), ("km", 390.into())]);
    assert_eq!(graph.node_property("name").unwrap().get(edge.target), Some("Lyon".into()));
}

#[test]
fn thousands_of_parallel_edges_come_in_a_build_and_in_a_layer() {
    let (_folder, store) = new_store();
    let store = store.auto_merge(false);
    let mut builder = GraphBuilder::undirected().with_repeats(Repeats::Keep);
    builder.extend(vec![(1, 2); 5000]);
    let mut tx = store.write().unwrap();
    tx.put("g", builder).unwrap();
    tx.commit().unwrap();
    let mut update = GraphUpdate::new(&store.snapshot().unwrap().graph("g").unwrap());
    update.extend([(2, 1), (2, 2)].repeat(3000));
    let mut tx = store.write().unwrap();
    tx.put("g", update).unwrap();
    tx.commit().unwrap();
    for _ in 0..2 {
        store.verify().unwrap();
        let graph = store.snapshot().unwrap().graph("g").unwrap();
        assert_eq!(Vec::from_iter(graph.nodes().map(|node| graph.degree(node))), [8000, 11_000]);
        store.compact().unwrap();
    }
}
