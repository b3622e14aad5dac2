//! What the headers of Neo4j's and Gremlin's CSV say in a column's name: `id:ID(Person)`, `~from`, `km:int`.

use super::fields::Fields;
use super::names::{NODE_LISTS, plain};
use crate::column::{PropertyType, TimeUnit};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Marker {
    Id,
    Start,
    End,
    Label,
    Ignored,
}

#[derive(Clone, Default)]
pub(crate) struct Heading {
    pub name: String,
    pub marker: Option<Marker>,
    /// The space of its ids, which is empty for the common one.
    pub space: String,
    pub kind: Option<PropertyType>,
}

impl Heading {
    /// A name that says nothing more.
    pub fn bare(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    /// A column without a name is called by its number.
    pub fn all(names: &Fields, width: usize) -> Vec<Self> {
        let text = |at| String::from_utf8_lossy(names.get(at));
        let is_neo4j = (0..width)
            .any(|at| Self::of(&text(at), false).marker.is_some() && text(at).contains(':'));
        let is_gremlin = names.iter().any(|name| name == b"~id" || name == b"~from");
        let heading = |at| match &text(at)[..] {
            "" => Self::bare(&format!("column{}", at + 1)),
            // Gremlin's dates may have times.
            name if is_gremlin && name.to_ascii_lowercase().ends_with(":date") => {
                Self::bare(&name[..name.len() - 5])
            }
            name => Self::of(name, is_neo4j),
        };
        (0..width).map(heading).collect()
    }

    /// Elsewhere than in Neo4j's files, a name such as `dc:date` or `geo:point` has no type.
    pub fn of(text: &str, is_neo4j: bool) -> Self {
        let marked = |name: &str, marker, space: &str| Self {
            marker: Some(marker),
            space: space.to_owned(),
            ..Self::bare(name)
        };
        let stripped = text.replace("(single)", "").replace("(set)", "");
        let cut = |text: &'_ str, open, close| {
            let parts = text
                .strip_suffix(close)
                .and_then(|text| text.split_once(open))
                .filter(|(head, _)| head.contains(':'));
            parts.map_or((text.to_owned(), String::new()), |(head, inside)| {
                (head.to_owned(), inside.to_owned())
            })
        };
        let (rest, options) = cut(&stripped, '{', '}');
        let (rest, space) = cut(&rest, '(', ')');
        let (name, word) = rest.rsplit_once(':').unwrap_or(("", ""));
        let word = if name.is_empty() { word.to_ascii_uppercase() } else { word.to_owned() };
        match (text, &word[..]) {
            ("~id", _) => marked("id", Marker::Id, ""),
            ("~from", _) | (_, "START_ID") => marked(name, Marker::Start, &space),
            ("~to", _) | (_, "END_ID") => marked(name, Marker::End, &space),
            ("~label", _) | (_, "LABEL" | "TYPE") => marked(name, Marker::Label, ""),
            (_, "ID") => marked(name, Marker::Id, &space),
            (_, "IGNORE") => marked(name, Marker::Ignored, ""),
            _ => match type_of(&word.to_ascii_lowercase(), &options, is_neo4j)
                .filter(|_| !name.is_empty() && space.is_empty())
            {
                Some(kind) => Self { kind: Some(kind), ..Self::bare(name) },
                None => Self::bare(text),
            },
        }
    }
}

fn type_of(word: &str, options: &str, is_neo4j: bool) -> Option<PropertyType> {
    let option = |name: &str| {
        let value = options
            .split(',')
            .find_map(|one| one.trim().strip_prefix(name)?.trim().strip_prefix(':'))?;
        Some(value.trim().trim_matches(['\'', '"']).to_ascii_lowercase())
    };
    match word {
        "date[]" => word.parse().ok(),
        _ if let Some(item) = word.strip_suffix("[]").filter(|item| !item.ends_with("[]")) => {
            Some(PropertyType::List(type_of(item, options, is_neo4j)?.into()))
        }
        "datetime" if is_neo4j => {
            Some(PropertyType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())))
        }
        "localdatetime" => Some(PropertyType::Timestamp(TimeUnit::Microsecond, None)),
        "time" | "localtime" | "duration" | "point" if is_neo4j => Some(PropertyType::Text),
        "vector" => {
            let bits = if option("coordinateType")?.contains(['d', '6', 'g']) { 64 } else { 32 };
            format!("float{bits}[{}]", option("dimensions")?).parse().ok()
        }
        "date" | "datetime" | "number" | "null" if !is_neo4j => None,
        _ => word.parse().ok(),
    }
}

/// The column of a node table's ids.
pub(crate) fn id_column(headings: &[Heading]) -> Option<usize> {
    let find = |fits: &dyn Fn(&str) -> bool| {
        headings.iter().position(|one| one.marker.is_none() && fits(&one.name))
    };
    let first = ["id", "node", "name"].iter().find_map(|word| {
        find(&|name| name == *word).or_else(|| find(&|name| name.eq_ignore_ascii_case(word)))
    });
    let other = || NODE_LISTS.iter().find_map(|word| find(&|name| plain(name.as_bytes()) == *word));
    headings.iter().position(|one| one.marker == Some(Marker::Id)).or(first).or_else(other)
}
