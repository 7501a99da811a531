//! Lengths that suit a kink. A cone looks alike at every distance, so the measured ones fall with the
//! value where its tip is at 0, and grow with a distant origin or a constant term.

use super::Scales;

/// A length keeps these shares of its first value and of its variable.
const OF_FIRST: f64 = 1e-2;
const OF_VARIABLE: f64 = 1e-4;
/// Over one length the objective changes by as much as it has fallen, or by this share of it.
const OF_SIZE: f64 = 1e-2;
/// The noise, as a share of that change, for which the steps around a kink are made.
const USUAL_NOISE: f64 = 1e-15;
const MAX_WIDENING: f64 = 100.0;
/// A length is too long if the objective changes over it by this many times what it should.
const TOO_STEEP: f64 = 2.0;

impl Scales {
    /// These scales with such lengths, as far as the stiffness can tell.
    pub fn for_kinks(&self) -> Self {
        let change = self.change_at_kink();
        let mut scales = self.clone();
        for (i, first) in self.first_lengths.iter().enumerate() {
            let longest = (change / self.stiffness[i]).sqrt().max(self.shortest_at_kink(i));
            let length = self.lengths[i].max(OF_FIRST * first);
            scales.lengths[i] = self.widening() * length.min(longest);
        }
        scales
    }

    /// These scales with shorter lengths where the objective is steep, given by how much its slopes
    /// around a kink change it over each length. `None` if it is nowhere steep.
    pub fn closer_to_kink(&self, changes: &[f64]) -> Option<Self> {
        let wanted = self.widening() * self.change_at_kink();
        let mut scales = self.clone();
        for (i, length) in scales.lengths.iter_mut().enumerate() {
            if changes[i] > TOO_STEEP * wanted {
                let shortest = self.widening() * self.shortest_at_kink(i);
                *length = (*length * wanted / changes[i]).max(shortest).min(*length);
            }
        }
        (scales.lengths != self.lengths).then_some(scales)
    }

    /// These scales with every length multiplied.
    pub fn stretched(&self, factor: f64) -> Self {
        let lengths = self.lengths.iter().map(|length| factor * length).collect();
        Self { lengths, ..self.clone() }
    }

    /// What the objective should change by over one length; infinite if nothing suggests a size.
    fn change_at_kink(&self) -> f64 {
        let fall = (self.first_size - self.size_with_noise).abs();
        let change = fall.max(OF_SIZE * self.first_size);
        if change > 0.0 { change } else { f64::INFINITY }
    }

    /// With more noise the lengths grow as its root, which balances the error of the slopes against
    /// that of the place.
    fn widening(&self) -> f64 {
        let noise = self.noise.max(f64::EPSILON * self.size_with_noise);
        (noise / (USUAL_NOISE * self.change_at_kink())).sqrt().clamp(1.0, MAX_WIDENING)
    }

    fn shortest_at_kink(&self, i: usize) -> f64 {
        OF_VARIABLE * self.origin[i].abs()
    }
}
