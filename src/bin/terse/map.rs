//! `terse map`.

use std::borrow::Cow;
use std::ffi::OsString;

use clap::{Args, Subcommand};
use tersedb::input::Input;
use tersedb::{Datasets, Map, MapBuilder, MapUpdate, Pattern, quoted};

use crate::answers::Answers;
use crate::build::{Build, MoreChanges, Update};
use crate::input_flags::with;
use crate::messages::{Result, Status, example, fail, note};
use crate::queries::{ArgumentKind, Queries};
use crate::source::Named;

const REGEX_HELP: &str =
    "In the syntax of Rust's regex crate. Without it, each line of standard input is a query";

#[derive(Subcommand)]
pub enum Command {
    /// Build a map from a table or from lists of keys, one a line, in place of any dataset of that name
    #[command(after_help = example("map build web.terse words words.tsv --values\n  terse map build web.terse ranked words.tsv --key 1 --score 2"))]
    Build {
        /// Each line is a key, a tab and the value
        #[arg(long)]
        values: bool,
        /// Store the values compressed, each readable alone. Updates and merges keep them so
        #[arg(long)]
        compress: bool,
        #[command(flatten)]
        build: Build,
        #[command(flatten)]
        columns: ColumnFlags,
    },
    /// Remove keys, and add or replace entries
    #[command(after_help = example("map update web.terse words --add words.tsv"))]
    Update {
        /// Each added line is a key, a tab and the value, as it is anyway if the map has values
        #[arg(long)]
        values: bool,
        #[command(flatten)]
        update: Update,
        #[command(flatten)]
        columns: ColumnFlags,
    },
    /// Print a key's value
    #[command(after_help = example("map get web.terse words tea"))]
    Get(OneKey),
    /// Print a key's score
    #[command(after_help = example("map score web.terse ranked tea"))]
    Score(OneKey),
    /// Print the keys with the highest scores among those that start with a prefix, and their scores
    #[command(after_help = example("map top web.terse ranked te --top 3"))]
    #[command(mut_arg("key", |key| key.value_name("PREFIX")))]
    Top {
        #[command(flatten)]
        query: OneKey,
        /// How many keys to print. Ties go to the smaller key
        #[arg(long, value_name = "K", default_value_t = 10)]
        top: usize,
        /// Forgive so many typing errors in the prefix, and print each key's number of them too
        #[arg(long, value_name = "D")]
        distance: Option<u32>,
    },
    /// Print a key's place in byte order, from 0
    #[command(after_help = example("map id web.terse words tea"))]
    Id(OneKey),
    /// Print the key at a place in byte order
    #[command(after_help = example("map key web.terse words 0"))]
    Key {
        #[command(flatten)]
        dataset: Named,
        /// The place, from 0. Without it, each line of standard input is a query
        #[arg(allow_negative_numbers = true)]
        id: Option<OsString>,
    },
    /// Print each byte that can follow a prefix, and the number of keys below it
    #[command(after_help = example("map children web.terse words te"))]
    #[command(mut_arg("key", |key| key.value_name("PREFIX")))]
    Children(OneKey),
    /// Print the entries that start with a prefix
    #[command(after_help = example("map prefix web.terse words te"))]
    #[command(mut_arg("key", |key| key.value_name("PREFIX")))]
    Prefix(OneKey),
    /// Print the entries with FROM <= key < TO
    #[command(after_help = example("map range web.terse words tea ten"))]
    Range {
        #[command(flatten)]
        dataset: Named,
        /// The least key. Without FROM and TO, each line of standard input is a query
        #[arg(allow_hyphen_values = true, requires = "to")]
        from: Option<OsString>,
        /// The key to stop before
        #[arg(allow_hyphen_values = true)]
        to: Option<OsString>,
    },
    /// Print the entries whose key is a prefix of a text, shortest first
    #[command(after_help = example("map prefixes web.terse words teamwork"))]
    #[command(mut_arg("key", |key| key.value_name("TEXT")))]
    Prefixes(OneKey),
    /// Print the nearest entry at or below a key
    #[command(after_help = example("map floor web.terse words teb"))]
    Floor(OneKey),
    /// Print the nearest entry at or above a key
    #[command(after_help = example("map ceiling web.terse words teb"))]
    Ceiling(OneKey),
    /// Print the entries within some edits of a key, in key order
    #[command(after_help = example("map fuzzy web.terse words tean --distance 1"))]
    Fuzzy {
        #[command(flatten)]
        query: OneKey,
        /// The most characters to insert, remove or replace. With long keys it is limited, to a
        /// table of 2^28 cells
        #[arg(long, value_name = "D", default_value_t = 1)]
        distance: u32,
    },
    /// Print the entries whose whole key matches a regular expression, in key order
    #[command(after_help = example("map grep web.terse words te[a-m].*"))]
    #[command(mut_arg("key", |key| key.value_name("REGEX").help(REGEX_HELP)))]
    Grep(OneKey),
}

#[derive(Args)]
#[command(next_help_heading = "Tables")]
pub struct ColumnFlags {
    /// Read a table, with the keys in this column: its name, or its number from 1
    #[arg(long, value_name = "COLUMN")]
    key: Option<String>,
    /// The column of values
    #[arg(long, value_name = "COLUMN")]
    value: Option<String>,
    /// The column of scores, by which `terse map top` ranks the keys
    #[arg(long, value_name = "COLUMN")]
    score: Option<String>,
}

impl ColumnFlags {
    fn for_keys(&self, input: Input) -> Input {
        with(input, self.key.as_deref(), Input::key)
    }

    fn for_entries(&self, input: Input) -> Input {
        with(
            with(self.for_keys(input), self.value.as_deref(), Input::value),
            self.score.as_deref(),
            Input::score,
        )
    }
}

#[derive(Args)]
pub struct OneKey {
    #[command(flatten)]
    dataset: Named,
    /// Any bytes. Without it, each line of standard input is a query
    #[arg(allow_hyphen_values = true)]
    key: Option<OsString>,
}

impl OneKey {
    fn ask(
        self,
        mut answer: impl FnMut(&Map, &[u8], &mut Answers) -> Result<()>,
    ) -> Result<Status> {
        let map = self.dataset.open(Datasets::map)?;
        let queries = Queries::new(&self.dataset, [self.key], [ArgumentKind::Text]);
        if let Some(key) =
            queries.given().find(|key| key.starts_with(b"--") && !map.contains_key(key))
        {
            note(format!("note: {} is no flag, so it is taken as the query", quoted(key)));
        }
        queries.each(|[key], out| answer(&map, key.text, out))
    }
}

impl Command {
    pub fn run(self) -> Result<Status> {
        let mut value = Vec::new();
        match self {
            Self::Build { values, compress, build, columns } => build.run(
                |options| {
                    if compress { MapBuilder::new().with_compression() } else { MapBuilder::new() }
                        .with_options(options)
                },
                |input, builder| columns.for_entries(input).values(values).read_map(builder),
            ),
            Self::Update { values, update, columns } => update.run(
                MoreChanges::NONE,
                |datasets, options| {
                    Ok(MapUpdate::new(&datasets.map(&update.job.name)?).with_options(options))
                },
                |input, changes| columns.for_keys(input).read_map_removals(changes),
                |input, changes| {
                    columns.for_entries(input).values(values).read_map_additions(changes)
                },
            ),
            Self::Get(query) => query.ask(|map, key, out| {
                out.one(map.get_into(key, &mut value).then_some(&value[..]), Answers::bytes)
            }),
            Self::Score(query) => query.ask(|map, key, out| match map.has_scores() {
                true => out.one(map.id(key).and_then(|id| map.score(id)), Answers::weight),
                false => fail("the map has no scores; build it with --score"),
            }),
            Self::Top { query, top, distance } => query.ask(|map, prefix, out| {
                match map.fuzzy_top(prefix, distance.unwrap_or(0), top) {
                    Ok(found) => out.matches(found.into_iter(), |out, found| {
                        out.field("key").name(&found.key);
                        out.field("score").weight(found.score);
                        distance.inspect(|_| out.field("distance").number(found.distance.into()));
                    }),
                    Err(refusal) => out.flush().and(Err(refusal.into())),
                }
            }),
            Self::Id(query) => query.ask(|map, key, out| out.one(map.id(key), Answers::number)),
            Self::Key { dataset, id } => {
                let (map, mut key) = (dataset.open(Datasets::map)?, Vec::new());
                Queries::new(&dataset, [id], [ArgumentKind::Number]).each(|[id], out| {
                    out.one(map.key_into(id.number, &mut key).then_some(&key[..]), Answers::bytes)
                })
            }
            Self::Children(query) => query.ask(children),
            Self::Prefix(query) => {
                query.ask(|map, text, out| out.matches(searched(map).prefix(text), entry(map)))
            }
            Self::Range { dataset, from, to } => {
                let map = dataset.open(Datasets::map)?;
                Queries::new(&dataset, [from, to], [ArgumentKind::Text; 2]).each(
                    |[from, to], out| {
                        out.matches(searched(&map).range(from.text..to.text), entry(&map))
                    },
                )
            }
            Self::Prefixes(query) => {
                query.ask(|map, text, out| out.matches(searched(map).prefixes(text), entry(map)))
            }
            Self::Floor(query) => {
                query.ask(|map, key, out| out.one(searched(map).floor(key), entry(map)))
            }
            Self::Ceiling(query) => {
                query.ask(|map, key, out| out.one(searched(map).ceiling(key), entry(map)))
            }
            Self::Fuzzy { query, distance } => {
                query.ask(|map, key, out| match searched(map).try_fuzzy(key, distance) {
                    Ok(matches) => out.matches(matches, entry(map)),
                    // The answers before a refused query still stand.
                    Err(refusal) => out.flush().and(Err(refusal.into())),
                })
            }
            Self::Grep(query) => query.ask(|map, text, out| match pattern(text) {
                Ok(pattern) => out.matches(searched(map).grep(&pattern), entry(map)),
                Err(refusal) => out.flush().and(Err(refusal)),
            }),
        }
    }
}

fn pattern(text: &[u8]) -> Result<Pattern> {
    match str::from_utf8(text) {
        Ok(text) => Ok(Pattern::new(text)?),
        Err(_) => fail(r"a pattern is UTF-8; write another byte as in (?-u:\xff)"),
    }
}

/// A search of a compressed map would keep the values that it finds, so it goes by the keys alone.
fn searched(map: &Map) -> Cow<'_, Map> {
    if map.is_compressed() { Cow::Owned(map.keys_only()) } else { Cow::Borrowed(map) }
}

/// Writes an entry that was [`searched`] in `map`.
fn entry<K: AsRef<[u8]>>(map: &Map) -> impl FnMut(&mut Answers, (K, &[u8])) {
    let mut decoded = Vec::new();
    move |out, (key, value)| {
        let value =
            if map.is_compressed() && map.get_into(&key, &mut decoded) { &decoded } else { value };
        out.entry(key.as_ref(), map.has_values().then_some(value))
    }
}

fn children(map: &Map, prefix: &[u8], out: &mut Answers) -> Result<()> {
    let mut cursor = map.cursor();
    let children = cursor.descend(prefix).then(|| cursor.children());
    out.list(children, |out, child| {
        out.field("byte").byte(child.label().unwrap_or_default());
        out.field("count").number(child.count());
    })
}
