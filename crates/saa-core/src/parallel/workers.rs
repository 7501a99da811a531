//! The one place where work is spread over threads and ranks.

use super::{Chunks, Cluster};
use crate::{Error, Failure};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The numbers that one wave of chunks may hold, which keeps memory constant in N.
const WAVE_ENTRIES: usize = 1 << 19;
/// A lone worker waits for nobody, so it merges its summaries while they are in the cache.
const LONE_WAVE_ENTRIES: usize = 1 << 12;
const WAVE_CHUNKS: usize = 1024;
/// Work shorter than this is done before a sleeping thread would wake.
const WORTH_THREADS: Duration = Duration::from_micros(60);
/// Turns the time of a wave on threads into a guess of its time on one.
const USUAL_SPEEDUP: f64 = 1.5;

/// Computes the summary of one chunk, into zeros.
pub(crate) type Summarise<'a> = dyn Fn(Range<usize>, &mut [f64]) -> Result<(), Failure> + Sync + 'a;
/// Takes the summary of the chunk with this index and these samples.
pub(crate) type Merge<'a> = dyn FnMut(usize, Range<usize>, &[f64]) + 'a;
/// Fills the slot with this index.
type Fill<'a> = dyn Fn((usize, &mut [f64])) + Sync + 'a;
/// The failed chunk of the lowest index so far.
type FirstFailure = Mutex<Option<(usize, Failure)>>;

/// Samples to summarise chunk by chunk.
pub(crate) struct Job {
    pub chunks: Chunks,
    pub samples: Range<usize>,
    /// The numbers in a chunk's summary.
    pub width: usize,
    /// The evaluations that one sample takes.
    pub effort: f64,
}

/// Threads and ranks, with the buffers that they reuse.
pub(crate) struct Workers {
    #[cfg(feature = "rayon")]
    pool: Option<rayon::ThreadPool>,
    threads: usize,
    cluster: Option<Arc<dyn Cluster>>,
    mine: Vec<f64>,
    gathered: Vec<f64>,
    /// Seconds per entry of work in the last wave. It decides only whether threads are used.
    pace: f64,
}

impl Workers {
    /// Starts this many threads, or for 0 uses rayon's current pool.
    pub fn new(threads: usize, cluster: Option<Arc<dyn Cluster>>) -> Result<Self, Error> {
        #[cfg(feature = "rayon")]
        let (pool, threads) = match threads {
            0 => (None, rayon::current_num_threads()),
            1 => (None, 1),
            threads => {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
                (Some(pool.map_err(|cause| Error::new("threads", cause))?), threads)
            }
        };
        #[cfg(not(feature = "rayon"))]
        let threads = threads.min(1);
        Ok(Self {
            #[cfg(feature = "rayon")]
            pool,
            threads,
            cluster,
            mine: Vec::new(),
            gathered: Vec::new(),
            pace: f64::INFINITY,
        })
    }

    /// Summarises each chunk, and merges the summaries in the order of the chunks. So the result has
    /// the same bits on any number of threads and ranks, and a failure is that of the first failing
    /// chunk.
    pub fn reduce(
        &mut self,
        Job { chunks, samples, width, effort }: Job,
        summarise: &Summarise,
        merge: &mut Merge,
    ) -> Result<(), Failure> {
        let (rank, ranks) = self.cluster.as_ref().map_or((0, 1), |c| (c.rank(), c.size()));
        // Every rank must cut the same waves, and ranks may differ in their threads.
        let least = if ranks > 1 { 2 } else { self.threads };
        let entries = if least == 1 { LONE_WAVE_ENTRIES } else { WAVE_ENTRIES };
        let wave_length = (entries / width).min(WAVE_CHUNKS).max(least).max(1) * ranks;
        let Range { start: first, end } = chunks.holding(&samples);
        for start in (first..end).step_by(wave_length) {
            let wave = start..end.min(start + wave_length);
            let slots = wave.len().div_ceil(ranks);
            let my_first = start + (rank + ranks - start % ranks) % ranks;
            let failure = FirstFailure::default();
            let fill = |(slot, summary): (usize, &mut [f64])| {
                let chunk = my_first + slot * ranks;
                let earliest =
                    |failure: &Option<(usize, _)>| failure.as_ref().is_none_or(|f| chunk < f.0);
                if chunk < wave.end && earliest(&lock(&failure)) {
                    summary.fill(0.0);
                    if let Err(error) = summarise(chunks.part(chunk, &samples), summary) {
                        let mut failure = lock(&failure);
                        if earliest(&failure) {
                            *failure = Some((chunk, error));
                        }
                    }
                }
            };
            let span = chunks.part(wave.end - 1, &samples).end - chunks.part(start, &samples).start;
            self.fill_slots(slots, width, span as f64 * effort, &fill);
            let summaries =
                self.share(failure.into_inner().unwrap_or_else(PoisonError::into_inner))?;
            for chunk in wave {
                let offset = chunk % ranks * (slots * width + 1) + (chunk - start) / ranks * width;
                merge(chunk, chunks.part(chunk, &samples), &summaries[offset..][..width]);
            }
        }
        Ok(())
    }

    /// Gives every rank the failure of the first one that has any, so that all decide alike.
    pub fn agree(&mut self, outcome: Result<(), Failure>) -> Result<(), Failure> {
        let Some(rank) = self.cluster.as_ref().map(|cluster| cluster.rank()) else {
            return outcome;
        };
        self.mine.resize(1, 0.0);
        self.share(outcome.err().map(|failure| (rank, failure))).map(drop)
    }

    fn fill_slots(&mut self, slots: usize, width: usize, effort: f64, fill: &Fill) {
        // The last entry tells the other ranks about a failure.
        self.mine.resize(slots * width + 1, 0.0);
        let summaries = &mut self.mine[..slots * width];
        let parallel =
            self.threads > 1 && slots > 1 && self.pace * effort > WORTH_THREADS.as_secs_f64();
        let clock = (self.threads > 1).then(Instant::now);
        match parallel {
            #[cfg(feature = "rayon")]
            true => {
                // Chunks grow along the wave, so they are handed out one at a time.
                let queue = Mutex::new(summaries.chunks_mut(width).enumerate());
                let next = || lock(&queue).next();
                let drain = || std::iter::from_fn(next).for_each(|slot| fill_apart(fill, slot));
                let helpers = self.threads.min(slots) - 1;
                match &self.pool {
                    Some(pool) => {
                        pool.in_place_scope(|scope| spawn_and_join(scope, helpers, &drain))
                    }
                    None => rayon::in_place_scope(|scope| spawn_and_join(scope, helpers, &drain)),
                }
            }
            _ => summaries.chunks_mut(width).enumerate().for_each(fill),
        }
        if let Some(clock) = clock {
            self.pace =
                clock.elapsed().as_secs_f64() / effort * if parallel { USUAL_SPEEDUP } else { 1.0 };
        }
    }

    /// The summaries of all ranks, or the first failure of any, on every rank.
    fn share(&mut self, failure: Option<(usize, Failure)>) -> Result<&[f64], Failure> {
        let Some(cluster) = &self.cluster else {
            return failure.map_or(Ok(&self.mine), |(_, failure)| Err(failure));
        };
        let length = self.mine.len();
        self.mine[length - 1] = failure.as_ref().map_or(f64::INFINITY, |(chunk, _)| *chunk as f64);
        self.gathered.resize(length * cluster.size(), 0.0);
        cluster.all_gather(&self.mine, &mut self.gathered)?;
        let first =
            self.gathered.chunks(length).map(|rank| rank[length - 1]).fold(f64::INFINITY, f64::min);
        if first.is_infinite() {
            return Ok(&self.gathered);
        }
        let root = first as usize % cluster.size();
        let own = failure.filter(|_| root == cluster.rank()).map(|(_, failure)| failure);
        let mut message = own.as_ref().map(Failure::to_string).unwrap_or_default().into_bytes();
        cluster.broadcast(root, &mut message)?;
        Err(own.unwrap_or_else(|| Failure::new(String::from_utf8_lossy(&message))))
    }
}

/// Fills a short slot by way of this thread's own memory. Neighbouring slots share cache lines, which
/// two threads would otherwise take from each other at every sample.
#[cfg(feature = "rayon")]
fn fill_apart(fill: &Fill, (slot, summary): (usize, &mut [f64])) {
    const SHORT: usize = 1 << 14;
    if summary.len() > SHORT {
        return fill((slot, summary));
    }
    saa_linalg::with_scratch(summary.len(), |own| {
        fill((slot, own));
        summary.copy_from_slice(own);
    });
}

/// Runs `work` on this thread and on `helpers` others.
#[cfg(feature = "rayon")]
fn spawn_and_join<'s>(scope: &rayon::Scope<'s>, helpers: usize, work: &'s (dyn Fn() + Sync)) {
    (0..helpers).for_each(|_| scope.spawn(move |_| work()));
    work();
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
