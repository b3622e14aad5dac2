//! An update's files follow the shape of its dataset.

use tersedb::input::Ids;
use tersedb::{GraphUpdate, MapBuilder, MapUpdate, Result};

use super::reader::{read, shown, text};

fn updated(graph: &str, removals: &str, additions: &str) -> Result<String> {
    let mut update = GraphUpdate::new(&read(text(graph)).graph);
    text(removals).read_graph_removals(&mut update)?;
    text(additions).read_graph_additions(&mut update)?;
    Ok(shown(&update.build()?))
}

#[test]
fn edges_come_in_the_order_of_an_export_unless_a_header_says_otherwise() -> Result<()> {
    let graph = "from,to,label,weight\na,b,x,1\nb,c,y,2\n";
    assert_eq!(updated(graph, "a\tb\tx\n", "7\t007\tz\t3\n")?, "7>007>z>3 b>c>y>2");
    assert_eq!(updated(graph, "a,b,x,1\nb,c,y,2\n", "weight,label,to,from\n4,z,e,d\n")?, "d>e>z>4");
    assert!(updated(graph, "", "a,b,x\n").unwrap_err().to_string().contains("`Input::weight`"));
    assert!(updated(graph, "a,b\n", "").unwrap_err().to_string().contains("`Input::label`"));
    Ok(())
}

#[test]
fn a_graph_keeps_its_direction_and_its_kind_of_ids() -> Result<()> {
    let graph = "% sym unweighted\n1 2\n2 3\n";
    assert_eq!(updated(graph, "2 1\n", "from,to,weight\n4.0,3,9\n")?, "2-3 3-4");
    assert!(updated(graph, "", "1 2\n1 x\n").unwrap_err().to_string().contains("line 2"));
    let mut update = GraphUpdate::new(&read(text(graph)).graph);
    text("1 10\n").ids(Ids::Names).read_graph_additions(&mut update)?;
    assert!(!update.build()?.has_names());
    Ok(())
}

#[test]
fn a_map_with_values_gets_values() -> Result<()> {
    let map = [("a", "1"), ("b", "2"), ("c", "3")].into_iter().collect::<MapBuilder>().build()?;
    let mut update = MapUpdate::new(&map);
    text("a\nb\t2\n").read_map_removals(&mut update)?;
    text("d\t4\n").read_map_additions(&mut update)?;
    assert!(text("e\n").read_map_additions(&mut update).is_err());
    let map = update.build()?;
    assert_eq!((map.len(), map.get("d")), (2, Some(&b"4"[..])));
    Ok(())
}
