//! The names that people and programs give to columns.

use super::fields::Fields;

/// Words that say which end of an edge a column holds: sources, and the targets that go with them.
const ENDS: &[[&[&str]; 2]] = &[
    [&["source", "src", "origin"], &["target", "tgt", "trg", "dst", "dest", "destination"]],
    [&["from"], &["to"]],
    [&["start"], &["end"]],
    [&["subject"], &["object"]],
    [&["sender"], &["receiver", "recipient"]],
    [&["citing"], &["cited"]],
    [&["follower"], &["followee", "followed"]],
];
/// What may stand beside such a word without changing its sense.
const NODES: &[&str] = &["", "id", "node", "nodeid", "vertex", "vertexid", "name", "key", "link"];
/// What beside such a word makes it the end of something other than an edge.
const SPANS: &[&str] = &["date", "time", "year", "day", "lat", "lon", "pos", "offset"];
/// Pairs that name the ends without saying which way the edge points.
const PAIRS: &[[&str; 2]] = &[
    ["u", "v"],
    ["head", "tail"],
    ["parent", "child"],
    ["user", "item"],
    ["user", "friend"],
    ["left", "right"],
    ["caller", "callee"],
    ["row", "col"],
];
const STEMS: &[&str] = &[
    "node",
    "vertex",
    "id",
    "nodeid",
    "name",
    "user",
    "userid",
    "person",
    "entity",
    "protein",
    "gene",
    "author",
    "character",
    "item",
    "word",
    "city",
    "v",
    "col",
    "column",
];
pub(crate) const WEIGHTS: &[&str] = &["weight", "weights", "edgeweight", "wt", "w"];
pub(crate) const LABELS: &[&str] = &[
    "label",
    "edgelabel",
    "type",
    "edgetype",
    "relation",
    "relationtype",
    "relationship",
    "relationshiptype",
    "reltype",
    "rel",
    "predicate",
    "interaction",
];
pub(crate) const NODE_LISTS: &[&str] =
    &["id", "node", "nodeid", "vertex", "vertexid", "name", "nodes"];

/// The columns among which the ends are looked for, as each is compared with every other.
const SEARCHED_COLUMNS: usize = 256;
/// The columns in which names like `u, v` count: two, after an index or a key.
const LEADING_COLUMNS: usize = 4;

/// A name in lower case, without punctuation and without a type or unit: `weight:float`,
/// `Weight (kg)` and Neo4j's `:START_ID(Person)` are `weight`, `weight` and `startid`.
pub(crate) fn plain(name: &[u8]) -> String {
    let name = String::from_utf8_lossy(name);
    let name = name.split(['(', '[']).next().unwrap_or_default();
    let name = match name.split_once(':') {
        Some((_, role @ ("START_ID" | "END_ID" | "TYPE" | "ID"))) | Some(("", role)) => role,
        Some((name, kind)) if kind.bytes().all(|byte| byte.is_ascii_alphabetic()) => name,
        _ => name,
    };
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The column that a user calls `name`.
pub(crate) fn position(header: &Fields, name: &str) -> Option<usize> {
    let wanted = plain(name.as_bytes());
    (header.iter().position(|cell| cell == name.as_bytes()))
        .or_else(|| header.iter().position(|cell| !wanted.is_empty() && plain(cell) == wanted))
}

pub(crate) struct NamedEnds {
    pub source: usize,
    pub target: usize,
    /// No two nodes are likely to be called so.
    pub certain: bool,
}

/// The columns whose names say that they are the sources and the targets.
pub(crate) fn ends(header: &Fields) -> Option<NamedEnds> {
    let names: Vec<_> = header.iter().take(SEARCHED_COLUMNS).map(plain).collect();
    // Each column that has a word for this end, the word's row in `ENDS`, and the rest of its name.
    let matches = |end: usize| -> Vec<(usize, usize, &str)> {
        let words = ENDS
            .iter()
            .enumerate()
            .flat_map(|(row, ends)| ends[end].iter().map(move |word| (row, word)));
        let pairs =
            names.iter().enumerate().flat_map(|name| words.clone().map(move |word| (name, word)));
        pairs
            .filter_map(|((at, name), (row, word))| {
                Some((at, row, name.strip_prefix(word).or(name.strip_suffix(word))?))
            })
            .collect()
    };
    let (sources, targets) = (matches(0), matches(1));
    let mut found = Vec::new();
    for &(source, row, rest) in &sources {
        for &(target, other_row, other) in targets.iter().filter(|target| target.0 != source) {
            let bare = NODES.contains(&rest) && NODES.contains(&other);
            let is_span = SPANS.iter().any(|span| rest.contains(span));
            let alike = rest == other && !is_span && rest.chars().all(char::is_alphabetic);
            // `start` and `end` alone are as often times, or the names of two nodes. `_start` is Neo4j's.
            let vague =
                ENDS[row][0] == ["start"] && rest.is_empty() && header.get(source) != b"_start";
            if (bare || alike) && !(vague && source.max(target) > 2) {
                // Beside `from` and `to`, a `subject` is no end. Beside addresses, neither is a port.
                let certain = bare && !vague;
                let doubts = [!certain, row != other_row, rest != other, rest == "port"];
                found.push((doubts, NamedEnds { source, target, certain }));
            }
        }
    }
    found.into_iter().min_by_key(|&(doubts, _)| doubts).map(|(_, ends)| ends)
}

/// Whether a row starts with names like `u, v`, `x_id, y_id` or `node1, node2`, and the rows `below` do not.
pub(crate) fn are_usual<'a>(row: &Fields, mut below: impl Iterator<Item = &'a Fields>) -> bool {
    let names: Vec<_> = row.iter().take(LEADING_COLUMNS).map(plain).collect();
    let has =
        |word: &str| names.iter().any(|n| n.strip_suffix("id").unwrap_or(n) == word || n == word);
    let numbered = |stem: &&&str| {
        let both = |[a, b]: [&str; 2]| has(&format!("{stem}{a}")) && has(&format!("{stem}{b}"));
        both(["1", "2"]) || both(["a", "b"])
    };
    if let Some(stem) = STEMS.iter().find(numbered) {
        let is_alike = |cell: &[u8]| {
            plain(cell).strip_prefix(stem).is_some_and(|n| n.len() < 3 || n.parse::<u64>().is_ok())
        };
        return !below.any(|row| row.iter().any(is_alike));
    }
    let is_key =
        |at: usize| ["id", "index", "idx"].iter().any(|end| plain(row.get(at)).ends_with(end));
    let is_by_cypher = |at: usize| matches!(row.get(at), [_, b'.', property @ ..] if matches!(property, b"id" | b"name" | b"title"));
    let is_by_spark = row.get(0) == b"_c0" && row.get(1) == b"_c1";
    if is_by_spark
        || (is_by_cypher(0) && is_by_cypher(1))
        || paired(row).is_some_and(|(pair, is_sure)| is_sure && pair.into_iter().all(is_key))
    {
        return true;
    }
    let is_letters =
        |row: &Fields| row.iter().take(2).all(|c| matches!(c, [c] if c.is_ascii_alphabetic()));
    let pair = PAIRS.iter().find(|pair| pair.iter().all(|word| has(word)));
    pair.is_some_and(|[word, _]| word.len() > 1 || !below.any(is_letters))
}

/// Two columns, in their order, whose names make a pair without saying which way the edge points:
/// `node1` and `node2`, `x_id` and `y_id`, `head` and `tail`. Also whether they surely hold nodes.
pub(crate) fn paired(header: &Fields) -> Option<([usize; 2], bool)> {
    const MARKS: [&[u8; 2]; 6] = [b"01", b"12", b"ab", b"xy", b"ij", b"uv"];
    const SURE: [&str; 8] =
        ["", "node", "vertex", "entity", "protein", "gene", "interactor", "idinteractor"];
    let names: Vec<_> = header.iter().take(SEARCHED_COLUMNS).map(plain).collect();
    let is_sure = |a: &str, b: &str| {
        let [stem, other] = [a, b].map(|name| name.strip_suffix("id").unwrap_or(name));
        if PAIRS.contains(&[stem, other]) || PAIRS.contains(&[other, stem]) {
            return Some(false);
        }
        let at = a.bytes().zip(b.bytes()).position(|(a, b)| a != b)?;
        let mut marks = [a.as_bytes()[at], b.as_bytes()[at]];
        marks.sort_unstable();
        (MARKS.contains(&&marks) && a[at + 1..] == b[at + 1..]).then_some(())?;
        let rest = [&a[..at], &a[at + 1..]].concat();
        let stem = ["id", "index", "idx"].iter().find_map(|end| rest.strip_suffix(end));
        let (is_id, stem) = (stem.is_some(), stem.unwrap_or(&rest));
        let is_known = !rest.is_empty()
            && !["v", "col", "column"].contains(&stem)
            && (is_id || STEMS.contains(&stem) || SURE.contains(&stem));
        is_known.then(|| SURE.contains(&stem))
    };
    let pairs = (0..names.len())
        .flat_map(|first| (first + 1..names.len()).map(move |second| [first, second]));
    let found = pairs.filter_map(|[a, b]| Some(([a, b], is_sure(&names[a], &names[b])?)));
    found.min_by_key(|&(_, is_sure)| !is_sure)
}

/// Whether two columns are named for different kinds of thing, as users and films are.
pub(crate) fn are_two_sides(names: [&[u8]; 2]) -> bool {
    const PEOPLE: &str = "user customer client author actor person member student reviewer patient player buyer \
        viewer listener visitor reader employee developer director u";
    const THINGS: &str = "movie film item product book paper song track artist album group page business tag \
        course anime game repo repository project drug gene disease venue article video recipe app place event \
        category order playlist post question skill company team club document word topic hotel restaurant \
        asin isbn sku i";
    let stems = names.map(|name| {
        let name = plain(name);
        ["id", "idx", "index"]
            .iter()
            .find_map(|end| name.strip_suffix(end))
            .map(str::to_owned)
            .unwrap_or(name)
    });
    let is_among = |words: &str, stem: &str| words.split_whitespace().any(|word| word == stem);
    let is_pair = |thing, other| {
        is_among(THINGS, thing) && (is_among(THINGS, other) || is_among(PEOPLE, other))
    };
    stems[0] != stems[1] && (is_pair(&stems[0], &stems[1]) || is_pair(&stems[1], &stems[0]))
}

/// Whether a name says that its column holds times or places, and so no nodes.
pub(crate) fn is_span(name: &[u8]) -> bool {
    let name = plain(name);
    SPANS.iter().chain(&["start", "end"]).any(|span| name.starts_with(span) || name.ends_with(span))
}

/// Whether a column is named for what a `GROUP BY` computes.
pub(crate) fn is_aggregate(name: &[u8]) -> bool {
    const WORDS: &str = "count size n nunique sum total prod mean avg median min max std var";
    let name = String::from_utf8_lossy(name).to_lowercase();
    let mut parts = name.split(|c: char| !c.is_alphanumeric());
    parts.any(|part| WORDS.split(' ').any(|word| word == part))
}

/// Neo4j's name for the range that a column's ids are from: `Person` in `:START_ID(Person)`.
pub(crate) fn id_space(name: &[u8]) -> Option<&[u8]> {
    name[memchr::memmem::find(name, b"_ID(")? + 4..].strip_suffix(b")")
}

/// Whether a cell stands for a value that is missing.
pub(crate) fn is_missing(cell: &[u8]) -> bool {
    ["", "na", "nan", "null", "none", "inf"].contains(&&plain(cell)[..])
}

/// Whether a node is spelled as R, pandas, a database or a spreadsheet writes a missing value or an error.
#[inline]
pub(crate) fn marks_missing(node: &[u8]) -> bool {
    node.len() <= 7
        && (is_failed_formula(node)
            || matches!(
                node,
                b"NA"
                    | b"N/A"
                    | b"n/a"
                    | b"#N/A"
                    | b"<NA>"
                    | b"\\N"
                    | b"NULL"
                    | b"null"
                    | b"NaN"
                    | b"nan"
                    | b"None"
            ))
}

#[inline]
pub(crate) fn is_failed_formula(cell: &[u8]) -> bool {
    matches!(cell, b"#NV" | b"#REF!" | b"#NUM!" | b"#NAME?" | b"#VALUE!" | b"#DIV/0!")
}
