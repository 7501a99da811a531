use crate::statistics::BATCHES;
use std::ops::Range;

/// The fixed division of the sample indices into chunks, the unit of threads, ranks and sums.
///
/// Chunks start small and double after each round of 16, up to a largest size. So a small sample
/// still spreads over the workers, and a prefix of 2ᵏ samples splits into 16 equal batches.
/// Of r ranks, rank `chunk % r` evaluates a chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chunks {
    smallest: usize,
    largest: usize,
}

impl Chunks {
    pub(crate) const DEFAULT_SIZE: usize = 256;
    /// The largest chunk is this many times the smallest.
    const GROWTH: usize = 256;
    const MAX_SIZE: usize = 1 << 24;

    /// Chunks of up to `largest` samples that never split a `unit`. Both round to powers of two.
    pub fn new(largest: usize, unit: usize) -> Self {
        let unit = unit.clamp(1, Self::MAX_SIZE).next_power_of_two();
        let largest = largest.clamp(unit, Self::MAX_SIZE).next_power_of_two();
        Self { smallest: (largest / Self::GROWTH).max(unit), largest }
    }

    /// The length of the longest chunk.
    pub fn largest(self) -> usize {
        self.largest
    }

    /// The chunk that holds a sample.
    pub fn index_of(self, sample: usize) -> usize {
        let doublings =
            ((sample / BATCHES).clamp(self.smallest, self.largest) / self.smallest).ilog2();
        BATCHES * doublings as usize + sample / (self.smallest << doublings)
    }

    /// The first sample of a chunk.
    pub fn start(self, chunk: usize) -> usize {
        let most = (self.largest / self.smallest).ilog2() as usize;
        let doublings = (chunk / BATCHES).saturating_sub(1).min(most);
        (chunk - BATCHES * doublings) * (self.smallest << doublings)
    }

    /// The part of `samples` that lies in a chunk.
    pub fn part(self, chunk: usize, samples: &Range<usize>) -> Range<usize> {
        self.start(chunk).max(samples.start)..self.start(chunk + 1).min(samples.end)
    }

    /// The chunks that hold some of `samples`.
    pub fn holding(self, samples: &Range<usize>) -> Range<usize> {
        if samples.is_empty() {
            return 0..0;
        }
        self.index_of(samples.start)..self.index_of(samples.end - 1) + 1
    }

    /// `samples`, cut where the chunks end.
    pub fn parts(self, samples: Range<usize>) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.holding(&samples).map(move |chunk| self.part(chunk, &samples))
    }

    /// This many `parts` of some `samples`, as equal as whole units allow.
    pub(crate) fn dividing(samples: usize, parts: usize, unit: usize) -> Self {
        let size = samples.div_ceil(parts).next_multiple_of(unit);
        Self { smallest: size, largest: size }
    }

    /// Equal ranges of at least `length` samples, each made of whole chunks: a chunk starts at a
    /// multiple of its size, which is a power of two.
    pub(crate) fn joined(self, length: usize) -> Self {
        Self::new(length, length.max(self.largest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joined_ranges_end_where_chunks_do() {
        for chunks in [Chunks::new(1, 1), Chunks::new(256, 2), Chunks::new(3000, 1)] {
            for joined in [0, 100, 5000].map(|length| chunks.joined(length)) {
                for end in (0..100).map(|range| joined.start(range)) {
                    assert_eq!(chunks.start(chunks.index_of(end)), end);
                }
            }
        }
    }

    #[test]
    fn every_sample_lies_in_its_chunk() {
        for chunks in [Chunks::new(1, 1), Chunks::new(256, 2), Chunks::new(3000, 1)] {
            for sample in 0..100_000 {
                let chunk = chunks.index_of(sample);
                assert!((chunks.start(chunk)..chunks.start(chunk + 1)).contains(&sample));
            }
        }
    }
}
