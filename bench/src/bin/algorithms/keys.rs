//! Regular expressions beside fst, with a dense DFA of the same pattern. Compiling is not timed.

use anyhow::Result;
use fst::{IntoStreamer, Streamer};
use regex_automata::dfa::{Automaton, dense};
use regex_automata::util::primitives::StateID;
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};
use tersedb::{MapBuilder, Pattern};
use tersedb_bench::{Race, Table, geometric_mean, read_file, short_name};

/// Each is put after the prefix that most keys share, as URLs do.
const PATTERNS: [&str; 6] = [
    ".*ing",
    ".*[0-9].*a",
    "[A-Za-z]+",
    "..[aeiouのる].?.?",
    "(?i)(pre|con|あ|大).*(s|る)",
    "[B-Db-dか][aeiouい][nrlし][a-zるい]{1,3}",
];

pub fn table(paths: &[String]) -> Result<Table> {
    let mut table = Table::new(
        &[
            &["Time over fst's"],
            &PATTERNS
                .map(|text| format!("`{}`", text.replace('|', "\\|")))
                .each_ref()
                .map(String::as_str)[..],
            &["geometric mean"],
        ]
        .concat(),
    );
    for path in paths {
        let text = read_file(path.as_ref())?;
        let mut keys =
            Vec::from_iter(text.split(|&byte| byte == b'\n').filter(|key| !key.is_empty()));
        keys.sort_unstable();
        keys.dedup();
        let mut map = MapBuilder::new();
        keys.iter().try_for_each(|key| map.insert_key(key))?;
        let map = map.build()?;
        let set = fst::Set::from_iter(&keys)?;
        let shared =
            keys[keys.len() / 10].iter().zip(keys[keys.len() * 9 / 10]).take_while(|(a, b)| a == b);
        let prefix = String::from_iter(
            shared.map_while(|(&byte, _)| byte.is_ascii().then(|| format!("\\x{byte:02x}"))),
        );
        let mut ratios = Vec::new();
        for text in PATTERNS.map(|text| format!("{prefix}{text}")) {
            let (pattern, dfa) = (Pattern::new(&text)?, WholeKey::new(&text)?);
            let theirs = |_: &()| {
                let (mut stream, mut bytes) = (set.search(&dfa).into_stream(), 0);
                while let Some(key) = stream.next() {
                    bytes += key.len() as u64;
                }
                bytes
            };
            let ours = |_: &()| {
                let (mut matches, mut bytes) = (map.grep(&pattern), 0);
                while let Some((key, _)) = matches.next_ref() {
                    bytes += key.len() as u64;
                }
                bytes
            };
            let times = Race::new(&[(); 3]).each("tersedb", ours).each("fst", theirs).run()?;
            ratios.push(times[0] / times[1]);
        }
        ratios.push(geometric_mean(ratios.clone()));
        table.row(&short_name(path.as_ref()), ratios.iter().map(|ratio| format!("{ratio:.2}")));
    }
    Ok(table)
}

struct WholeKey(dense::DFA<Vec<u32>>, StateID);

impl WholeKey {
    fn new(text: &str) -> Result<Self> {
        let all = dense::Config::new().match_kind(MatchKind::All);
        let dfa = dense::Builder::new().configure(all).build(&format!("(?:{text})$"))?;
        let start = dfa.start_state(&start::Config::new().anchored(Anchored::Yes))?;
        Ok(Self(dfa, start))
    }
}

impl fst::Automaton for WholeKey {
    type State = StateID;

    fn start(&self) -> StateID {
        self.1
    }

    #[inline]
    fn is_match(&self, state: &StateID) -> bool {
        self.0.is_match_state(self.0.next_eoi_state(*state))
    }

    #[inline]
    fn can_match(&self, state: &StateID) -> bool {
        !self.0.is_dead_state(*state)
    }

    #[inline]
    fn accept(&self, state: &StateID, byte: u8) -> StateID {
        self.0.next_state(*state, byte)
    }
}
