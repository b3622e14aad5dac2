use crate::sandbox::Sandbox;

#[test]
fn a_set_ranks_only_its_members() {
    let t = Sandbox::with("set build s n", "7\n18446744073709551615\n0\n7\n");
    t.run("set rank s n 18446744073709551615").prints("2\n");
    t.run("set rank s n 8").is_absent();
    t.run("set select s n 1").prints("7\n");
    t.run("set select s n 3").is_absent();
    t.run("set rank s n -1").fails("whole number");
}

#[test]
fn a_multiset_counts_copies() {
    let t = Sandbox::with("multiset build s n --universe 100", "7\n3\n7\n9\n");
    t.pipe("multiset rank s n", "9\n8\n").prints("3\n\n");
    t.pipe("multiset select s n", "2\n4\n").prints("7\n\n");
    t.pipe("multiset count s n", "7\n8\n").prints("2\n0\n");
}

#[test]
fn sums_pass_over_zeros() {
    let t = Sandbox::with("sums build s n", "3\n0\n4\n");
    t.pipe("sums sum s n", "0\n2\n3\n4\n").prints("0\n3\n7\n\n");
    t.pipe("sums search s n", "2\n3\n7\n").prints("0\n2\n\n");
}

#[test]
fn tree_nodes_are_numbered_in_level_order() {
    let t = Sandbox::with("tree build s n --arity 10", "4 9\n4 1\n2\n");
    t.run("tree child s n 0 4").prints("2\n");
    t.run("tree child s n 0 4294967300").is_absent();
    t.run("tree nth-child s n 2 1").prints("4\n");
    t.run("tree parent s n 4").prints("2\n");
    t.run("tree parent s n 0").is_absent();
    t.pipe("tree degree s n", "0\n4\n5\n").prints("2\n0\n\n");
    t.run("tree child s n 0").fails("<LABEL>");
}

#[test]
fn a_value_that_does_not_fit_is_refused_with_its_line() {
    let t = Sandbox::new();
    t.pipe("set build s n - --universe 5", "4\n5\n").fails("line 2");
    t.pipe("multiset build s n -", "4\n-5\n").fails("line 2");
    t.pipe("sums build s n -", "18446744073709551615\n1\n").fails("line 2");
    t.pipe("tree build s n - --arity 3", "1 2\n1 3\n").fails("line 2");
    assert!(t.contents().is_empty());
}

#[test]
fn a_set_takes_updates_within_its_universe() {
    let t = Sandbox::with("set build s n --universe 100", "2\n3\n4\n");
    t.write("remove", "4\n6\n");
    t.pipe("set update s n --add - --remove remove", "7\n2\n")
        .says("3 values")
        .says("1 value to remove");
    t.pipe("set update s n --add -", "8\n100\n").fails("line 2").says("below 100");
    t.run("export s n").prints("2\n3\n7\n");
    t.run("set rank s n 7").prints("2\n");
}
