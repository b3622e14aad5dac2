//! Formats that are not read, refused by name and with a way to convert them.

use memchr::memmem;

const NETWORKX: &str = "convert it with NetworkX: nx.write_edgelist(nx.read_";
/// The lines in which a graph's format must show itself.
const OPENING_LINES: usize = 20;
/// Text is binary if it has this many control characters, and one in every `BYTES_FOR_A_CONTROL`.
const LEAST_CONTROLS: usize = 8;
/// Random bytes have one in ten.
const BYTES_FOR_A_CONTROL: usize = 16;

/// Why a file that starts with `head` is no text of ours, if its signature tells.
pub(super) fn container(head: &[u8]) -> Option<&'static str> {
    let holds = |text: &str| memmem::find(head, text.as_bytes()).is_some();
    Some(match head {
        [b'P', b'K', 3, 4, ..] if holds("[Content_Types]") || holds("xl/") || holds("_rels/") => {
            "this is an Excel workbook (xlsx); save the sheet as CSV"
        }
        [b'P', b'K', 3, 4, ..] if holds("opendocument") => {
            "this is an OpenDocument spreadsheet; save the sheet as CSV"
        }
        [b'P', b'K', 3, 4, ..] => {
            "this is a zip archive or an xlsx workbook; unpack it (unzip -p), or save it as CSV"
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "this is an Excel workbook (xls); save the sheet as CSV",
        [b'7', b'z', 0xbc, 0xaf, ..] => "this is a 7z archive; unpack it first",
        [0x04, 0x22, 0x4d, 0x18, ..] => "this is LZ4; pipe it in through `lz4 -dc`",
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => {
            "this is a binary NumPy array; write it as text with numpy.savetxt"
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            "this is UTF-32; convert it with `iconv -f utf-32 -t utf-8`"
        }
        _ if head.starts_with(b"SQLite format 3\0") => {
            "this is a binary SQLite database; pipe a query in through `sqlite3 -csv -header`"
        }
        _ if head.starts_with(b"ARROW1\0") => "this is a binary Arrow file; write it as Parquet",
        _ if head.starts_with(b"version https://git-lfs.") => {
            "this is a Git LFS pointer, not the data; fetch it with `git lfs pull`"
        }
        _ if matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) && head.contains(&0) => {
            "this is a tar archive; unpack it, or pipe one member in through `tar -xOf`"
        }
        _ => return None,
    })
}

/// Whether the `head` of a file has more control characters than any text does.
pub(super) fn is_binary(head: &[u8]) -> bool {
    let controls = head.iter().filter(|byte| matches!(byte, 0..=8 | 14..=26 | 28..=31)).count();
    controls >= LEAST_CONTROLS && controls * BYTES_FOR_A_CONTROL >= head.len()
}

/// Why a text is a graph in a format that is not read. `lines` are its first, without comments.
pub(crate) fn graph_format(lines: &[&[u8]]) -> Option<String> {
    let lower: Vec<_> =
        lines.iter().take(OPENING_LINES).map(|line| line.to_ascii_lowercase()).collect();
    let first = &lower.first()?[..];
    let opens = |starts: &[&str]| starts.iter().any(|start| first.starts_with(start.as_bytes()));
    let holds = |text: &str| lower.iter().any(|line| memmem::find(line, text.as_bytes()).is_some());
    let networkx = |name: &str| {
        format!(
            "{name} is not read; {NETWORKX}{}(FILE), OUT, delimiter='\\t')",
            name.to_lowercase()
        )
    };
    let is_triple = |line: &Vec<u8>| {
        let ends = line.strip_suffix(b".").is_some_and(|l| l.ends_with(b" ") || l.ends_with(b">"));
        (line.starts_with(b"<") || line.starts_with(b"_:")) && (ends || line.ends_with(b"\t."))
    };
    let brackets = |line: &Vec<u8>| line == b"graph [" || line == b"graph[" || line == b"node [";
    Some(if opens(&["*vertices", "*network"]) {
        networkx("Pajek")
    } else if opens(&["<"]) && holds("<graphml") {
        networkx("GraphML")
    } else if opens(&["<"]) && holds("<gexf") {
        networkx("GEXF")
    } else if opens(&["<?xml", "<!doctype", "<html"]) {
        "this is XML or a web page, not an edge list".to_owned()
    } else if opens(&["graph [", "graph["])
        || opens(&["graph", "creator", "version"])
            && lower.iter().any(|line| brackets(line) || line == b"[")
    {
        networkx("GML")
    } else if lower.iter().take(3).all(is_triple) || opens(&["@prefix ", "@base "]) {
        "N-Triples and Turtle are not read; write subject, predicate and object as three \
         columns of a TSV file, and pass `Input::label(2)`"
            .to_owned()
    } else if opens(&["digraph", "graph ", "graph{", "strict "]) && holds("{") && !holds("{'") {
        "DOT is written but not read; list its edges with \
         gvpr 'E { printf(\"%s\\t%s\\n\", tail.name, head.name) }'"
            .to_owned()
    } else {
        return None;
    })
}
