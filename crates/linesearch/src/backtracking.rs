/// A factor nearer to 0 or 1 would skip every useful step, or shorten too slowly to find one.
const LEAST_FACTOR: f64 = 0.001;
const MOST_FACTOR: f64 = 0.999;
/// Interpolation shrinks a step at most this much, as a huge refused value says little about
/// short steps.
const LEAST_INTERPOLATED: f64 = 0.1;

/// The caller's answer about one step length.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Probe {
    /// The step is good.
    Accepted,
    /// The step is refused. It had this value, which may be NaN or infinite.
    Refused(f64),
    /// The step no longer moves the point, so a shorter one is no use.
    Vanished,
}

/// Tries the step 1, then ever shorter ones, a limited number of times.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Backtracking {
    factor: f64,
    interpolate: bool,
    max_trials: u32,
}

impl Default for Backtracking {
    fn default() -> Self {
        Self { factor: 0.5, interpolate: false, max_trials: 100 }
    }
}

impl Backtracking {
    /// Multiplies a refused step by `factor`, β, clamped to [0.001, 0.999]. Default ½.
    pub fn factor(self, factor: f64) -> Self {
        Self { factor: factor.clamp(LEAST_FACTOR, MOST_FACTOR), ..self }
    }

    /// Moves to the minimiser of the quadratic through the refused value instead, kept between a
    /// tenth of the step and the factor.
    pub fn interpolate(self) -> Self {
        Self { interpolate: true, ..self }
    }

    /// Gives up after this many steps. Default 100.
    pub fn max_trials(self, max_trials: u32) -> Self {
        Self { max_trials, ..self }
    }

    /// Returns the first step that `probe` accepts, or `None` if it accepts none. `value` and
    /// `slope` describe the objective at step 0. An error of `probe` ends the search.
    pub fn search<E>(
        &self,
        value: f64,
        slope: f64,
        mut probe: impl FnMut(f64) -> Result<Probe, E>,
    ) -> Result<Option<f64>, E> {
        let mut step = 1.0;
        for _ in 0..self.max_trials {
            step *= match probe(step)? {
                Probe::Accepted => return Ok(Some(step)),
                Probe::Vanished => break,
                Probe::Refused(refused) if self.interpolate => {
                    let minimiser = -0.5 * step * slope / (refused - value - step * slope);
                    // `max` discards the NaN of a failed evaluation.
                    minimiser.max(LEAST_INTERPOLATED).min(self.factor)
                }
                Probe::Refused(_) => self.factor,
            };
        }
        Ok(None)
    }
}
