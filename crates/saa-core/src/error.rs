use std::fmt;
use std::sync::Arc;

/// Why a run could not start.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{argument}: {cause}")]
#[non_exhaustive]
pub struct Error {
    /// The argument at fault.
    pub argument: &'static str,
    /// What is wrong with it, with the numbers.
    pub cause: String,
}

impl Error {
    #[doc(hidden)]
    pub fn new(argument: &'static str, cause: impl fmt::Display) -> Self {
        Self { argument, cause: cause.to_string() }
    }
}

/// Blames `argument` unless `holds`.
pub fn check(holds: bool, argument: &'static str, cause: fmt::Arguments<'_>) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::new(argument, cause)) }
}

/// Requires `expected` entries.
pub fn check_length(argument: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    check(
        found == expected,
        argument,
        format_args!("has {found} entries, but {expected} are needed"),
    )
}

/// Requires `expected` entries, all finite.
pub fn check_finite(argument: &'static str, values: &[f64], expected: usize) -> Result<(), Error> {
    check_length(argument, values.len(), expected)?;
    match values.iter().position(|v| !v.is_finite()) {
        Some(i) => Err(Error::new(argument, format_args!("entry {i} is {}", values[i]))),
        None => Ok(()),
    }
}

/// An error of the user's objective. It ends the run, and comes back in [`Stop::Failed`].
///
/// Any error type converts with `?`. To make the solver step back from a point instead, give NaN
/// as the value.
///
/// [`Stop::Failed`]: crate::Stop::Failed
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Failure {
    message: String,
    #[cfg_attr(feature = "serde", serde(skip))]
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Failure {
    /// A failure that is only a message.
    pub fn new(message: impl fmt::Display) -> Self {
        Self { message: message.to_string(), source: None }
    }

    /// The original error, if it has this type and arose in this process.
    pub fn downcast_ref<E: std::error::Error + 'static>(&self) -> Option<&E> {
        self.source.as_ref()?.downcast_ref()
    }
}

impl<E: std::error::Error + Send + Sync + 'static> From<E> for Failure {
    fn from(error: E) -> Self {
        Self { message: error.to_string(), source: Some(Arc::new(error)) }
    }
}

impl PartialEq for Failure {
    fn eq(&self, other: &Self) -> bool {
        self.message == other.message
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
