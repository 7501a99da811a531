use serde::{Deserialize, Serialize};

/// The widths of the first smoothing from the best point, in turn. Each finds other minima.
pub(super) const HOPS: [f64; 3] = [2.0, 8.0, 0.3];

/// The parts of a run, in their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Leg {
    #[default]
    FromStart,
    MeanProblem,
    FromMean,
    /// A search for a common solution of a few small scenarios.
    Branching,
    /// Where that is cheap: short steps on the full sample stay nearest to their start, and so end at
    /// minima that the others pass by.
    PatientFromMean,
    SmoothedFromMean,
    /// Where that is cheap: a poor start makes for a long path, but often a slightly lower end.
    SmoothedFromStart,
    /// With this one of the [`HOPS`]: all of them where that is cheap and descents have disagreed, and
    /// else the first if a plain descent holds the lowest point.
    SmoothedFromBest(usize),
    /// The rest of a descent that was abandoned, but whose point is the lowest.
    Finishing,
}

impl Leg {
    pub fn next(self) -> Option<Self> {
        Some(match self {
            Self::FromStart => Self::MeanProblem,
            Self::MeanProblem => Self::FromMean,
            Self::FromMean => Self::Branching,
            Self::Branching => Self::PatientFromMean,
            Self::PatientFromMean => Self::SmoothedFromMean,
            Self::SmoothedFromMean => Self::SmoothedFromStart,
            Self::SmoothedFromStart => Self::SmoothedFromBest(0),
            Self::SmoothedFromBest(hop) if hop + 1 < HOPS.len() => Self::SmoothedFromBest(hop + 1),
            Self::SmoothedFromBest(_) => Self::Finishing,
            Self::Finishing => return None,
        })
    }

    /// What the run is doing, in words.
    pub fn name(self) -> &'static str {
        match self {
            Self::FromStart => "descent from the start",
            Self::MeanProblem => "solving the mean problem",
            Self::FromMean => "descent from the mean solution",
            Self::Branching => "branching",
            Self::PatientFromMean => "descent from the mean solution, on all scenarios",
            Self::SmoothedFromMean => "smoothed descent from the mean solution",
            Self::SmoothedFromStart => "smoothed descent from the start",
            Self::SmoothedFromBest(_) => "smoothed descent from the best point",
            Self::Finishing => "finishing the best descent",
        }
    }
}
