//! Formats that are not read, refused by name and with a way to convert them.

use memchr::memmem;

/// The lines in which a graph's format must show itself.
const OPENING_LINES: usize = 20;
/// Text is binary if it has this many control characters, and one in every `BYTES_FOR_A_CONTROL`.
const LEAST_CONTROLS: usize = 8;
/// Random bytes have one in ten.
const BYTES_FOR_A_CONTROL: usize = 16;

/// Why a file that starts with `head` is no text of ours, if its signature tells.
pub(super) fn container(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "this is an Excel workbook in the old format (xls); save it as xlsx or CSV"
        }
        [b'7', b'z', 0xbc, 0xaf, ..] => "this is a 7z archive; unpack it first",
        [0x04, 0x22, 0x4d, 0x18, ..] => "this is LZ4; pipe it in through `lz4 -dc`",
        [0x80, 2..=5, ..] => {
            "this is a Python pickle; write the edges as CSV, Parquet or with numpy.save"
        }
        [0x89, b'H', b'D', b'F', ..] => {
            "this is a binary HDF5 file; write the edges as Parquet or with numpy.save"
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            "this is UTF-32; convert it with `iconv -f utf-32 -t utf-8`"
        }
        _ if head.starts_with(b"SQLite format 3\0") => {
            "this is a binary SQLite database; pipe a query in through `sqlite3 -csv -header`"
        }
        [b'F', b'E', b'A', b'1', 0, ..] => {
            "this is version 1 of Feather; write it again with pyarrow"
        }
        [b'P', b'A', b'R', b'E', 0..=8 | 14..=31, ..] => {
            "this is encrypted Parquet, which is not read"
        }
        _ if head.starts_with(b"version https://git-lfs.") => {
            "this is a Git LFS pointer, not the data; fetch it with `git lfs pull`"
        }
        _ => return None,
    })
}

/// Whether the `head` of a file has more control characters than any text does.
pub(super) fn is_binary(head: &[u8]) -> bool {
    let controls = head.iter().filter(|byte| matches!(byte, 0..=8 | 14..=26 | 28..=31)).count();
    controls >= LEAST_CONTROLS && controls * BYTES_FOR_A_CONTROL >= head.len()
}

/// Why a text that opens so is no data of ours, if that is plain.
pub(crate) fn text(opening: &[u8]) -> Option<&'static str> {
    let lines = opening.split(|byte| b"\n\r".contains(byte)).map(<[u8]>::trim_ascii);
    let lines = lines.filter(|line| !matches!(line, [] | [b'#', ..] | [b'/', b'/', ..]));
    let lower: Vec<_> = lines.take(OPENING_LINES).map(<[u8]>::to_ascii_lowercase).collect();
    let first = lower.first()?;
    let opens = |starts: &[&str]| starts.iter().any(|start| first.starts_with(start.as_bytes()));
    let holds = |text: &str| lower.iter().any(|line| memmem::find(line, text.as_bytes()).is_some());
    let is_page =
        opens(&["<!doctype html", "<html", "<head>", "<body>", "<h1>", "<script", "<meta "])
            || (opens(&["<!--", "<?xml", "<!doctype"]) && holds("<html"));
    Some(if is_page {
        "this is a web page in HTML, as a failed download leaves one"
    } else if is_error_page(opening)
        || opens(&["http/1.", "http/2 "])
        || (opens(&["<"]) && holds("<error><code>"))
    {
        "this looks like a server's error page, as a failed download leaves one"
    } else if opens(&["<?xml", "<!doctype"]) {
        "this is XML, but neither GraphML nor GEXF"
    } else if opens(&["nodedef>"]) {
        "Gephi's GDF is not read; export GEXF or GraphML"
    } else if opens(&["digraph", "graph ", "graph{", "strict "]) && holds("{") && !holds("{'") {
        "DOT is written but not read; convert it with Graphviz's gv2gml"
    } else {
        return None;
    })
}

/// Whether a whole file is a few words of complaint.
fn is_error_page(text: &[u8]) -> bool {
    const LONGEST: usize = 400;
    const COMPLAINTS: [&str; 19] = [
        "not found",
        "access denied",
        "bad gateway",
        "bad request",
        "error code",
        "gateway time",
        "internal server error",
        "invalid request",
        "invalid username",
        "moved permanently",
        "rate limit",
        "redirecting to",
        "service unavailable",
        "too many requests",
        "403 forbidden",
        "401 unauthorized",
        "is restricted",
        "no healthy upstream",
        "no such object",
    ];
    if text.len() > LONGEST {
        return false;
    }
    let text = String::from_utf8_lossy(text).to_lowercase().replace(':', "");
    let (first, lines) =
        (text.trim().lines().next().unwrap_or_default(), text.trim().lines().count());
    let is_prose = !first.contains('\t')
        && (first.contains(", ") || !first.contains(',') || first.starts_with('{'));
    let complains = |text: &str| COMPLAINTS.iter().any(|complaint| text.contains(complaint));
    ["forbidden", "unauthorized"].contains(&text.trim())
        || (is_prose && lines <= 3 && !first.starts_with(['#', '%']) && complains(first))
        || (first == "{" && complains(&text))
}
