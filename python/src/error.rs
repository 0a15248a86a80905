//! Hornet's errors as the exceptions of `hornet_gdl.errors`.

use std::fmt;

use hornet::{Diagnostic, ErrorKind};
use pyo3::prelude::*;
use serde_json::{Value, json};

pub(crate) type Result<T> = std::result::Result<T, Error>;

#[derive(Debug)]
pub(crate) enum Error {
    Hornet(hornet::Error),
    Python(PyErr),
}

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Self {
        hornet::Error::new(ErrorKind::Input, message).into()
    }
}

impl From<hornet::Error> for Error {
    fn from(error: hornet::Error) -> Self {
        Self::Hornet(error)
    }
}

impl From<PyErr> for Error {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::input(error.to_string())
    }
}

/// An exception from a user's code, on its way through the library.
#[derive(Debug)]
struct Raised(PyErr);

impl fmt::Display for Raised {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Raised {}

impl From<Error> for hornet::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Hornet(error) => error,
            Error::Python(error) => Self::new(ErrorKind::Input, error.to_string()).with_source(Raised(error)),
        }
    }
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Python(error) => error,
            Error::Hornet(error) => {
                Python::attach(|py| exception(py, &error).unwrap_or_else(|failure| failure))
            }
        }
    }
}

fn exception(py: Python<'_>, error: &hornet::Error) -> PyResult<PyErr> {
    if let Some(Raised(original)) = std::error::Error::source(error).and_then(|cause| cause.downcast_ref()) {
        return Ok(original.clone_ref(py));
    }
    let class = match error.kind() {
        ErrorKind::Io => "FileError",
        ErrorKind::Rules => "RulesError",
        ErrorKind::IllegalMove => "IllegalMoveError",
        ErrorKind::Input | ErrorKind::OtherGame => "InputError",
        ErrorKind::Unsupported => "UnsupportedError",
        ErrorKind::Limit(_) => "LimitError",
        _ => "Error",
    };
    let arguments = (class, error.to_string(), diagnostics_json(error.diagnostics()));
    Ok(PyErr::from_value(py.import("hornet_gdl.errors")?.call_method1("_from_core", arguments)?))
}

pub(crate) fn diagnostics_json(diagnostics: &[Diagnostic]) -> String {
    let entry = |it: &Diagnostic| {
        json!({
            "severity": it.severity().to_string(),
            "code": it.code(),
            "message": it.message(),
            "file": it.source().name(),
            "line": it.line(),
            "column": it.column(),
            "hint": it.hint(),
        })
    };
    Value::from_iter(diagnostics.iter().map(entry)).to_string()
}
