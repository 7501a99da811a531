//! What crosses between the languages when something goes wrong.

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use saa_core::{Error, Failure};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

/// Bad input, as Python spells it.
pub fn refusal(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

/// The entry of `choices` that `argument` names.
pub fn choose<T: Copy>(argument: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let chosen = choices.iter().find(|(own, _)| *own == name);
    chosen.map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<String> = choices.iter().map(|(own, _)| format!("'{own}'")).collect();
        refusal(format!("{argument}: is '{name}', but must be one of {}", names.join(", ")))
    })
}

/// A value as bytes, which Python can pickle.
pub fn encode(value: &impl Serialize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).map_err(|cause| Error::new("state", cause))?;
    Ok(bytes)
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Error> {
    ciborium::from_reader(bytes).map_err(|cause| Error::new("state", cause))
}

/// Works without the GIL. A panic becomes an ordinary exception, which PyO3's own is not.
pub fn detached<T: Send>(py: Python, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
    py.detach(|| catch_unwind(AssertUnwindSafe(work))).unwrap_or_else(|panic| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let message = formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
        Err(PyRuntimeError::new_err(format!("a bug in saaopt, please report it: {message}")))
    })
}

/// The first exception from any Python code that a job has called.
///
/// It is kept aside, whatever the library makes of the failure, and no Python code runs after it.
#[derive(Clone, Default)]
pub struct Raised(Arc<OnceLock<PyErr>>);

impl Raised {
    /// Calls into Python, unless an earlier call has raised.
    pub fn call<T>(&self, call: impl FnOnce(Python) -> PyResult<T>) -> Result<T, Failure> {
        let error = match self.0.get() {
            Some(earlier) => earlier,
            None => match Python::attach(call) {
                Ok(value) => return Ok(value),
                Err(error) => self.0.get_or_init(|| error),
            },
        };
        Err(Failure::new(error))
    }

    pub fn happened(&self) -> bool {
        self.0.get().is_some()
    }

    /// The exception, with its traceback.
    pub fn exception(&self, py: Python) -> Option<Py<PyAny>> {
        self.0.get().map(|error| error.clone_ref(py).into_value(py).into_any())
    }

    /// The exception if there was one, since it is the cause of any other error; else `outcome`.
    pub fn or<T>(&self, py: Python, outcome: PyResult<T>) -> PyResult<T> {
        self.0.get().map_or(outcome, |error| Err(error.clone_ref(py)))
    }
}
