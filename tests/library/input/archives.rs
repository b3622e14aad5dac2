//! zip and tar.

use std::io::{Cursor, Read, Write};

use super::reader::{gives, stops, text};

pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut tar = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        tar.append_data(&mut header, name, *bytes).unwrap();
    }
    tar.into_inner().unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(bytes, Default::default()).read_to_end(&mut packed).unwrap();
    packed
}

#[test]
fn an_archive_gives_its_one_data_file_or_lists_them() {
    let long = format!("{}/g.adjlist.gz", "folder/".repeat(30));
    for archive in [zip, tar] {
        let one =
            archive(&[("README", b"about"), (&long, &gzip(b"a b c")), ("__MACOSX/._g", b"x")]);
        gives(text(gzip(&one)), "a>b a>c").noting("g.adjlist.gz");
        let two = archive(&[("d/nodes.csv", b"no edges"), ("d/edges.csv", b"1,2")]);
        stops(text(&two), r#"`Input::member` picks one of "d/nodes.csv", "d/edges.csv""#);
        gives(text(&two).member("edges.csv"), "1>2");
        gives(text(&two).member("./d/edges.csv"), "1>2");
        stops(text(&two).member("links"), "no member \"links\"");
        stops(text(archive(&[("README.md", b"1 2")])), "no member looks like data");
    }
}

#[test]
fn a_large_member_streams_and_is_still_one_of_several() {
    let rows = "1000000 2000000\n".repeat(600_000);
    gives(text(tar(&[("a", rows.as_bytes())])), "1000000>2000000");
    stops(text(tar(&[("a", rows.as_bytes()), ("b", b"1 2")])), "several members");
}

#[test]
fn an_archive_that_is_cut_or_changed_is_refused() {
    let rows = "1 2\n".repeat(1000);
    stops(text(&tar(&[("a", rows.as_bytes())])[..2000]), "cut short");
    let mut archive = zip(&[("a", rows.as_bytes())]);
    stops(text(&archive[..archive.len() - 30]), "cut short");
    let crc = crc32fast::hash(rows.as_bytes()).to_le_bytes();
    while let Some(at) = archive.windows(4).position(|bytes| bytes == crc) {
        archive[at] ^= 1;
    }
    stops(text(archive), "checksum");
}

#[test]
fn zeros_may_follow_a_compressed_member() {
    gives(text([gzip(b"1 2\n"), vec![0; 100_000], gzip(b"2 3\n"), vec![0; 9]].concat()), "1>2 2>3");
    stops(text([gzip(b"1 2\n"), b"\0\0more".to_vec()].concat()), "damaged");
}

#[test]
fn a_workbook_gives_its_one_sheet_or_lists_them() {
    let workbook = |second: &str| {
        let sheet = |rows: &str| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
        let relation = |id| {
            format!(r#"<Relationship Id="r{id}" Target="worksheets/{id}.xml" Type="a/worksheet"/>"#)
        };
        let first = r#"<row r="2"><c r="B2" t="str"><v>to</v></c><c r="D2" t="str"><v>from</v></c></row>
            <row r="3"><c r="B3"><v>2</v></c><c r="D3"><v>1000000000000</v></c></row>"#;
        zip(&[
            ("_rels/.rels", br#"<Relationships><Relationship Id="r" Target="xl/workbook.xml" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>"#),
            ("xl/workbook.xml", br#"<workbook><sheets><sheet name="A" r:id="r1"/><sheet name="B" r:id="r2"/></sheets></workbook>"#),
            ("xl/_rels/workbook.xml.rels", format!("<Relationships>{}{}</Relationships>", relation(1), relation(2)).as_bytes()),
            ("xl/worksheets/1.xml", sheet(first).as_bytes()),
            ("xl/worksheets/2.xml", sheet(second).as_bytes()),
        ])
    };
    gives(text(workbook("")), "1000000000000>2");
    let two =
        workbook(r#"<row r="1"><c r="A1" t="str"><v>a, b</v></c><c r="B1"><v>1.5</v></c></row>"#);
    stops(text(&two), r#"picks one of "A", "B""#);
    gives(text(&two).member("B"), "a, b>1.5");
}
