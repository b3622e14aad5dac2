//! Files that claim or unpack to far more than they hold, read under a cap on memory, and sound
//! files that pass a limit.

use std::io::{Cursor, Write};
use std::process::Command;

use arrow_ipc::writer::StreamWriter;
use arrow_schema::{DataType, Field, Schema};
use parquet::data_type::Int64Type;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::sandbox::{LINKS, Run, Sandbox};

/// The build fails with these words, and the store stays as it was.
#[track_caller]
fn is_refused(files: &[(&str, &[u8])], words: &str) {
    let sandbox = Sandbox::with("graph build s g", LINKS);
    files.iter().for_each(|(name, bytes)| sandbox.write(name, bytes));
    let before = sandbox.contents();
    let script = format!(
        "ulimit -d 200000; exec {} graph build s g {} --threads 2",
        env!("CARGO_BIN_EXE_terse"),
        files[0].0
    );
    let output =
        Command::new("sh").args(["-c", &script]).current_dir(sandbox.path("")).output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    Run { status: output.status.code(), stdout: output.stdout, stderr }.fails(words);
    assert!(sandbox.contents() == before);
}

fn zip(members: &[(&str, &[u8], usize)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for &(name, bytes, copies) in members {
        let options = zip::write::SimpleFileOptions::default().compression_level(Some(9));
        zip.start_file(name, options).unwrap();
        (0..copies).for_each(|_| zip.write_all(bytes).unwrap());
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn nesting_has_a_limit_in_every_format() {
    const DEEP: usize = 1_000_000;
    for (name, start, level) in [
        ("g.graphml", "<graphml>", "<a>"),
        ("g.gexf", "<gexf>", "<a>"),
        ("g.gml", "graph [ ", "a [ "),
        ("g.json", "{\"nodes\": ", "["),
        ("g.ttl", "<a:a> <a:b> ", "[ <a:b> "),
    ] {
        is_refused(&[(name, (start.to_owned() + &level.repeat(DEEP)).as_bytes())], "limit");
    }
    let footer =
        [&b"\x29\xfc\xa1\x8d\x06"[..], &b"\x48\x01a\x15\x02\0".repeat(100_000), b"\0\0"].concat();
    let file = [&b"PAR1\x15"[..], &footer, &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat();
    is_refused(&[("g.parquet", &file)], "limit of 64 levels");
    let nested = (0..4).fold(LINKS.as_bytes().to_vec(), |inner, _| zip(&[("inner", &inner, 1)]));
    is_refused(&[("g.zip", &nested)], "three times over");
}

#[test]
fn entities_are_never_expanded() {
    for entity in [r#"a "aaaa"><!ENTITY b "&a;&a;&a;""#, r#"b SYSTEM "secret""#] {
        let text = format!(
            r#"<!DOCTYPE g [<!ENTITY {entity}>]><graphml><graph><node id="&b;"/></graph></graphml>"#
        );
        is_refused(&[("g.graphml", text.as_bytes())], "never expanded");
    }
}

#[test]
fn an_endless_token_has_a_limit() {
    let endless = "x".repeat(20 << 20);
    for (name, start) in [
        ("g.graphml", "<graphml><a b=\""),
        ("g.gml", "graph [ a \""),
        ("g.json", "{\"nodes\": [\""),
    ] {
        is_refused(&[(name, (start.to_owned() + &endless).as_bytes())], "limit");
    }
}

#[test]
fn a_bomb_is_refused_before_it_is_unpacked() {
    let block = "1 2\n".repeat(1 << 18);
    is_refused(&[("g.zip", &zip(&[("edges", block.as_bytes(), 80)]))], "250 times");
    let workbook =
        zip(&[("xl/sharedStrings.xml", block.as_bytes(), 80), ("xl/workbook.xml", b"", 1)]);
    is_refused(&[("g.xlsx", &workbook)], "250 times");
}

#[test]
fn a_size_that_is_only_claimed_is_not_believed() {
    let header = "{'descr': '<i8', 'fortran_order': False, 'shape': (2, 1000000000000)}";
    is_refused(
        &[(
            "g.npy",
            &[b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes()].concat(),
        )],
        "cut short",
    );
    is_refused(&[("g.net", b"*Vertices 999999999999\n1 a\n*Arcs\n1 2\n")], "limit");
    is_refused(&[("g.net", b"*Vertices 999999999999\n*Arcs\n1 2\n")], "limit");
    is_refused(&[("g.arrows", b"\xff\xff\xff\xff\xff\xff\xff\0")], "cut short");
    is_refused(&[("g.parquet", b"PAR1\x15\xff\xff\xff\x7fPAR1")], "cut short");
    // A frame with a window of 2 GiB.
    is_refused(&[("g.zst", b"\x28\xb5\x2f\xfd\0\xa8\x41\0\x001 2\n2 3\n")], "window");
    let properties = "graphclass=a.BVGraph\nnodes=9999999999\narcs=9999999999\nwindowsize=7\nminintervallength=4";
    is_refused(
        &[("g.graph", b"\0\0\0\x1f\xff\xff\xff\xff"), ("g.properties", properties.as_bytes())],
        "claims",
    );
}

/// A sound file is refused with these words, and not as damaged.
#[track_caller]
fn passes_limit(name: &str, bytes: impl AsRef<[u8]>, words: &str) {
    let t = Sandbox::new();
    t.write(name, bytes);
    let run = t.run(&format!("graph build s g {name}"));
    run.fails(words).says("limit");
    assert!(
        ["damaged", "malformed", "cut short"].iter().all(|word| !run.stderr.contains(word)),
        "{run:?}"
    );
}

fn numbered(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[test]
fn a_limit_of_rows_is_named() {
    for delimiter in [",", "\t", " "] {
        let row = format!("a{}\n", format!("{delimiter}b").repeat(1 << 16));
        passes_limit("g.txt", row.repeat(2), "65,536 fields");
    }
    let tall = format!("b,\"{}\"\n", "a\n".repeat(1000));
    passes_limit("g.csv", &tall, "1,000 lines");
    passes_limit("g.csv", format!("a,b\n{tall}"), "1,000 lines");
    let attributes = numbered(1024, |at| format!("'k{at}': 1, "));
    passes_limit("g.txt", format!("a b {{{attributes}'weight': 2}}\n"), "1024 attributes");
    passes_limit("g.metis", "2 1 10 1024\n", "1024");
}

#[test]
fn a_limit_of_documents_is_named() {
    let edge = |value: String| format!("{{\"source\":1,\"target\":2,\"more\":{value}}}\n");
    passes_limit("g.jsonl", edge(format!("[{}0]", "0,".repeat(1 << 20))), "JSON values");
    passes_limit(
        "g.jsonl",
        edge("1".into()) + &edge("[".repeat(200) + &"]".repeat(200)),
        "127 levels",
    );
    let links = |source: String| format!("{{\"links\":[{{\"source\":{source},\"target\":2}}]}}");
    passes_limit("g.json", links(format!("[{}0]", "0,".repeat(4096))), "4096 bytes");
    let long = "x".repeat(17 << 20);
    passes_limit("g.json", links(format!("\"{long}\"")), "16 MiB");
    passes_limit("g.ttl", format!("@prefix a: <a:> .\na:a a:b \"{long}\" .\n"), "16 MiB");
    let attributes = numbered(1025, |at| format!(" k{at}=\"\""));
    passes_limit(
        "g.graphml",
        format!("<graphml><graph{attributes}/></graphml>"),
        "1024 attributes",
    );
    let attributes = numbered(1025, |at| format!(" k{at} 1"));
    passes_limit("g.gml", format!("graph [ node [ id 1{attributes} ] ]"), "1024 attributes");
}

#[test]
fn a_long_list_in_gml_hides_no_weight() {
    let list = " more 1".repeat(2000);
    let nodes = "node [ id 1 ] node [ id 2 ]";
    let text = format!("graph [ {nodes} edge [ source 1 target 2{list} weight 7 ] ]");
    Sandbox::with("graph build s g --format gml", text).run("export s g").prints("1\t2\t7\n");
}

#[test]
fn a_limit_of_arrays_is_named() {
    let npy = |descr: &str, padding: usize| {
        let header = format!("{{'descr': '{descr}', 'shape': (0, 2){}}}", " ".repeat(padding));
        [b"\x93NUMPY\x02\0", &(header.len() as u32).to_le_bytes()[..], header.as_bytes()].concat()
    };
    passes_limit("g.npy", npy("<U70000", 0), "65,535 characters");
    passes_limit("g.npy", npy("<i8", 1 << 16), "64 KiB");

    let item = |kind| DataType::List(Field::new("item", kind, true).into());
    let deep = (0..70).fold(DataType::Int64, |kind, _| item(kind));
    let mut stream = Vec::new();
    let schema = Schema::new(vec![Field::new("source", deep, true)]);
    StreamWriter::try_new(&mut stream, &schema).unwrap().finish().unwrap();
    passes_limit("g.arrows", stream, "levels");
}

#[test]
fn a_limit_of_parquet_is_named() {
    const ITEMS: usize = 2_200_000;
    let schema = parse_message_type("message m { required int64 source; repeated int64 target; }");
    let mut file =
        SerializedFileWriter::new(Vec::new(), schema.unwrap().into(), Default::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    let repeats = Vec::from_iter((0..ITEMS).map(|at| i16::from(at > 0)));
    for (len, levels) in [(1, None), (ITEMS, Some((&vec![1; ITEMS][..], &repeats[..])))] {
        let (mut column, (levels, repeats)) =
            (group.next_column().unwrap().unwrap(), levels.unzip());
        column.typed::<Int64Type>().write_batch(&vec![1; len], levels, repeats).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    passes_limit("g.parquet", file.into_inner().unwrap(), "2^21 items");
}
