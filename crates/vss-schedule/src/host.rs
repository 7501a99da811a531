/// What the step from x_k to x_{k+1} achieved.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The measure of progress dm_k, usually −αgᵀp.
    pub decrease: f64,
    /// gᵀHg over its sampling error tr(HΣ)/N at the new point, if known. H is the inverse Hessian
    /// estimate and Σ the covariance of one sample's gradient.
    pub signal_to_noise: Option<f64>,
}

impl Step {
    /// A step with this measure of progress.
    pub fn new(decrease: f64) -> Self {
        Self { decrease, signal_to_noise: None }
    }

    /// Adds the ratio that [`GradientNoise`](crate::GradientNoise) watches.
    pub fn with_signal_to_noise(self, ratio: f64) -> Self {
        Self { signal_to_noise: Some(ratio), ..self }
    }
}

/// An end of the last step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum At {
    /// x_k, where it began.
    Before,
    /// x_{k+1}, where it ended.
    After,
}

/// The objective on the first N samples.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The sample mean.
    pub value: f64,
    /// ε_δ, the half-width of its confidence interval: 1.96 σ̂/√N at 95%.
    pub lack_of_precision: f64,
}

impl Statistics {
    /// A mean and the half-width of its confidence interval.
    pub fn new(value: f64, lack_of_precision: f64) -> Self {
        Self { value, lack_of_precision }
    }
}

/// The loop in which a schedule runs. Any closure `|at, sample_size|` is one.
pub trait Host {
    /// Why statistics could not be had, such as a spent budget.
    type Error;

    /// The statistics of the first `sample_size` samples.
    ///
    /// [`TwoWay`](crate::TwoWay) walks from the current size one sample at a time, so keep the
    /// running moments of each prefix: a change of N then costs time in proportion to the change.
    fn statistics(&mut self, at: At, sample_size: usize) -> Result<Statistics, Self::Error>;

    /// The value of today's objective at the point where `sample_size` last came into use.
    ///
    /// Only a host whose objective changes along the run, by smoothing for instance, needs this.
    /// With `None` the schedule uses the value that it saw then.
    fn revisit(&mut self, sample_size: usize) -> Result<Option<f64>, Self::Error> {
        let _ = sample_size;
        Ok(None)
    }
}

impl<E, F: FnMut(At, usize) -> Result<Statistics, E>> Host for F {
    type Error = E;

    fn statistics(&mut self, at: At, sample_size: usize) -> Result<Statistics, E> {
        self(at, sample_size)
    }
}
