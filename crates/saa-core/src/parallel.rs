//! How samples are divided among threads and processes, for those who bring their own transport or
//! keep only one process's share of the data.

mod chunks;
mod cluster;
mod workers;

pub use chunks::Chunks;
pub use cluster::Cluster;
pub(crate) use workers::{Job, Merge, Summarise, Workers};
