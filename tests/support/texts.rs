//! Reads any bytes as a text file of some kind. The first byte picks the parser, the second its settings.

use std::io::Cursor;

use tersedb::export::{self, Export};
use tersedb::input::{Format, Ids, Input, Source, Summary};
use tersedb::*;

const FORMATS: [Option<Format>; 10] = [
    None,
    Some(Format::Edges),
    Some(Format::Csv),
    Some(Format::Tsv),
    Some(Format::Lines),
    Some(Format::JsonLines),
    Some(Format::MatrixMarket),
    Some(Format::Dimacs),
    Some(Format::Metis),
    Some(Format::AdjacencyList),
];

const KINDS: [Kind; 8] = [
    Kind::Graph,
    Kind::Map,
    Kind::Tree,
    Kind::Set,
    Kind::Multiset,
    Kind::PrefixSums,
    Kind::SetList,
    Kind::BitVector,
];

/// Whatever is read without an error must build, verify, and survive an export as JSON Lines.
pub fn read(bytes: &[u8]) {
    let Some((kind, input)) = parser(bytes) else { return };
    // A few bytes can rightly declare 2^60 nodes, sets or bits.
    if matches!(kind, Kind::Graph | Kind::SetList | Kind::BitVector)
        && has_large_number(&bytes[2..])
    {
        if kind == Kind::Graph {
            let _ = input.read_graph(&mut GraphBuilder::directed()).map_err(|e| e.to_string());
        }
        return;
    }
    let Ok(segment) = build(kind, input).map_err(|error| error.to_string()) else { return };
    segment.verify().unwrap();
    let exported = json_lines(&segment);
    let again = build(kind, unconfigured(exported.as_bytes())).unwrap();
    assert_eq!(json_lines(&again), exported);
}

/// The first byte's last digit is the format. Its tens are the kind, which up to 12 is a graph.
fn parser(bytes: &[u8]) -> Option<(Kind, Input)> {
    let [parser, settings, text @ ..] = bytes else { return None };
    let parser = usize::from(*parser);
    let kind = KINDS[(parser / FORMATS.len()).saturating_sub(12) % KINDS.len()];
    let input = configured(unconfigured(text), *settings);
    Some((kind, FORMATS[parser % FORMATS.len()].into_iter().fold(input, Input::format)))
}

fn unconfigured(text: &[u8]) -> Input {
    Input::new([Source::reader("input", Cursor::new(text.to_vec()))])
}

pub fn configured(input: Input, settings: u8) -> Input {
    let input = input.skip_bad_lines(settings & 16 != 0);
    match settings % 16 {
        1 => input.values(true),
        2 => input.header(true),
        3 => input.header(false),
        4 => input.delimiter(b';'),
        5 => input.comment("//"),
        6 => input.quotes(false),
        7 => input.encoding("windows-1252"),
        8 => input.ids(Ids::Names),
        9 => input.ids(Ids::Integers),
        10 => input.directed(false),
        11 => input.weight(3),
        12 => input.source(1).label(2).target(3),
        13 => input.source("to").target("from"),
        14 => input.bipartite(true),
        15 => input.missing("NA").missing(""),
        _ => input,
    }
}

fn has_large_number(text: &[u8]) -> bool {
    let text: Vec<_> = text.iter().filter(|&&byte| byte != 0).collect();
    let is_exponent = |pair: &[&u8]| b"0123456789.".contains(pair[0]) && b"eE".contains(pair[1]);
    text.windows(5).any(|run| run.iter().all(|byte| byte.is_ascii_digit()))
        || text.windows(2).any(is_exponent)
}

fn build(kind: Kind, input: Input) -> Result<Segment> {
    fn stored<B: DatasetBuilder>(
        mut builder: B,
        input: Input,
        read: fn(Input, &mut B) -> Result<Summary>,
    ) -> Result<Segment> {
        read(input, &mut builder)?;
        let mut writer = SegmentWriter::new(Vec::new());
        writer.put("read", builder)?;
        Segment::from_bytes(writer.finish()?)
    }
    match kind {
        Kind::Graph => stored(GraphBuilder::directed(), input, Input::read_graph),
        Kind::Map => stored(MapBuilder::new(), input, Input::read_map),
        Kind::Tree => stored(TreeBuilder::new(), input, Input::read_tree),
        Kind::Set => stored(SetBuilder::new(), input, Input::read_set),
        Kind::Multiset => stored(MultisetBuilder::new(), input, Input::read_multiset),
        Kind::PrefixSums => stored(PrefixSumsBuilder::new(), input, Input::read_prefix_sums),
        Kind::SetList => stored(SetListBuilder::new(), input, Input::read_set_list),
        _ => stored(BitVectorBuilder::new(), input, Input::read_bit_vector),
    }
}

fn json_lines(segment: &Segment) -> String {
    let mut text = Vec::new();
    Export::new(export::Format::JsonLines).dataset(segment, "read", &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

/// Inputs that read without an error: each text as it is, in UTF-16, and as JSON Lines.
pub fn samples() -> Vec<Vec<u8>> {
    let texts = [
        (0, 0, "# Nodes: 3 Edges: 2\n1\t2\n2\t30\n"),
        (0, 0, "% sym weighted\n% 2 3 3\n1 2 0.5\n2 3 7\n"),
        (0, 0, "from;to;weight\r\n\"Lyon; \"\"Est\"\"\";Genève;1,5\r\nBern;Chur;2\r\n"),
        (0, 0, "Source,Target,Type,Label\na,b,Undirected,x\nb,c,Undirected,y\n"),
        (0, 0, "a b {'weight': 3}\nb c {'weight': 4}\n"),
        (0, 0, "{\"source\": 1, \"target\": 2, \"weight\": 0.5}\n"),
        (0, 0, "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 0.5\n3 3 -1\n"),
        (6, 0, "%%MatrixMarket matrix array integer general\n2 2\n0\n1\n2\n0\n"),
        (7, 0, "c roads\np sp 3 2\na 1 2 5\na 2 3 6\n"),
        (7, 0, "p tw 3 2\n1 2\n2 3\n"),
        (8, 0, "4 2 1\n2 5\n1 5 3 6\n2 6\n\n"),
        (9, 0, "a b c\nb c\nd\n"),
        (3, 12, "ann\tknows\tbob\nbob\towes\tcy\n"),
        (0, 0, "1::2::5\n2::3::6\n"),
        (0, 15, "id,node1,node2\n7,a,\"[1, 2]\"\n4,NA,[]\n"),
        (0, 14, "(0, 0) (0, 1) {}\n"),
        (130, 0, "apple\napples\nbanana\n"),
        (130, 1, "apple\tred\nkiwi\tgreen\tand brown\n"),
        (132, 1, "\"a,b\",1\nc,2\n"),
        (140, 0, "0 1 2\n0 3\n1\n"),
        (150, 0, "# primes\n7\n2\n18446744073709551557\n"),
        (160, 0, "4\n4\n9\n"),
        (170, 0, "3\n0\n5\n"),
        (180, 0, "0 5\n0 9\n3 1\n"),
        (190, 0, "1\n4\n70\n"),
    ];
    let mut samples = Vec::new();
    for (parser, settings, text) in texts {
        let wide = "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes);
        let plain = [&[parser, settings], text.as_bytes()].concat();
        let (kind, input) = self::parser(&plain).unwrap();
        let exported = json_lines(&build(kind, input).unwrap());
        samples.push([parser, settings].into_iter().chain(wide).collect());
        samples.push([&[parser - parser % 10, 0], exported.as_bytes()].concat());
        samples.push(plain);
    }
    samples
}
