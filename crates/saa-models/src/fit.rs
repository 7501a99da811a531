use saa_core::Report;

/// The estimates of a statistical model, in the units of the data.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The coefficients, in the order that the model documents.
    pub coefficients: Vec<f64>,
    /// Their standard errors; NaN where there is none.
    pub standard_errors: Vec<f64>,
    /// The mean loss plus any penalty, on all the data and without smoothing.
    pub objective: f64,
    /// The log-likelihood, if the model has one.
    pub log_likelihood: Option<f64>,
    /// The standard error that simulation leaves in the log-likelihood, were the draws independent.
    pub simulation_error: Option<f64>,
    /// The standard deviation of the errors, for least squares and Tobit.
    pub sigma: Option<f64>,
    /// What the user should know about the data.
    pub findings: Vec<Finding>,
    /// The run, in the model's scaled variables. Its work includes the standard errors.
    pub report: Report,
}

/// A property of the data that limits what can be estimated. Columns count from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// This column does not vary. Its coefficient is held at 0.
    Constant(usize),
    /// The first column is a linear combination of the others, and of the intercept if there is
    /// one. Without a penalty its coefficient is held at 0.
    Collinear(usize, Vec<usize>),
    /// Some or all outcomes are predicted perfectly, by these columns if any are named, so the
    /// likelihood has no maximum.
    Separable(Vec<usize>),
}

impl Fit {
    /// Whether the run converged to estimates that exist.
    pub fn converged(&self) -> bool {
        self.report.converged()
            && !self.findings.iter().any(|finding| matches!(finding, Finding::Separable(_)))
    }

    /// Estimates about which nothing more is known yet.
    pub(crate) fn bare(coefficients: Vec<f64>, findings: &[Finding], report: Report) -> Self {
        Self {
            standard_errors: vec![f64::NAN; coefficients.len()],
            coefficients,
            objective: f64::NAN,
            log_likelihood: None,
            simulation_error: None,
            sigma: None,
            findings: findings.to_vec(),
            report,
        }
    }
}
