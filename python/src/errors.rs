//! The library's errors as the exceptions of `tersedb.errors`.

use std::io::ErrorKind::{QuotaExceeded, StorageFull};

use pyo3::prelude::*;
use tersedb::Error;

/// It converts without the GIL, and its class is looked up when it is raised.
pub enum Failure {
    Library(Error),
    Python(PyErr),
}

pub type Result<T, E = Failure> = std::result::Result<T, E>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        let error = match failure {
            Failure::Python(error) => return error,
            Failure::Library(error) => error,
        };
        let class = match &error {
            Error::Io { cause, .. } if matches!(cause.kind(), StorageFull | QuotaExceeded) => {
                "DiskFullError"
            }
            Error::OutOfMemory { .. } => "OutOfMemoryError",
            Error::Io { .. }
            | Error::NotAStore { .. }
            | Error::NotASegment { .. }
            | Error::FileExists { .. } => "FileError",
            Error::Damaged { .. } | Error::Catalog { .. } => "DamagedError",
            Error::Query { .. } => "QueryError",
            Error::TimedOut { .. } => "QueryTimeoutError",
            Error::Busy { .. } => "BusyError",
            Error::Conflict { .. } => "ConflictError",
            Error::NoSuchDataset { .. } => "NoSuchDatasetError",
            Error::NoSuchProperty { .. } => "NoSuchPropertyError",
            Error::BadLine { .. }
            | Error::BadInput { .. }
            | Error::Invalid { .. }
            | Error::WrongKind { .. } => "InputError",
            _ => "Error",
        };
        raise(class, error.to_string())
    }
}

pub fn raise(class: &str, message: String) -> PyErr {
    Python::attach(|py| {
        let made = py
            .import("tersedb.errors")
            .and_then(|errors| errors.call_method1("_from_library", (class, message)));
        made.map_or_else(|error| error, PyErr::from_value)
    })
}
