use serde_json::json;

use crate::sandbox::{LINKS, Sandbox};

const KINDS: [(&str, &str, &str); 6] = [
    ("graph", "--undirected", "source,target,label,weight\n\"a\tb\",#c,\"x,y\",0.1\n"),
    ("map", "--values", "a\t1\nb\t\n"),
    ("multiset", "--universe 50", "4\n4\n"),
    ("set", "--universe 50", "4\n9\n"),
    ("sums", "--layout auto", "0\n9\n"),
    ("tree", "--arity 7", "1\n"),
];

fn every_kind() -> Sandbox {
    let t = Sandbox::new();
    for (kind, flags, input) in KINDS {
        t.pipe(&format!("{kind} build s {kind} - {flags}"), input).prints("");
    }
    t
}

#[test]
fn ls_and_info_describe_every_kind() {
    let t = every_kind();
    let (text, listed) = (t.run("ls s").text(), t.run("ls s --json").json());
    for (index, (kind, ..)) in KINDS.into_iter().enumerate() {
        let info = t.run(&format!("info s {kind} --json")).json();
        let bytes = &info["bytes"];
        assert_eq!(text.lines().nth(index).unwrap(), format!("{kind}\t{kind}\t{bytes}"));
        assert_eq!(listed[index], json!({"name": kind, "kind": kind, "bytes": bytes}));
        assert_eq!(info["kind"], kind);
        assert_eq!(info[if kind == "graph" { "nodes" } else { "len" }], 2);
        assert!(info["bound_bits"].is_number() && info["sections"][0]["bytes"].is_u64());
        assert_eq!(t.run("info s --json").json()["datasets"][index], info);
    }
}

#[test]
fn info_counts_a_graphs_degrees() {
    let t = Sandbox::with("graph build s g", LINKS);
    let info = t.run("info s g --json").json();
    assert_eq!((&info["edges"], &info["directed"]), (&json!(5), &json!(true)));
    assert_eq!(info["degrees"][1], json!({"min": 1, "max": 1, "nodes": 3}));
    assert!(t.run("info s").text().contains("\ndegree\t0\t2\t#"));
}

#[test]
fn info_counts_billions_of_lone_nodes_without_visiting_them() {
    let matrix = "%%MatrixMarket matrix coordinate pattern general\n4294967296 4294967296 1\n1 2\n";
    let info = Sandbox::with("graph build s g", matrix).run("info s g --json").json();
    let rows =
        [(0, u32::MAX), (1, 1)].map(|(d, nodes)| json!({"min": d, "max": d, "nodes": nodes}));
    assert_eq!(info["degrees"], json!(rows));
}

#[test]
fn json_lines_build_back_to_the_same_bytes() {
    let t = every_kind();
    for (kind, ..) in KINDS {
        let export = t.run(&format!("export s {kind} --json")).text();
        t.run(&format!("export s {kind} --format jsonl")).prints(&export);
        t.pipe(&format!("{kind} build copy {kind} -"), export).prints("");
    }
    let [original, copy] = ["s", "copy"].map(|store| {
        t.run(&format!("pack {store} {store}.seg")).prints("");
        std::fs::read(t.path(&format!("{store}.seg"))).unwrap()
    });
    assert!(original == copy);
}

#[test]
fn export_takes_a_format_a_header_and_a_guard() {
    let t = Sandbox::with("graph build s g", "source,target\n=a,b\n");
    t.run("export s g --format csv --header --guard-formulas").prints("source,target\n'=a,b\n");
    assert!(t.run("export s g --format dot").text().contains(r#""=a" -> "b""#));
    t.run("export s g --format xml").fails("jsonl");
}

#[test]
fn reading_takes_a_store_or_a_segment_and_changes_no_file() {
    let t = Sandbox::with("graph build s g", LINKS);
    t.run("pack s g.seg").prints("");
    let before = t.contents();
    for source in ["s", "g.seg", "s --in-memory", "g.seg --no-verify"] {
        t.run(&format!("graph degree {source} g 10")).prints("2\n");
        t.run(&format!("verify {source}")).prints("ok\t1 dataset\n");
        assert_eq!(t.run(&format!("verify {source} --json")).json()["ok"], true);
    }
    t.run("ls nowhere").fails("does not exist");
    assert_eq!(t.contents(), before);
}

#[test]
fn damage_is_an_error_unless_the_checks_are_off() {
    let t = Sandbox::with("map build s m --values", "key\ta plain value\n");
    let (path, mut bytes) = t
        .contents()
        .into_iter()
        .find(|(path, _)| path.extension() == Some("seg".as_ref()))
        .unwrap();
    let at = bytes.windows(5).position(|window| window == b"plain").unwrap();
    bytes[at] = b'P';
    std::fs::write(path, bytes).unwrap();
    for command in ["verify s", "verify s --no-verify", "map get s m key", "pack s m.seg"] {
        t.run(command).fails("damaged");
    }
    t.run("map get s m key --no-verify").prints("a Plain value\n");
}
