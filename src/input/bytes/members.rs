//! Which member of an archive to read.

use std::io;

use super::refusal::Undecodable;
use crate::error::quoted;

const MEMBER_LIMIT: usize = 100_000;
const SHOWN: usize = 20;

/// What describes data, by the start of its name or by its extension. KONECT has the last three starts.
const OTHER_STARTS: [&str; 10] =
    [".", "_", "readme", "license", "licence", "copying", "citation", "meta.", "ent.", "rel."];
const OTHER_ENDS: [&str; 10] =
    [".md", ".pdf", ".html", ".htm", ".bib", ".png", ".jpg", ".md5", ".sha256", "thumbs.db"];

/// Looks at an archive's files one at a time. Exactly one must be wanted.
pub(super) struct MemberChoice {
    asked: Option<String>,
    count: usize,
    /// The first few of all, and of those that are wanted.
    names: Vec<String>,
    wanted: Vec<String>,
}

impl MemberChoice {
    pub fn new(asked: Option<String>) -> Self {
        Self { asked, count: 0, names: Vec::new(), wanted: Vec::new() }
    }

    /// Whether this is the first member that is wanted.
    pub fn takes(&mut self, path: &str) -> io::Result<bool> {
        self.count += 1;
        if self.count > MEMBER_LIMIT {
            return Err(Undecodable::io(format!(
                "the limit is {MEMBER_LIMIT} members; unpack it first"
            )));
        }
        let path = path.trim_start_matches("./");
        let name = path.rsplit('/').next().unwrap_or(path);
        let is_wanted = match &self.asked {
            Some(asked) => {
                asked.trim_start_matches("./") == path
                    || [name, name.trim_end_matches(".npy")].contains(&&asked[..])
            }
            None => {
                let name = name.to_ascii_lowercase();
                !(OTHER_STARTS.iter().any(|start| name.starts_with(start))
                    || OTHER_ENDS.iter().any(|end| name.ends_with(end)))
            }
        };
        for (list, belongs) in [(&mut self.names, true), (&mut self.wanted, is_wanted)] {
            list.extend((belongs && list.len() <= SHOWN).then(|| quoted(path.as_bytes())));
        }
        Ok(is_wanted && self.wanted.len() == 1)
    }

    pub fn finish(self) -> io::Result<()> {
        let (problem, names) = match (self.wanted.len(), &self.asked) {
            (1, _) => return Ok(()),
            (0, _) if self.names.is_empty() => return Err(Undecodable::io("it holds nothing")),
            (0, Some(asked)) => {
                (format!("it has no member {}", quoted(asked.as_bytes())), self.names)
            }
            (0, None) => ("no member looks like data".to_owned(), self.names),
            _ => ("several members could be meant".to_owned(), self.wanted),
        };
        let (shown, more) = (names[..names.len().min(SHOWN)].join(", "), names.len() > SHOWN);
        let more = if more { " and more" } else { "" };
        Err(Undecodable::io(format!("{problem}; `Input::member` picks one of {shown}{more}")))
    }
}
