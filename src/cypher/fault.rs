//! What stops a query, and where in its text.

use crate::error::{Error, escaped};

/// Some bytes of the query. All are equal, so that expressions compare by what they say.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TextRange(pub u32, pub u32);

impl PartialEq for TextRange {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl TextRange {
    pub fn of(self, text: &str) -> &str {
        text.get(self.0 as usize..self.1 as usize).unwrap_or_default()
    }
}

pub(super) type Flow<T = ()> = Result<T, Halt>;

/// An error, or without one, the word that no more rows are wanted.
#[derive(Debug)]
pub(super) struct Halt(Option<Box<(Error, Option<TextRange>)>>);

impl Halt {
    pub const ENOUGH: Self = Self(None);

    #[cold]
    pub fn new(problem: impl Into<String>) -> Self {
        Error::invalid(problem).into()
    }

    /// Gives it a place, unless it has one.
    #[cold]
    pub fn at(mut self, range: TextRange) -> Self {
        self.0.iter_mut().for_each(|fault| _ = fault.1.get_or_insert(range));
        self
    }

    /// Lets only an error through.
    #[inline]
    pub fn unless_enough(flow: Flow) -> Flow {
        flow.or_else(|halt| if halt.0.is_some() { Err(halt) } else { Ok(()) })
    }

    pub fn into_error(self, text: &str) -> Error {
        const SHOWN: usize = 60;
        let (problem, start) = match self.0.map_or((Error::Cancelled, None), |fault| *fault) {
            (Error::Invalid { problem }, Some(range)) => {
                (problem, text.floor_char_boundary(range.0 as usize))
            }
            (error, _) => return error,
        };
        let (before, after) = text.split_at(start);
        let own = before.rsplit('\n').next().unwrap_or_default();
        let shown = |text: &str| escaped(text.replace(['\t', '\r'], " ").as_bytes());
        let (column, rest) = (own.chars().count(), after.lines().next().unwrap_or_default());
        let head = shown(&String::from_iter(own.chars().skip(column.saturating_sub(SHOWN))));
        let tail = shown(&String::from_iter(rest.chars().take(SHOWN)));
        let excerpt = format!("  {head}{tail}\n  {}^", " ".repeat(head.chars().count()));
        Error::Query {
            problem,
            line: before.matches('\n').count() as u64 + 1,
            column: column as u64 + 1,
            excerpt,
        }
    }
}

impl From<Error> for Halt {
    #[cold]
    fn from(error: Error) -> Self {
        Self(Some(Box::new((error, None))))
    }
}

pub(super) fn refuse<T>(range: TextRange, problem: impl Into<String>) -> Flow<T> {
    Err(Halt::new(problem).at(range))
}

/// `; did you mean …?` with the nearest of the `known` names, if one is near.
pub(super) fn suggestion(name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const LONGEST: usize = 100;
    let lower = name.to_lowercase();
    let near = known.into_iter().filter(|_| name.len() <= LONGEST).map(|other| {
        (
            strsim::damerau_levenshtein(&lower, &other.as_ref().to_lowercase()),
            other.as_ref().to_owned(),
        )
    });
    let nearest = near.min().filter(|(distance, _)| *distance <= (name.len() + 1) / 3);
    nearest.map_or(String::new(), |(_, other)| format!("; did you mean {}?", named(&other)))
}

pub(super) fn named(name: &str) -> String {
    format!("`{}`", escaped(&name.as_bytes()[..name.floor_char_boundary(100)]))
}
