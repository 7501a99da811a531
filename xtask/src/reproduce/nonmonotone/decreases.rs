//! How often the sample size falls.

use super::comparison::Comparison;
use super::runs::{LIMIT, Run};
use super::{Levels, Table};
use crate::numbers::mean;
use crate::reproduce::chapter::Chapter;

const PUBLISHED: [(&str, f64); 5] =
    [("NG", 0.07), ("SG", 0.09), ("BFGS", 0.06), ("SR1", 0.06), ("SG-FuN", 0.04)];

/// A way to average the runs' shares. The paper does not say which it takes.
#[derive(Clone, Copy)]
enum Average {
    Runs,
    Successes,
    Iterations,
    /// The shares of the decreases that were proposed, whether the safeguard let them pass or not.
    Proposals,
}

impl Average {
    const OTHERS: [Self; 3] = [Self::Successes, Self::Iterations, Self::Proposals];

    fn name(self) -> &'static str {
        match self {
            Self::Runs => "the mean over the runs",
            Self::Successes => "the mean over the runs that succeed",
            Self::Iterations => "all iterations pooled",
            Self::Proposals => "refused decreases counted too",
        }
    }

    fn of<'r>(self, runs: impl Iterator<Item = &'r Run> + Clone) -> f64 {
        let share = |run: &Run| run.decreases / run.iterations;
        match self {
            Self::Runs => mean(runs.map(share)),
            Self::Successes => mean(runs.filter(|run| run.cost < LIMIT).map(share)),
            Self::Iterations => {
                mean(runs.clone().map(|run| run.decreases)) / mean(runs.map(|run| run.iterations))
            }
            Self::Proposals => mean(runs.map(|run| share(run) + run.refusals / run.iterations)),
        }
    }

    /// For each direction that the paper gives a share for.
    fn levels(self, comparisons: [&Comparison; 2]) -> Levels {
        let of_table = |comparison: &Comparison| {
            let runs =
                |k: usize| comparison.sets.iter().flat_map(move |set| set[k].iter().flatten());
            Levels::new(comparison, |k| self.of(runs(k))).0
        };
        let mut levels = comparisons.map(of_table).concat();
        levels.retain(|(direction, _)| PUBLISHED.iter().any(|(own, _)| own == direction));
        Levels(levels)
    }
}

pub fn judge(chapter: &mut Chapter, exact: &Table, estimated: &Table) {
    let published = Levels(PUBLISHED.map(|(direction, share)| (direction.into(), share)).into());
    let presets = [&exact.preset, &estimated.preset];
    let measured = Average::Runs.levels(presets);
    let averages = Average::OTHERS.map(|other| (other.name().to_owned(), other.levels(presets)));
    let readings = exact.readings.iter().zip(&estimated.readings);
    let readings = readings.map(|(a, b)| (a.reading.name(), Average::Runs.levels([a, b])));
    chapter
        .claim(
            "The share of the iterations that lower N (our threshold: within a factor of 2)",
            &published.to_string(),
            measured.to_string(),
            measured.are_near(&published),
        )
        .explain(&published.experiment("share", averages.into_iter().chain(readings)));
}
