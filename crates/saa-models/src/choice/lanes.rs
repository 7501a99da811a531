//! One number for each draw of a block. The compiler turns the loops over them into vectors.

use crate::simd::fma;
use std::ops::{Add, Mul};

/// Four AVX-512 registers or eight of AVX2: enough independent work to hide a product's latency.
pub(super) const LANES: usize = 32;

/// Aligned, so that no load straddles two cache lines.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(super) struct Lanes(pub [f64; LANES]);

/// Asks for lanes that will be read soon. The processor's own prefetcher misses such short runs.
#[inline(always)]
pub(super) fn prefetch(lanes: &[Lanes]) {
    lanes.iter().for_each(|lanes| saa_linalg::prefetch(&lanes.0));
}

/// The lanes that an expression in `lane` gives. A closure in its place might not be inlined, and
/// would then miss the kernel's instruction set.
macro_rules! lanes {
    (|$lane:ident| $value:expr) => {{
        let mut lanes = Lanes::ZERO;
        for $lane in 0..LANES {
            lanes.0[$lane] = $value;
        }
        lanes
    }};
}
pub(super) use lanes;

impl Lanes {
    pub const ZERO: Self = Self::all(0.0);
    pub const ONE: Self = Self::all(1.0);

    #[inline(always)]
    pub const fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    /// Adds a · b.
    #[inline(always)]
    pub fn add_product<const FUSED: bool>(&mut self, a: Self, b: Self) {
        *self = lanes!(|lane| fma::<FUSED>(a.0[lane], b.0[lane], self.0[lane]));
    }

    /// Adds a · b.
    #[inline(always)]
    pub fn add_scaled<const FUSED: bool>(&mut self, a: f64, b: Self) {
        *self = lanes!(|lane| fma::<FUSED>(a, b.0[lane], self.0[lane]));
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.fold(|a, b| a + b)
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.fold(|a, b| if a > b { a } else { b })
    }

    /// Combines the lanes by halves, which keeps the work in vectors.
    #[inline(always)]
    fn fold(self, combine: impl Fn(f64, f64) -> f64) -> f64 {
        let Self(mut lanes) = self;
        for half in [16, 8, 4, 2, 1] {
            for lane in 0..half {
                lanes[lane] = combine(lanes[lane], lanes[lane + half]);
            }
        }
        lanes[0]
    }
}

impl Add for Lanes {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        lanes!(|lane| self.0[lane] + other.0[lane])
    }
}

impl Mul for Lanes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        lanes!(|lane| self.0[lane] * other.0[lane])
    }
}
