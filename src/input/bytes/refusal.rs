//! The errors that refuse a file as a whole.

use std::io;
use std::iter::successors;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use crate::error::{Cause, Error, Result, escaped};

pub(crate) fn bad_input(path: &Path, problem: impl Into<String>) -> Error {
    Error::BadInput { path: path.to_owned(), problem: problem.into(), cause: None }
}

/// A decoder's complaint about the bytes. It passes through `Read` inside an `io::Error`.
#[derive(Debug, thiserror::Error)]
#[error("{problem}")]
pub(crate) struct Undecodable {
    pub problem: String,
    /// The decoder's own error.
    #[source]
    pub cause: Option<Cause>,
}

impl Undecodable {
    pub fn io(problem: impl Into<String>) -> io::Error {
        io::Error::other(Self { problem: problem.into(), cause: None })
    }

    pub fn damage(what: &str, cause: impl Into<Cause>) -> Self {
        let cause = cause.into();
        let why = escaped(cause.to_string().as_bytes());
        Self { problem: format!("the {what} is cut short or damaged ({why})"), cause: Some(cause) }
    }

    /// Names the format in a decoder's error. Those of the system and of earlier decoders pass.
    pub fn naming(what: &str, cause: io::Error) -> io::Error {
        let is_ours = cause.get_ref().is_some_and(|inner| inner.is::<Self>());
        if is_ours || cause.raw_os_error().is_some() || cause.kind() == io::ErrorKind::Interrupted {
            return cause;
        }
        io::Error::other(Self::damage(what, cause))
    }

    pub fn in_file(self, path: &Path) -> Error {
        Error::BadInput { path: path.to_owned(), problem: self.problem, cause: self.cause }
    }
}

/// Tells a failure of the system from a complaint about the bytes.
pub(crate) fn read_error(path: &Path, cause: io::Error) -> Error {
    match cause.downcast::<Undecodable>() {
        Ok(undecodable) => undecodable.in_file(path),
        // A caller's stream may be a decoder too.
        Err(cause) if cause.kind() == io::ErrorKind::Other => {
            Undecodable { problem: cause.to_string(), cause: Some(Box::new(cause)) }.in_file(path)
        }
        Err(cause) => Error::Io { action: "read", path: path.to_owned(), cause },
    }
}

/// As `read_error`, for a parser whose buffer holds one token.
pub(crate) fn token_error(path: &Path, cause: io::Error) -> Error {
    match cause.kind() == io::ErrorKind::OutOfMemory && cause.raw_os_error().is_none() {
        true => bad_input(path, "a string or a name passes the limit of 16 MiB"),
        false => read_error(path, cause),
    }
}

/// A limit of ours that a file passes, however sound it is. It may lie within a decoder's error.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct PastLimit(pub String);

/// Runs another crate's decoder, whose panics on damaged bytes become errors too.
pub(crate) fn decoded<T, E: Into<Cause>>(
    path: &Path,
    what: &str,
    decode: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    let cause = match catch_unwind(AssertUnwindSafe(decode)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(cause)) => cause.into(),
        Err(_) => "its decoder gave up".into(),
    };
    let mut causes = successors(Some(&*cause as &dyn std::error::Error), |one| one.source());
    Err(match causes.find_map(|one| one.downcast_ref::<PastLimit>()) {
        Some(limit) => bad_input(path, format!("the {what} passes a limit: {limit}")),
        None => Undecodable::damage(what, cause).in_file(path),
    })
}

/// Refuses what would unpack to far more than any data does. That is the mark of a bomb.
pub(crate) fn check_expansion(packed: u64, unpacked: u64) -> Result<(), PastLimit> {
    const ALWAYS_TAKEN: u64 = 64 << 20;
    const RATIO: u64 = 250;
    if unpacked <= ALWAYS_TAKEN.max(packed.saturating_mul(RATIO)) {
        return Ok(());
    }
    Err(PastLimit(format!(
        "{packed} bytes claim to unpack to {unpacked}, and past 64 MiB the limit is {RATIO} times"
    )))
}

/// `$read` if its cargo feature is on, and else an error that names the feature.
macro_rules! with_feature {
    ($feature:literal, $what:expr, $path:expr, $read:expr) => {{
        #[cfg(feature = $feature)]
        let outcome = $read;
        #[cfg(not(feature = $feature))]
        let outcome = Err(bad_input(
            $path,
            format!("reading {} needs the feature `{}` of tersedb", $what, $feature),
        ));
        outcome
    }};
}
pub(crate) use with_feature;
