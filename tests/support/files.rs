//! Reads any bytes as a file of one group of formats. The first byte picks the settings.

use std::fs;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use tersedb::input::{Format, Input, Source, Table};
use tersedb::{GraphBuilder, Segment, SegmentWriter};

use super::stores::scratch;
use super::texts::configured;

/// Each group, the formats that it forces, and the extensions of its samples in `tests/cases`.
pub const GROUPS: [(&str, &[Format], &[&str]); 12] = [
    ("archive", &[], &["zip", "bz2", "tar", "xlsx", "gz"]),
    ("arrow", &[Format::Arrow], &["feather", "arrows"]),
    ("gml", &[Format::Gml], &["gml"]),
    ("lines", &[Format::Lgl, Format::Sif], &["lgl", "sif"]),
    ("node_link", &[Format::NodeLink], &["json"]),
    ("numpy", &[Format::Numpy], &["npy", "npz"]),
    ("pajek", &[Format::Pajek], &["net"]),
    ("parquet", &[Format::Parquet], &["parquet"]),
    ("rdf", &[Format::NTriples, Format::Turtle], &["nt", "ttl"]),
    ("tables", &[], &[]),
    ("webgraph", &[], &[]),
    ("xml", &[Format::GraphMl, Format::Gexf], &["graphml", "gexf"]),
];

/// A table of nodes, a form feed, and a table of edges.
const TABLES: [&str; 4] = [
    "id:ID(P),born:date,mail:string[],:LABEL\n1,1815-12-10,a;b,X;Y\n2,,,\n\x0c:START_ID(P),:END_ID(P)\n1,2\n2,2\n2,1\n",
    "~id,~label,km:Double,at:Date\na,port,1.5,2024-01-31T12:00:00Z\nb,port,,\n\x0c~id,~from,~to,~label,n:Int\n1,a,b,to,7\n2,a,b,to,\n",
    "id;price;ok;text\n1;2,5;true; x \n07;3;false;\"a\nb\"\n\x0cfrom,to,weight,day\n1,07,2,2024-02-29\n1,1,,NA\n",
    "{\"id\":1,\"v\":[0.5,1],\"any\":{\"a\":null}}\n{\"id\":2,\"any\":3}\n\x0c{\"source\":1,\"target\":2,\"tags\":[\"a\"]}\n",
];

static TEMPORARY: LazyLock<PathBuf> = LazyLock::new(|| scratch().path().parent().unwrap().into());

/// Whatever the bytes are, reading them ends without a panic.
pub fn read(group: &str, bytes: &[u8]) {
    let Some((&settings, bytes)) = bytes.split_first() else { return };
    if group == "tables" {
        return tables(settings, bytes);
    }
    let (_, formats, _) = GROUPS.into_iter().find(|(name, ..)| *name == group).unwrap();
    let folder = (group == "webgraph").then(scratch);
    let input = match &folder {
        Some(folder) => webgraph(folder.path(), settings, bytes),
        None => configured(
            Input::new([Source::reader("input", Cursor::new(bytes.to_vec()))]),
            settings & 15,
        ),
    };
    let format = formats.get(usize::from(settings >> 4) % formats.len().max(1));
    let input = format.into_iter().copied().fold(input, Input::format).temp_dir(&*TEMPORARY);
    let _ = input.read_graph(&mut GraphBuilder::directed()).map_err(|error| error.to_string());
}

/// What is read must also build, and verify.
fn tables(settings: u8, bytes: &[u8]) {
    let mut parts = bytes
        .splitn(2, |&byte| byte == 0x0c)
        .map(|part| [Source::reader("input", Cursor::new(part.to_vec()))]);
    let mut input =
        configured(Input::new(Vec::<Source>::new()), settings & 31).temp_dir(&*TEMPORARY);
    input = parts
        .next()
        .map(Table::nodes)
        .into_iter()
        .chain(parts.next().map(Table::edges))
        .fold(input, Input::table);
    let (mut builder, mut writer) = (GraphBuilder::directed(), SegmentWriter::new(Vec::new()));
    if input.read_graph(&mut builder).is_ok() && writer.put("g", builder).is_ok() {
        Segment::from_bytes(writer.finish().unwrap()).unwrap().verify().unwrap();
    }
}

fn webgraph(folder: &Path, settings: u8, bits: &[u8]) -> Input {
    let flags =
        ["", "RESIDUALS_DELTA|REFERENCES_GAMMA", "BLOCKS_UNARY|OUTDEGREES_ZETA", "INTERVALS_DELTA"];
    let [flags_at, window, interval, order] =
        [0, 2, 4, 6].map(|shift| usize::from(settings >> shift & 3));
    let properties = format!(
        "graphclass=a.BVGraph\nnodes=40\narcs=300\nwindowsize={window}\nminintervallength={interval}\ncompressionflags={}\nendianness={}",
        flags[flags_at],
        ["big", "little"][order & 1]
    );
    fs::write(folder.join("g.properties"), properties)
        .and(fs::write(folder.join("g.graph"), bits))
        .unwrap();
    Input::new([folder.join("g.graph")])
}

/// A group's samples, each under every format that the group has.
pub fn samples(group: &str, cases: &Path) -> Vec<Vec<u8>> {
    if group == "tables" {
        return TABLES.map(|text| [b"\0", text.as_bytes()].concat()).into();
    }
    let (_, formats, extensions) = GROUPS.into_iter().find(|(name, ..)| *name == group).unwrap();
    let mut paths: Vec<_> =
        fs::read_dir(cases).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| {
        extensions.iter().any(|&own| path.extension().is_some_and(|end| end == own))
    });
    paths.sort();
    let mut files: Vec<_> = paths.iter().map(|path| fs::read(path).unwrap()).collect();
    files.extend(
        extensions.is_empty().then(|| b"\x25\x3a\x12\x2a\x7b\xff\xff\xff\xff\xff\xff".to_vec()),
    );
    let settings = (0..formats.len().max(1) as u8)
        .map(|at| at << 4 | if extensions.is_empty() { 0x2c } else { 0 });
    settings
        .flat_map(|first| files.iter().map(move |file| [&[first], &file[..]].concat()))
        .collect()
}
