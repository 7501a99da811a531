//! A variable's length, from the values of the objective and the constraints along its axis.

use super::probe;
use super::scales::{MAX_RELATIVE, Scales};
use directions::Difference;
use saa_core::Stop;
use saa_core::method::{Point, Run};

const MAX_ROUNDS: usize = 14;
/// The outer probes lie this share of the length away, which keeps a variable's sign if its length
/// is its own size.
const REACH: f64 = 0.5;
/// A parabola may miss the inner probes by this share of the change. A kink misses by up to 0.25,
/// a steep exponential by 0.375, and a function that levels off by more.
const MISFIT: f64 = 0.3;
/// The outer probes may change this many times as much as the inner ones, as for a sixth power.
const MAX_STEEPENING: f64 = 100.0;
/// A change counts if it is this many times the noise.
const NOISE_MARGIN: f64 = 1e3;
/// A length within this factor of the wanted one is good enough.
const CLOSE: f64 = 3.0;
const FIRST_LEAP: f64 = 4.0;
const LONGEST_LEAP: f64 = 1e4;
/// The search goes no further than this factor above the guess.
const MAX_GROWTH: f64 = 1e13;
/// A length stays above this share of the variable's size, far from its rounding.
const LEAST_RELATIVE: f64 = 1e-10;
/// Where all outputs fall to zero, nothing suggests a length, and it keeps this share of the first.
const LASTING_SHARE: f64 = 1e-5;

/// One output along the axis.
#[derive(Clone, Copy)]
struct Parabola {
    slope: f64,
    /// |f″|, or 0 if it is lost in the noise.
    bend: f64,
}

/// What the probes at one length show.
enum Reading {
    /// Some output is not finite, or no parabola.
    Wild,
    /// No output changes.
    Silent,
    /// The parabola of each output that changes.
    Sound(Vec<Option<Parabola>>),
}

/// The objective and then the constraints.
fn outputs(point: &Point) -> Vec<f64> {
    [&[point.value()], point.constraints()].concat()
}

/// Probes around the evaluated `centre`, whose outputs have these `sizes`.
pub(super) fn measure_all(
    scales: &mut Scales,
    run: &mut Run,
    centre: &Point,
    sizes: Vec<f64>,
) -> Result<(), Stop> {
    let here = outputs(centre);
    let mut probe = Probe { noise: scales.noise(run, centre), run, centre, here, sizes };
    // Variables that are not zero have a size of their own, and pass it on to the others.
    let mut axes: Vec<usize> = (0..centre.x().len()).collect();
    axes.sort_by_key(|&axis| centre.x()[axis] == 0.0);
    for axis in axes {
        let lasting = scales.first_lengths.get(axis).map_or(0.0, |first| LASTING_SHARE * first);
        let Some((length, parabolas)) = probe.find_length(axis, scales.lengths[axis], lasting)?
        else {
            continue;
        };
        let stiffness = parabolas[0].map_or(0.0, |own| own.bend.max(own.slope.abs() / length));
        let unit = if probe.sizes[0] > 0.0 { probe.sizes[0] } else { 1.0 };
        scales.lengths[axis] = length;
        scales.stiffness[axis] =
            if stiffness.is_normal() { stiffness } else { unit / (length * length) };
        // An output that is zero here is still made of terms, which give it a size.
        for (k, parabola) in parabolas.iter().enumerate() {
            if let Some(parabola) = parabola
                && (k > 0 || probe.sizes[k] == 0.0)
            {
                probe.sizes[k] = probe.sizes[k].max(parabola.slope.abs() * length);
            }
        }
    }
    Ok(())
}

struct Probe<'r, 'a> {
    run: &'r mut Run<'a>,
    centre: &'r Point,
    /// The outputs at the centre, and the size of their terms.
    here: Vec<f64>,
    sizes: Vec<f64>,
    /// The objective's noise.
    noise: f64,
}

/// A length with the parabolas that were read over it.
type Found = (f64, Vec<Option<Parabola>>);

impl Probe<'_, '_> {
    /// Searches between the lengths that are too short and too long. `None` if none is sound.
    fn find_length(
        &mut self,
        axis: usize,
        guess: f64,
        lasting: f64,
    ) -> Result<Option<Found>, Stop> {
        let region = self.run.region();
        let width = region.upper()[axis] - region.lower()[axis];
        let stated = self.run.settings().scales().is_some();
        let least = LEAST_RELATIVE * self.centre.x()[axis].abs();
        let most = width.min(MAX_GROWTH * guess.max(least));
        let mut length = guess.max(least).min(most);
        let mut too_short = 0.0;
        let mut too_long = f64::INFINITY;
        let mut leap = FIRST_LEAP;
        let mut found = None;
        for _ in 0..MAX_ROUNDS {
            let wanted = match self.read(axis, length)? {
                Reading::Wild => length / leap,
                Reading::Silent => length * leap,
                Reading::Sound(parabolas) => {
                    let wanted =
                        self.wanted_length(axis, length, &parabolas).unwrap_or(length).max(lasting);
                    found = Some((length, parabolas));
                    if (length / CLOSE..=length * CLOSE).contains(&wanted) {
                        break;
                    }
                    wanted
                }
            };
            if wanted > length {
                too_short = length;
            } else {
                too_long = length;
            }
            let inside = CLOSE * too_short <= wanted && CLOSE * wanted <= too_long;
            let next = if inside { wanted } else { (too_short * too_long).sqrt() };
            let next = next.max(least).min(most);
            if stated || next == length || too_long <= CLOSE * too_short {
                break;
            }
            length = next;
            leap = (leap * leap).min(LONGEST_LEAP);
        }
        Ok(found)
    }

    /// The variable's own size, if the outputs agree; otherwise the shortest change that alters one
    /// of them by its size. The parabolas were read over `length`.
    fn wanted_length(
        &self,
        axis: usize,
        length: f64,
        parabolas: &[Option<Parabola>],
    ) -> Option<f64> {
        let own = self.centre.x()[axis].abs();
        let mut shortest = f64::INFINITY;
        let mut shortest_curved = f64::INFINITY;
        for (k, parabola) in parabolas.iter().enumerate() {
            let Some(Parabola { slope, bend }) = *parabola else { continue };
            // A constraint is often near zero, but no smaller than its terms.
            let size = if k == 0 {
                self.sizes[0]
            } else {
                self.sizes[k].max(slope.abs() * own.min(length))
            };
            // The root of |slope|·t + bend·t²/2 = size.
            let altering = 2.0 * size / (slope.abs() + slope.hypot((2.0 * bend * size).sqrt()));
            // An output that is small by chance still has a turning point. Only probes well short
            // of it can tell where it is.
            let turning = slope.abs() / bend;
            let farthest =
                if size > 0.0 { MAX_RELATIVE * altering.max(own) } else { f64::INFINITY };
            let tells = turning.is_finite() && turning > CLOSE * length;
            let natural = altering.max(if tells { turning.min(farthest) / CLOSE } else { 0.0 });
            if natural > 0.0 {
                shortest = shortest.min(natural);
            }
            if natural > 0.0 && bend > 0.0 {
                shortest_curved = shortest_curved.min(natural);
            }
        }
        shortest.is_finite().then(|| own.min(MAX_RELATIVE * shortest_curved).max(shortest))
    }

    fn read(&mut self, axis: usize, length: f64) -> Result<Reading, Stop> {
        let x = self.centre.x()[axis];
        let Some(outer) = Difference::new(self.run.region(), self.centre.x(), axis, REACH * length)
        else {
            return Ok(Reading::Silent);
        };
        let [a, b] = outer.places;
        let places = [a, b, 0.5 * (x + a), 0.5 * (b + if outer.is_central() { x } else { a })];
        let mut points = places.map(|place| {
            let mut point = Point::default();
            point.relocate(self.centre.x())[axis] = place;
            point
        });
        probe::poll(self.run, &mut points, self.centre.precision())?;
        let readings = points.map(|point| outputs(&point));
        let offsets = places.map(|place| place - x);
        let mut parabolas = Vec::with_capacity(self.here.len());
        for (k, here) in self.here.iter().enumerate() {
            let changes = [0, 1, 2, 3].map(|probe| readings[probe][k] - here);
            if !changes.iter().all(|change| change.is_finite()) {
                return Ok(Reading::Wild);
            }
            let change = saa_linalg::max_norm(&changes);
            let noise = if k == 0 { self.noise } else { f64::EPSILON * self.sizes[k] };
            let audible = NOISE_MARGIN * (noise + f64::EPSILON * change);
            if change <= audible {
                parabolas.push(None);
                continue;
            }
            let slope = outer.slope([changes[0], changes[1]]);
            let bend = 2.0 * (changes[0] / offsets[0] - slope) / offsets[0];
            let misfit = |probe: usize| {
                (changes[probe] - offsets[probe] * (slope + 0.5 * bend * offsets[probe])).abs()
            };
            let explodes = changes[2].abs().max(changes[3].abs()) < change / MAX_STEEPENING;
            if explodes || !(misfit(2).max(misfit(3)) <= MISFIT * change) {
                return Ok(Reading::Wild);
            }
            let bends = bend.abs() * offsets[0] * offsets[0] > audible;
            parabolas.push(Some(Parabola { slope, bend: if bends { bend.abs() } else { 0.0 } }));
        }
        Ok(if parabolas.iter().all(Option::is_none) {
            Reading::Silent
        } else {
            Reading::Sound(parabolas)
        })
    }
}
