use std::fmt;

/// State that is made again when it is needed, with the same bits. Copies and checkpoints leave it out.
#[derive(Default)]
pub(super) struct Transient<T>(pub T);

impl<T: Default> Clone for Transient<T> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<T> fmt::Debug for Transient<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Transient")
    }
}
