//! Files that claim or unpack to far more than they hold, read under a cap on memory.

use std::io::{Cursor, Write};
use std::process::Command;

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
