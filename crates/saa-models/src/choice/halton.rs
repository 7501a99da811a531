//! A fixed number of draws for each person: Train's Halton draws, or pseudo-random ones.

use super::lanes::{LANES, Lanes};
use super::points::{Store, to_normals};
use saa_core::{Draw, Purpose};

/// The start of a Halton sequence is too regular, so this many points are skipped.
const SKIPPED: u64 = 100;
/// The lowest digits are looked up, in a table of at least this length.
const LEAST_TABLE: u64 = 128;

pub(super) struct FixedDraws {
    /// The draws for each person, R.
    pub count: usize,
    sequences: Vec<Halton>,
    seed: Option<u64>,
    store: Store,
}

impl FixedDraws {
    pub fn new(people: usize, variables: usize, count: usize, seed: Option<u64>) -> Self {
        let primes = (2u64..).filter(|&n| (2..=n.isqrt()).all(|d| n % d != 0));
        let sequences = primes.take(variables).map(Halton::new).collect();
        let store = Store::new(people, people.saturating_mul(variables * count));
        Self { count, sequences, seed, store }
    }

    /// At least the first `count` draws of a person: for each block of draws, each variable.
    pub fn of<'a>(&'a self, person: usize, count: usize, spare: &'a mut Vec<Lanes>) -> &'a [Lanes] {
        let count = if self.store.keeps() { self.count } else { count };
        // People are visited in order.
        self.store.announce(person + 1, self.sequences.len());
        self.store.get(person, spare, |blocks| self.compute(person, count, blocks))
    }

    fn compute(&self, person: usize, count: usize, blocks: &mut Vec<Lanes>) {
        let variables = self.sequences.len();
        blocks.resize(count.div_ceil(LANES) * variables, Lanes::ZERO);
        for (k, sequence) in self.sequences.iter().enumerate() {
            let own = blocks[k..].iter_mut().step_by(variables);
            if let Some(seed) = self.seed {
                let mut draw = Draw::new(seed, Purpose::Solve, person * variables + k);
                own.for_each(|block| block.0.fill_with(|| draw.normal()));
            } else {
                let first = SKIPPED + person as u64 * self.count as u64;
                for (block, index) in own.zip((first..).step_by(LANES)) {
                    sequence.fill(index, &mut block.0);
                }
            }
        }
        if self.seed.is_none() {
            to_normals(blocks);
        }
    }
}

/// The radical inverses in one base.
struct Halton {
    base: u64,
    /// Those of the indices below a power of the base.
    table: Vec<f64>,
}

impl Halton {
    fn new(base: u64) -> Self {
        let length = base.pow((LEAST_TABLE - 1).ilog(base) + 1);
        Self { base, table: (0..length).map(|index| radical_inverse(index, base)).collect() }
    }

    /// Writes the points from `index` on.
    fn fill(&self, mut index: u64, mut points: &mut [f64]) {
        let period = self.table.len() as u64;
        while !points.is_empty() {
            let lowest = &self.table[(index % period) as usize..];
            let highest = radical_inverse(index / period, self.base) / period as f64;
            let (run, rest) = points.split_at_mut(lowest.len().min(points.len()));
            run.iter_mut().zip(lowest).for_each(|(point, lowest)| *point = lowest + highest);
            index += run.len() as u64;
            points = rest;
        }
    }
}

/// The digits of `index`, mirrored at the point.
fn radical_inverse(mut index: u64, base: u64) -> f64 {
    let mut mirrored = 0.0;
    let mut denominator = 1.0;
    while index > 0 {
        mirrored = mirrored * base as f64 + (index % base) as f64;
        denominator *= base as f64;
        index /= base;
    }
    mirrored / denominator
}
