//! The errors that refuse a file as a whole.

use std::io;
use std::path::Path;

use crate::error::{Cause, Error};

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
