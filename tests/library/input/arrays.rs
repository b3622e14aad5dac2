//! NumPy, SciPy, Arrow and WebGraph.

use std::sync::Arc;

use arrow_array::types::{Int8Type, Int32Type};
use arrow_array::*;
use arrow_ipc::writer::{FileWriter, StreamWriter};
use tersedb::input::Input;

use super::archives::zip;
use super::reader::{folder, gives, named, stops, text};

fn npy(dtype: &str, order: &str, shape: &str, items: &[u8]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': ({shape}), }}  \n");
    [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes(), items].concat()
}

fn bytes(shape: &str, items: &[u8]) -> Vec<u8> {
    npy("|u1", "False", shape, items)
}

#[test]
fn an_array_has_its_edges_along_its_longer_side() {
    for array in [
        bytes("3, 2", &[1, 2, 2, 3, 3, 4]),
        bytes("2, 3", &[1, 2, 3, 2, 3, 4]),
        npy("|u1", "True", "3, 2", &[1, 2, 3, 2, 3, 4]),
        npy(">i2", "True", "2, 3", &[0, 1, 0, 2, 0, 2, 0, 3, 0, 3, 0, 4]),
        npy("<f4", "False", "3, 2", &[1f32, 2., 2., 3., 3., 4.].map(f32::to_le_bytes).concat()),
    ] {
        gives(text(array), "1>2 2>3 3>4");
    }
    gives(text(npy("|i1", "False", "1, 3", &[1, 2, 0xff])).weight(3), "1>2>-1");
    gives(text(npy("<U2", "False", "1, 2", b"a\0\0\0\0\0\0\0\xe9\0\0\0b\0\0\0")), "a>éb");
    gives(text(bytes("3, 3", &[0, 5, 0, 0, 0, 0, 7, 0, 0])), "0>1>5 2>0>7")
        .noting("adjacency matrix");
    gives(text(bytes("2, 2", &[1, 2, 3, 4])), "1>2 3>4").noting("call the array edge_index");
    gives(named("edge_index.npy", bytes("2, 2", &[1, 2, 3, 4])), "1>3 2>4");
    stops(text(bytes("4,", &[1, 2, 3, 4])), "two dimensions");
    stops(text(npy("|O", "False", "1, 2", b"")), "pickled");
    stops(text(bytes("3, 2", &[1, 2])), "cut short");
}

#[test]
fn a_sparse_matrix_has_an_edge_for_each_entry() {
    let matrix = |format: &str, first: (&str, &[u8]), second: (&str, &[u8])| {
        let list = |items: &[u8]| bytes(&format!("{},", items.len()), items);
        text(zip(&[
            ("format.npy", &npy("|S3", "False", "", format.as_bytes())),
            ("shape.npy", &list(&[3, 3])),
            ("data.npy", &list(&[5, 7])),
            (first.0, &list(first.1)),
            (second.0, &list(second.1)),
        ]))
    };
    let compressed =
        |format, indexes| matrix(format, ("indptr.npy", &[0, 2, 2, 2]), ("indices.npy", indexes));
    gives(compressed("csr", &[0, 1]), "0>0>5 0>1>7").with_nodes(3);
    gives(compressed("csc", &[0, 1]), "0>0>5 1>0>7");
    gives(matrix("coo", ("row.npy", &[2, 0]), ("col.npy", &[1, 1])), "0>1>7 2>1>5");
    stops(compressed("csr", &[0, 3]), "out of range");
    stops(compressed("bsr", &[0, 1]), "tocsr");

    let arrays = zip(&[("dst.npy", &bytes("1,", &[2])), ("src.npy", &bytes("1,", &[1]))]);
    gives(text(arrays), "1>2");
    let arrays = zip(&[("a.npy", &bytes("1, 2", &[1, 2])), ("b.npy", &bytes("1,", &[1]))]);
    stops(text(&arrays), "`Input::member`");
    gives(text(&arrays).member("a"), "1>2");
}

/// A table as a file and as a stream, with its batch twice.
fn arrow(columns: Vec<(&str, ArrayRef)>) -> [Vec<u8>; 2] {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut file = FileWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    let mut stream = StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    (0..2).for_each(|_| file.write(&batch).and(stream.write(&batch)).unwrap());
    [file.into_inner().unwrap(), stream.into_inner().unwrap()]
}

#[test]
fn arrow_is_read_by_name_and_by_type() {
    let targets =
        ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(2), Some(3)]), None]);
    let weights = Decimal128Array::from(vec![-1250, 0]).with_precision_and_scale(9, 3).unwrap();
    for bytes in arrow(vec![
        ("dst", Arc::new(targets)),
        ("type", Arc::new(DictionaryArray::<Int8Type>::from_iter(["x", "y"]))),
        ("src", Arc::new(UInt64Array::from(vec![u64::MAX, 7]))),
        ("weight", Arc::new(weights)),
        ("day", Arc::new(Date32Array::from(vec![19_753, 0]))),
    ]) {
        gives(text(&bytes), "18446744073709551615>2>x>-1.25 18446744073709551615>3>x>-1.25")
            .with_nodes(4);
        gives(
            text(&bytes).target("day").weight("none").label("none"),
            "18446744073709551615>2024-01-31 7>1970-01-01",
        );
        stops(text(&bytes[..bytes.len() - 20]), "cut short");
    }
}

/// `blocks` has the code of the count of node 1's blocks, and that of the only one.
fn webgraph(blocks: &str, properties: &str) -> tempfile::TempDir {
    let lists = [
        // Node 0 has 3: no reference, one interval of 2 from 1, and a gap to 4.
        "00100 1 010 011 1 0100001",
        // Node 1 has 3: it copies the first two of node 0, has no interval, and goes back to 0.
        &format!("00100 01 {blocks} 1 1010"),
        "1 1 1",
    ];
    let bits: Vec<_> = lists.concat().bytes().filter(|&bit| bit != b' ').collect();
    let graph: Vec<u8> = bits
        .chunks(8)
        .map(|byte| byte.iter().zip((0..8).rev()).map(|(bit, at)| (bit - b'0') << at).sum())
        .collect();
    let properties = format!(
        "graphclass=it.BVGraph\nnodes=5\nwindowsize=7\nminintervallength=2\nzetak=3\n{properties}"
    );
    folder(&[("g.graph", graph), ("g.properties", properties.into()), ("g.offsets", vec![0; 99])])
}

#[test]
fn only_webgraph_rs_writes_the_count_of_blocks_in_their_code() {
    for (blocks, writer) in [("010 0101", ""), ("0100 0101", "endianness=big")] {
        let files = webgraph(blocks, &format!("arcs=6\ncompressionflags=BLOCKS_DELTA\n{writer}"));
        gives(Input::new([files.path()]), "0>1 0>2 0>4 1>0 1>1 1>2");
    }
}

#[test]
fn webgraph_copies_blocks_and_adds_intervals_and_gaps() {
    let files = |arcs: u32| webgraph("010 011", &format!("arcs={arcs}"));
    let sound = files(6);
    for name in ["", "g", "g.graph", "g.properties"] {
        gives(Input::new([sound.path().join(name)]), "0>1 0>2 0>4 1>0 1>1 1>2").with_nodes(5);
    }
    stops(Input::new([files(5).path()]), "damaged at node 1");
    stops(Input::new([files(7).path()]), "cut short");
}
