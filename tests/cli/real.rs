//! The command's algorithms against the reference outputs of LDBC Graphalytics.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

/// The reference gives a node that is not reached at least this depth or distance.
const UNREACHED: f64 = i64::MAX as f64;

fn pairs(text: &str) -> BTreeMap<u64, f64> {
    let pairs = text.lines().map(|line| line.split_once([' ', '\t']).unwrap());
    pairs.map(|(node, value)| (node.parse().unwrap(), value.parse().unwrap())).collect()
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn all_six_kernels_match_graphalytics() {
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
        graph(
            "build",
            &[&file(".e"), "--nodes", &file(".v"), "--weight", "3", &format!("--{direction}")],
        );
        for (kernel, command, arguments) in [
            ("-BFS", "bfs", &[start][..]),
            ("-WCC", "components", &[]),
            ("-PR", "pagerank", &["--iterations", "2"]),
            ("-SSSP", "distances", &[start]),
            ("-LCC", "clustering", &[]),
            ("-CDLP", "communities", &["--iterations", "2"]),
        ] {
            let mut expected = pairs(&std::fs::read_to_string(data.join(file(kernel))).unwrap());
            expected.retain(|_, value| *value < UNREACHED);
            let found = graph(command, arguments);
            let is_near = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-12;
            assert!(
                found.keys().eq(expected.keys())
                    && found.values().zip(expected.values()).all(is_near),
                "{direction}{kernel}: {found:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn the_social_network_of_ldbc_is_smaller_than_its_parquet_and_builds_back() {
    /// Its tables as Parquet with Snappy, which have each edge in one direction.
    const PARQUET_BYTES: u64 = 1_780_000;
    let data = Path::new(&std::env::var_os("TERSE_DATA").unwrap()).join("properties/ldbc-snb");
    let flags = std::fs::read_to_string(data.join("FLAGS.txt")).unwrap();
    let t = crate::sandbox::Sandbox::new();
    let mut build = t.command(&format!("graph build {} g", t.path("s").display()));
    assert!(
        build.args(flags.split_whitespace()).current_dir(&data).output().unwrap().status.success()
    );
    let info = t.run("info s g --json").json();
    assert!(
        info["nodes"] == 34_735 && info["edges"] == 70_842 && info["reverse"] == true,
        "{info}"
    );
    assert!(info["bytes"].as_u64().unwrap() < PARQUET_BYTES, "{info}");
    let person = t.run("graph node s g Person:8796093022220 --json").json();
    assert_eq!(person["properties"]["speaks"], serde_json::json!(["es", "en"]));
    t.write("g.parquet", t.run("export s g --format parquet").stdout);
    t.run("graph build s back g.parquet").prints("");
    assert!(t.run("export s back --json").text() == t.run("export s g --json").text());
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn the_events_of_mathoverflow_are_smaller_than_their_parquet_and_all_there() {
    /// With zstd.
    const PARQUET_BYTES: u64 = 3_147_165;
    let data = Path::new(&std::env::var_os("TERSE_DATA").unwrap()).join("events");
    let (t, path) = (crate::sandbox::Sandbox::new(), data.join("sx-mathoverflow.txt.gz"));
    t.run(&format!("graph build s g {} --time 3", path.display())).prints("");
    let info = t.run("info s g --json").json();
    assert!(info["bytes"].as_u64().unwrap() < PARQUET_BYTES * 85 / 100, "{info}");
    let given =
        std::io::read_to_string(flate2::read::GzDecoder::new(std::fs::File::open(path).unwrap()));
    let [given, stored] = [given.unwrap(), t.run("export s g").text()].map(|text| {
        let mut lines = Vec::from_iter(text.lines().map(|line| line.replace('\t', " ")));
        lines.sort_unstable();
        lines
    });
    assert!(given == stored && given.len() == 506_550);
    t.run("verify s").says("");
}
