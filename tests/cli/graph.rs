use serde_json::json;

use crate::sandbox::{LINKS, Sandbox};

const TRIPS: &str = "source,target,label,weight\n\
    Lyon,Paris,rail,2\nLyon,Paris,air,1\nLyon,Le Mans,rail,3\n-x,Lyon,air,9\n";

#[test]
fn queries_take_and_print_the_users_ids() {
    let t = Sandbox::with("graph build s g", LINKS);
    t.run("graph degree s g 10").prints("2\n");
    t.run("graph neighbors s g 10").prints("20\n30\n");
    t.run("graph neighbor s g 10 1").prints("30\n");
    t.run("graph has-edge s g 10 30").prints("true\n");
    t.run("graph has-edge s g 30 10").ends(1, "false\n");
}

#[test]
fn a_node_without_edges_is_found_and_an_unknown_one_is_absent() {
    let t = Sandbox::with("graph build s g", LINKS);
    t.run("graph degree s g 40").prints("0\n");
    t.run("graph neighbors s g 40").prints("");
    t.run("graph neighbor s g 10 2").is_absent();
    for unknown in ["11", "x", "-1", "18446744073709551616", ""] {
        t.run(&format!("graph degree s g {unknown}")).is_absent().says("no node");
        t.run(&format!("graph neighbors s g {unknown}")).is_absent();
        t.run(&format!("graph has-edge s g 10 {unknown}")).ends(1, "false\n");
    }
}

#[test]
fn traversals_give_depths_paths_and_components() {
    let t = Sandbox::with("graph build s g --reverse", LINKS);
    t.run("graph bfs s g 10").prints("10\t0\n20\t1\n30\t1\n40\t2\n");
    t.run("graph bfs s g 20 --in").prints("20\t0\n10\t1\n");
    t.run("graph bfs s g 11").is_absent();
    t.run("graph path s g 10 40").prints("10\n30\n40\n");
    t.run("graph path s g 40 10").is_absent();
    t.run("graph components s g").prints("10\t10\n20\t10\n30\t10\n40\t10\n70\t70\n80\t70\n");
}

#[test]
fn labels_and_directions_choose_the_edges() {
    let t = Sandbox::with("graph build s g --reverse", TRIPS);
    t.run("graph neighbors s g Lyon").prints("Paris\nLe Mans\nParis\n");
    t.run("graph neighbors s g Lyon --label rail").prints("Le Mans\nParis\n");
    t.run("graph neighbors s g --in Lyon").prints("-x\n");
    t.run("graph weight s g -x Lyon --label air").prints("9\n");
    t.run("graph weight s g Paris Lyon --in --label rail").prints("2\n");
    t.run("graph weight s g Paris Lyon --label rail").is_absent();
    t.run("graph degree s g Lyon --label sea").prints("0\n").says(r#""air", "rail""#);
    t.run("graph has-edge s g Lyon Paris --label sea").ends(1, "false\n");
}

#[test]
fn a_query_that_the_graph_cannot_answer_names_the_flag() {
    let t = Sandbox::with("graph build s plain", LINKS);
    t.pipe("graph build s trips -", TRIPS).prints("");
    t.run("graph degree s plain 10 --in").fails("--reverse");
    t.run("graph degree s plain 10 --label a").fails("no labels");
    t.run("graph weight s plain 10 20").fails("--weight");
    t.run("graph weight s trips Lyon Paris").fails("--label");
    t.run("graph has-edge s plain 10").fails("<V>");
    t.run("graph neighbor s plain 10 x").fails("whole number");
    t.run("graph degree s nope 10").fails(r#""plain", "trips""#);
    t.run("map get s plain 10").fails("terse graph");
}

#[test]
fn an_undirected_edge_is_answered_from_both_ends() {
    let t = Sandbox::with("graph build s g --undirected", "2 1\n1 2\n3 3\n");
    t.run("graph neighbors s g 1 --in").prints("2\n");
    t.run("export s g").prints("1\t2\n3\t3\n");
}

#[test]
fn json_keeps_large_ids_and_odd_weights() {
    let t = Sandbox::with("graph build s g --weight 3", "1 18446744073709551615 inf\n1 2 0.5\n");
    assert_eq!(t.run("graph neighbors s g 1 --json").json(), json!([2, u64::MAX]));
    assert_eq!(t.run("graph bfs s g 2 --json").json(), json!([{"node": 2, "depth": 0}]));
    t.pipe("graph weight s g --json", "1 2\n1 18446744073709551615\n2 1\n")
        .prints("0.5\n\"inf\"\nnull\n");
    t.run("graph degree s g 5 --json").ends(1, "null\n");
}

#[test]
fn a_name_that_an_answer_escapes_can_be_asked_about() {
    let t = Sandbox::with("graph build s g --format csv", "source,target\na,\"b\nc\"\n");
    t.run("graph neighbors s g a").prints("$'b\\nc'\n");
    t.pipe("graph degree s g", "$'b\\nc'\n").prints("0\n");
    t.run("graph degree s g b\nc").prints("0\n");
}

#[test]
fn an_update_removes_first_and_keeps_nodes() {
    let t = Sandbox::with("graph build s g", LINKS);
    t.write("add", "10 20\n5 10\n");
    t.write("remove", "10 20\n70 80\n1 2\n");
    t.run("graph update s g --add add --remove remove")
        .prints("")
        .says("1 edge to remove, but absent");
    t.run("export s g").prints("5\t10\n10\t20\n10\t30\n20\t30\n30\t40\n");
    t.run("graph degree s g 70").prints("0\n");
    t.run("graph update s g").fails("--add");
    t.run("graph update s g --add add --undirected").fails("direction");
    t.run("graph update s g --add - --remove -").fails("only once");
}

#[test]
fn an_update_removes_nodes_with_their_edges_and_info_shows_the_changes() {
    let t = Sandbox::with("graph build s g", LINKS);
    t.write("nodes", "id\n30\n80\n99\n");
    t.pipe("graph update s g --remove-nodes nodes --add -", "80 10\n")
        .says("5 nodes, 2 edges")
        .says("1 edge or node to remove, but absent");
    t.run("export s g").prints("10\t20\n80\t10\n");
    t.run("export s g --nodes").prints("10\n20\n40\n70\n80\n");
    t.pipe("graph update s g --remove-nodes -", "10\n20\nx\n").fails("line 3");
    t.pipe("graph update s g --remove-nodes -", "").fails("--remove-nodes has no data");
    // Five edges and the node 30. The node 80 came back, which is no change.
    assert!(t.run("info s g").text().contains("\t6 changes\n"));
    assert_eq!(t.run("info s g --json").json()["layers"][0]["changes"], 6);
    t.run("compact s").prints("");
    assert_eq!(t.run("info s g --json").json()["changes"], 0);
}
