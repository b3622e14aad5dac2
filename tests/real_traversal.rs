//! `terse graph bfs` and `components` against the reference outputs of LDBC Graphalytics.
#![cfg(feature = "cli")]
#![allow(clippy::unwrap_used)]

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

/// The depth that the reference gives a node that is not reached.
const UNREACHED: u64 = i64::MAX as u64;

fn pairs(text: &str) -> BTreeMap<u64, u64> {
    let pairs = text.lines().map(|line| line.split_once([' ', '\t']).unwrap());
    pairs.map(|(node, value)| (node.parse().unwrap(), value.parse().unwrap())).collect()
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn searches_and_components_match_graphalytics() {
    let data = Path::new(&std::env::var_os("TERSE_DATA").unwrap()).join("formats/graphalytics");
    let store = tempfile::tempdir().unwrap();
    let graph = |command: &str, arguments: &[&str]| {
        let mut terse = Command::new(env!("CARGO_BIN_EXE_terse"));
        terse.args(["graph", command]).arg(store.path()).arg("g").args(arguments);
        let output = terse.current_dir(&data).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        pairs(str::from_utf8(&output.stdout).unwrap())
    };
    for (direction, start) in [("directed", "1"), ("undirected", "2")] {
        let file = |suffix: &str| format!("example-{direction}{suffix}");
        let reference = |suffix| pairs(&std::fs::read_to_string(data.join(file(suffix))).unwrap());
        graph("build", &[&file(".e"), "--nodes", &file(".v"), &format!("--{direction}")]);
        let mut depths = reference("-BFS");
        depths.retain(|_, depth| *depth != UNREACHED);
        assert_eq!(graph("bfs", &[start]), depths);
        assert_eq!(graph("components", &[]), reference("-WCC"));
    }
}
