//! Sources, compression and encodings.

use std::io::{self, Read};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use tersedb::GraphBuilder;
use tersedb::input::{Input, Source};

use super::reader::{cause, gives, source, stops, text};

#[test]
fn a_folder_is_its_parts_without_the_hidden_ones() {
    let folder = tempfile::tempdir().unwrap();
    let parts = [("part-0", "to,from\n2,1\n"), ("part-1", "3,2\n"), ("part-2", "")];
    for (name, text) in parts.into_iter().chain([("_SUCCESS", "x"), (".part-0.crc", "x")]) {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let last = Arc::new(Mutex::new(None));
    let seen = last.clone();
    let report = move |read, total| *seen.lock().unwrap() = Some((read, total));
    gives(Input::new([folder.path()]).on_progress(report), "1>2 2>3");
    assert_eq!(*last.lock().unwrap(), Some((16, Some(16))));
    stops(Input::new([folder.path().join("absent")]), "cannot open");
}

#[test]
fn many_parts_get_each_note_once() {
    let parts = (0..3).map(|part| source(&format!("part-{part}"), "1 2\n"));
    assert_eq!(gives(Input::new(parts), "1>2").notes.lines().count(), 1);
}

#[test]
fn a_stream_may_come_a_byte_at_a_time() {
    struct Trickle<R>(R);
    impl<R: Read> Read for Trickle<R> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            buffer.get_mut(..1).map_or(Ok(0), |byte| self.0.read(byte))
        }
    }
    let rows = io::Cursor::new("a,b\r\n".repeat(1000) + "é,ü\r\n");
    gives(Input::new([Source::reader("pipe", Trickle(rows))]), "a>b é>ü");
}

#[test]
fn an_input_without_data_says_so() {
    let is_empty =
        |bytes: &str| text(bytes).read_graph(&mut GraphBuilder::directed()).unwrap().is_empty();
    for nothing in ["", "\n \n", "\u{feff}", "# a remark\n", "source,target\n"] {
        assert!(is_empty(nothing), "{nothing}");
    }
    assert!(!is_empty("1 2") && !is_empty("p edge 3 0"));
}

#[test]
fn encodings_make_no_difference() {
    let table = "from,to\r\nGenève,Zürich\r\n";
    for mark in ["\u{feff}", ""] {
        let units: Vec<_> = mark.encode_utf16().chain(table.encode_utf16()).collect();
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            gives(text(units.iter().copied().flat_map(bytes).collect::<Vec<_>>()), "Genève>Zürich");
        }
    }
    gives(text(b"Gen\xe8ve,Z\xfcrich\n"), "Genève>Zürich").noting("windows-1252");
    gives(text(b"\xcc\xee\xf1\xea\xe2\xe0,\xca\xe0\xe7\xe0\xed\xfc\n"), "Москва>Казань");
    gives(text(b"\xe8,\xfc\n").encoding("cp1251"), "и>ь");
    for python in [
        "utf_8",
        "UTF8",
        "utf_8_sig",
        "latin_1",
        "iso8859_15",
        "cp1252",
        "euc_jp",
        "shift_jis",
        "koi8_r",
        "mac_roman",
    ] {
        gives(text("a,b\n").encoding(python), "a>b");
    }
    gives(text(b"\xe8,b\n").encoding("utf-8"), r"$'\xe8'>b");
    gives(text([&b"a,b\n".repeat(400_000), &b"\xe9,b\n"[..]].concat()), "a>b é>b");
    stops(text(b"\xc3\xa9,\xc3\xbc\n\xe9,b\n"), "line 2: the line is not UTF-8");
    stops(text(b"\xff\xfea\0,\0b"), "cut short");
    stops(text("a,b").encoding("klingon"), "`Input::encoding`");
}

#[test]
fn a_fault_in_the_encoding_or_in_the_callers_stream_is_the_source() {
    struct Failing;
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("wrong key"))
        }
    }
    assert_eq!(cause::<io::Error>(text(b"\xff\xfea\0,\0b")), "malformed UTF-16LE");
    assert_eq!(cause::<io::Error>(Input::new([Source::reader("secret", Failing)])), "wrong key");
}

#[test]
fn an_endless_line_and_a_binary_file_are_refused() {
    stops(Input::new([Source::reader("endless", io::repeat(b'7'))]), "line 1: the line is longer");
    let late = io::Cursor::new("1 2\n").chain(io::repeat(b'x'));
    stops(Input::new([Source::reader("endless", late)]), "line 2: the line is longer");
    stops(Input::new([Source::reader("zeros", io::repeat(0))]), "binary");
    let mut rng = fastrand::Rng::with_seed(1);
    stops(text((0..5000).map(|_| rng.u8(..)).collect::<Vec<_>>()), "binary");
}

/// Two members read as one text, and every shorter start of one member is refused.
#[cfg(any(feature = "gzip", feature = "zstd", feature = "xz", feature = "bzip2"))]
fn check_compression<R: Read>(name: &str, compress: impl Fn(&'static [u8]) -> R) {
    let packed = |text: &'static [u8]| {
        let mut bytes = Vec::new();
        compress(text).read_to_end(&mut bytes).expect("the text compresses");
        bytes
    };
    let first = packed(b"1 2\n2 ");
    gives(text([first.clone(), packed(b"3\n")].concat()), "1>2 2>3");
    for len in 8..first.len() {
        stops(text(&first[..len]), &format!("the {name} data is cut short"));
    }
    let cut = || text(&first[..first.len() - 1]);
    stops(cut(), &format!("or damaged ({})", cause::<io::Error>(cut())));
}

#[test]
#[cfg(feature = "gzip")]
fn gzip_is_found_by_content() {
    check_compression("gzip", |text| flate2::read::GzEncoder::new(text, Default::default()));
}

#[test]
#[cfg(feature = "zstd")]
fn zstd_is_found_by_content() {
    check_compression("zstd", |text| zstd::stream::read::Encoder::new(text, 1).unwrap());
}

#[test]
#[cfg(feature = "xz")]
fn xz_is_found_by_content() {
    check_compression("xz", |text| liblzma::read::XzEncoder::new(text, 1));
}

#[test]
#[cfg(feature = "bzip2")]
fn bzip2_is_found_by_content() {
    check_compression("bzip2", |text| bzip2::read::BzEncoder::new(text, Default::default()));
}

#[test]
fn a_format_that_was_left_out_names_its_feature() {
    let formats: [(bool, &[u8], &str); 3] = [
        (cfg!(feature = "gzip"), b"\x1f\x8b\x08", "gzip"),
        (cfg!(feature = "zstd"), b"\x28\xb5\x2f\xfd", "zstd"),
        (cfg!(feature = "parquet"), b"PAR1\x15", "parquet"),
    ];
    for (is_on, start, feature) in formats {
        stops(
            text(start),
            &if is_on { "cut short".to_owned() } else { format!("feature `{feature}`") },
        );
    }
}

#[test]
fn an_endless_input_stops_when_its_flag_is_set() {
    let flag = Arc::new(AtomicBool::new(false));
    let input = Input::new([Source::reader("blanks", io::repeat(b'\n'))]).cancel_when(flag.clone());
    let input = input.on_progress(move |read, _| flag.store(read > 1 << 16, Relaxed));
    assert_eq!(cause::<io::Error>(input), "cancelled");
}
