//! The paper's claims that some methods beat others.

use super::comparison::Comparison;
use super::lead::{Interval, Lead};
use crate::reproduce::chapter::Chapter;
use crate::reproduce::claim::Experiment;
use anyhow::Result;
use std::ops::Range;

/// Published indices that are closer than this are a tie, whose order is not judged.
const TIE: f64 = 0.003;

pub enum Measure {
    Efficiency,
    /// The nonmonotonicity index, of which less is better.
    Monotonicity,
    /// The efficiency among the ranked methods on these problems: an area under the profile.
    Profile(Range<usize>),
}

/// The claim that each of `winners` beats each other one of `among`.
pub struct Ranking {
    pub claim: String,
    pub measure: Measure,
    pub among: Vec<usize>,
    pub winners: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Pair {
    winner: usize,
    rival: usize,
}

impl Ranking {
    fn scores(&self, comparison: &Comparison, method: usize) -> Vec<f64> {
        match &self.measure {
            Measure::Efficiency => comparison.efficiency(method),
            Measure::Monotonicity => comparison.average(method, |run| -run.nonmonotonicity),
            Measure::Profile(problems) => {
                comparison.efficiency_among(method, &self.among, problems.clone())
            }
        }
    }

    fn lead(&self, comparison: &Comparison, pair: Pair) -> Lead {
        let winner = &comparison.methods[pair.winner];
        let rival = &comparison.methods[pair.rival];
        let published = match self.measure {
            Measure::Efficiency => Some(winner.efficiency - rival.efficiency),
            Measure::Monotonicity => Some(rival.nonmonotonicity - winner.nonmonotonicity),
            Measure::Profile(_) => None,
        };
        let scores = [pair.winner, pair.rival].map(|method| self.scores(comparison, method));
        Lead::new(&scores[0], &scores[1], published)
    }

    /// Judges the claim on the preset. The other `readings` serve to explain a difference.
    pub fn judge(
        &self,
        chapter: &mut Chapter,
        preset: &Comparison,
        readings: &[Comparison],
    ) -> Result<()> {
        let lead = |pair: &Pair| self.lead(preset, *pair);
        let mut pairs = Vec::new();
        for &rival in self.among.iter().filter(|method| !self.winners.contains(method)) {
            pairs.extend(self.winners.iter().map(|&winner| Pair { winner, rival }));
        }
        pairs.sort_by(|a, b| lead(a).measured.mean.total_cmp(&lead(b).measured.mean));
        let (tied, judged): (Vec<Pair>, Vec<Pair>) =
            pairs.iter().partition(|pair| lead(pair).published.is_some_and(|gap| gap < TIE));
        let contrary: Vec<Pair> =
            judged.iter().copied().filter(|pair| !lead(pair).agrees()).collect();
        let closest = contrary.first().or(judged.first());

        let mut published = Vec::new();
        let mut measured = Vec::new();
        for pair in closest.into_iter().chain(&tied) {
            let names = names(preset, *pair);
            let lead = lead(pair);
            published.push(match lead.published {
                Some(gap) if gap < TIE => format!("{names}: {gap:.4}, a tie"),
                Some(gap) => format!("{names}: {gap:.3}"),
                None => format!("{names}, in a figure"),
            });
            let remark = if lead.is_tie() { ", a tie" } else { "" };
            measured.push(format!("{names}: {}{remark}", lead.measured));
        }
        chapter
            .claim(&self.claim, &published.join("; "), measured.join("; "), contrary.is_empty())
            .explain(&self.experiment(&contrary, preset, readings)?);
        Ok(())
    }

    /// Whether chance, or else another reading, accounts for the pairs that disagree.
    fn experiment(
        &self,
        contrary: &[Pair],
        preset: &Comparison,
        readings: &[Comparison],
    ) -> Result<Experiment> {
        let by_chance = contrary.iter().all(|&pair| self.lead(preset, pair).could_be_chance());
        let restores =
            |reading: &Comparison| contrary.iter().all(|&pair| self.lead(reading, pair).is_clear());
        let mut evidence = Vec::new();
        if let Some(&pair) = contrary.first() {
            let Interval { mean, scatter, .. } = self.lead(preset, pair).measured;
            evidence.push(format!(
                "One set of seeds gives {} a lead of {:.3} to {:.3}.",
                names(preset, pair),
                mean - scatter,
                mean + scatter
            ));
            let others = readings.iter().map(|other| {
                format!("{}, {}", other.reading.name(), self.lead(other, pair).measured)
            });
            evidence.push(format!("Other readings: {}.", others.collect::<Vec<_>>().join("; ")));
        }
        let mut restoring = Vec::new();
        // Among so many readings one may give the order by chance, so it must do so again.
        for other in readings.iter().filter(|other| !by_chance && restores(other)) {
            let again = other.on_fresh_seeds()?;
            let lead = self.lead(&again, contrary[0]).measured;
            evidence.push(format!(
                "On {} further sets: {}, {lead}.",
                again.sets.len(),
                other.reading.name()
            ));
            restoring.extend(restores(&again).then(|| other.reading.name()));
        }
        let cause = if by_chance {
            "The paper has one set of seeds, and its order lies within the scatter of such a set."
                .into()
        } else {
            format!(
                "The order depends on what the paper leaves open. It is the published one under the reading: {}.",
                restoring.join("; ")
            )
        };
        Ok(Experiment {
            cause,
            evidence: evidence.join(" "),
            confirms: by_chance || !restoring.is_empty(),
        })
    }
}

fn names(comparison: &Comparison, pair: Pair) -> String {
    let methods = comparison.methods;
    format!("{} over {}", methods[pair.winner].name(), methods[pair.rival].name())
}
