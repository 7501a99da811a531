//! Scrambled Sobol points, their quantiles, and the keeping of people's draws.

use super::lanes::{LANES, Lanes, lanes, prefetch};
use crate::simd::{Kernel, dispatch, normal_quantile};
use saa_core::Draw;
use std::sync::OnceLock;

/// The dimensions that the Sobol tables have.
pub(super) const MAX_DIMENSIONS: usize = sobol_burley::NUM_DIMENSIONS as usize;
/// The points that they have. Further ones come from a new scramble.
const SEQUENCE: usize = 1 << 16;
/// The points lie on a grid of 2⁻²³, and move to the middle of their cells.
const HALF_CELL: f64 = 1.0 / (1 << 24) as f64;
/// Draws are kept up to 2 GiB, and beyond that computed anew for every evaluation.
const MAX_KEPT: usize = 1 << 28;

/// Writes `count` Owen-scrambled Sobol points, a whole number of blocks. A block has `stride`
/// entries, of which the first `dimensions` are the coordinates.
pub(super) fn sobol(
    count: usize,
    dimensions: usize,
    stride: usize,
    mut scramble: Draw,
    blocks: &mut Vec<Lanes>,
) {
    blocks.resize(count / LANES * stride, Lanes::ZERO);
    for sequence in blocks.chunks_mut(SEQUENCE / LANES * stride) {
        let seed = scramble.bits() as u32;
        for (first, block) in (0..).step_by(LANES).zip(sequence.chunks_mut(stride)) {
            for (set, coordinates) in (0..).zip(block[..dimensions].chunks_mut(4)) {
                for (lane, index) in (first..).take(LANES).enumerate() {
                    let point = sobol_burley::sample_4d(index, set, seed);
                    for (coordinate, level) in coordinates.iter_mut().zip(point) {
                        coordinate.0[lane] = f64::from(level) + HALF_CELL;
                    }
                }
            }
        }
    }
}

/// Replaces levels by their standard normal quantiles.
pub(super) fn to_normals(blocks: &mut [Lanes]) {
    struct Quantiles<'a>(&'a mut [Lanes]);
    impl Kernel for Quantiles<'_> {
        #[inline(always)]
        fn run<const FUSED: bool>(self) {
            for block in self.0 {
                *block = lanes!(|lane| normal_quantile::<FUSED>(block.0[lane]));
            }
        }
    }
    dispatch(Quantiles(blocks));
}

/// Each person's draws, computed by whichever thread first needs them.
pub(super) struct Store(Vec<OnceLock<Vec<Lanes>>>);

impl Store {
    /// For draws of this many `numbers` in all.
    pub fn new(people: usize, numbers: usize) -> Self {
        let kept = if numbers <= MAX_KEPT { people } else { 0 };
        Self((0..kept).map(|_| OnceLock::new()).collect())
    }

    pub fn keeps(&self) -> bool {
        !self.0.is_empty()
    }

    /// Prefetches the first `count` entries of a person, if they have been computed.
    pub fn announce(&self, person: usize, count: usize) {
        if let Some(blocks) = self.0.get(person).and_then(OnceLock::get) {
            prefetch(&blocks[..count.min(blocks.len())]);
        }
    }

    pub fn get<'a>(
        &'a self,
        person: usize,
        spare: &'a mut Vec<Lanes>,
        compute: impl FnOnce(&mut Vec<Lanes>),
    ) -> &'a [Lanes] {
        let Some(kept) = self.0.get(person) else {
            compute(spare);
            return spare;
        };
        kept.get_or_init(|| {
            let mut blocks = Vec::new();
            compute(&mut blocks);
            blocks
        })
    }
}
