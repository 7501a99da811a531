//! Krejić, Krklec Jerinkić and Rapajić.

mod baseline;
mod published;
mod runs;
mod sample_sizes;
mod successes;

use super::chapter::Chapter;
use super::progress::for_each;
use crate::numbers::{geometric_mean, mean, scientific, spread};
use anyhow::Result;
use published::{ROWS, Row, Tally};
use runs::{Outcome, tally};

pub fn reproduce(full: bool) -> Result<Chapter> {
    let title = "Barzilai-Borwein method with variable sample size for stochastic linear complementarity problems";
    let mut chapter =
        Chapter::new("slcp-bb", "Nataša Krejić, Nataša Krklec Jerinkić and Sanja Rapajić", title);
    let outcomes = for_each("slcp-bb, rows", ROWS, |row| Outcome::measure(row, full))?;
    let (exact, inexact): (Vec<&Outcome>, Vec<&Outcome>) =
        outcomes.iter().partition(|outcome| outcome.row.size.beta == 0.0);
    let columns = "N, n, n_x, σ, β|VSS published|VSS measured|VSS stationarity|LLS published|LLS measured|LLS stationarity|default, passes";
    let caption = "Mean function evaluations of the successful runs out of ten, whose number is in brackets. A gradient counts n, and a run fails beyond 10⁷. LLS is the full-sample baseline. The last column is this workspace's default, in passes over the full sample, and without --full on three of the ten.";
    chapter.table("Table 1: β = 0", caption, columns, exact.iter().map(|row| cells(row)));
    chapter.table("Table 2: β > 0", "As Table 1.", columns, inexact.iter().map(|row| cells(row)));
    judge_costs(&mut chapter, &outcomes, full)?;
    successes::judge_inexact(&mut chapter, &inexact)?;
    successes::judge_fixed_matrices(&mut chapter, &outcomes)?;
    sample_sizes::judge(&mut chapter, &outcomes)?;
    chapter.beyond.push(describe_default(&exact, &inexact));
    Ok(chapter)
}

impl std::fmt::Display for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ({})", scientific(self.evaluations), self.successes)
    }
}

fn cells(outcome: &Outcome) -> Vec<String> {
    let Row { size, vss, lls } = outcome.row;
    let mut cells = vec![size.to_string()];
    for (published, reports) in [(vss, &outcome.vss), (lls, &outcome.lls)] {
        let successes = reports.iter().filter(|report| runs::succeeded(report));
        cells.push(published.to_string());
        cells.push(tally(reports).to_string());
        cells.push(scientific(mean(successes.map(|report| report.stationarity))));
    }
    let stationary = outcome.default.iter().filter(|run| run.is_stationary).count();
    cells.push(format!("{:.1} ({stationary})", outcome.default_passes()));
    cells
}

/// A baseline's costs beside those of VSS and the published ones, on the rows with σ > 0.
struct Costs {
    /// The least and the largest ratio to the published LLS.
    least: f64,
    most: f64,
    /// The rows with β > 0, and those of them on which VSS is cheaper.
    inexact: usize,
    vss_cheaper: usize,
    /// The geometric mean of LLS over VSS.
    saving: f64,
    published_saving: f64,
}

impl Costs {
    fn new<'a>(rows: impl Iterator<Item = (&'a Outcome, Tally)>) -> Self {
        let rows: Vec<_> =
            rows.filter(|(outcome, _)| !outcome.row.size.has_fixed_matrix()).collect();
        let to_published = rows.iter().map(|(own, lls)| lls.evaluations / own.row.lls.evaluations);
        let [least, _, most] = spread(to_published);
        let saving = |(own, lls): &(&Outcome, Tally)| lls.evaluations / tally(&own.vss).evaluations;
        let inexact = rows.iter().filter(|(outcome, _)| outcome.row.size.beta > 0.0);
        let published =
            rows.iter().map(|(own, _)| own.row.lls.evaluations / own.row.vss.evaluations);
        Self {
            least,
            most,
            inexact: inexact.clone().count(),
            vss_cheaper: inexact.filter(|row| saving(row) > 1.0).count(),
            saving: geometric_mean(rows.iter().map(saving)),
            published_saving: geometric_mean(published),
        }
    }

    fn are_as_published(&self) -> bool {
        self.least >= 0.5 && self.most <= 2.0
    }

    fn always_favour_vss(&self) -> bool {
        self.vss_cheaper == self.inexact
    }

    fn save_as_published(&self) -> bool {
        (self.saving / self.published_saving - 1.0).abs() <= 0.25
    }
}

fn judge_costs(chapter: &mut Chapter, outcomes: &[Outcome], full: bool) -> Result<()> {
    let random = outcomes.iter().filter(|outcome| !outcome.row.size.has_fixed_matrix());
    let [least, _, most] =
        spread(random.map(|own| tally(&own.vss).evaluations / own.row.vss.evaluations));
    chapter.claim(
        "The evaluations of VSS on the rows with σ > 0 (our threshold: within a factor of 2)",
        "Tables 1 and 2",
        format!("{least:.2} to {most:.2} times the published"),
        least >= 0.5 && most <= 2.0,
    );
    let costs = Costs::new(outcomes.iter().map(|outcome| (outcome, tally(&outcome.lls))));
    let readings = baseline::Readings::measure(outcomes, full)?;
    readings.tabulate(chapter);
    chapter
        .claim(
            "The evaluations of LLS on the rows with σ > 0 (our threshold: within a factor of 2)",
            "Tables 1 and 2",
            format!("{:.2} to {:.2} times the published", costs.least, costs.most),
            costs.are_as_published(),
        )
        .explain(&readings.experiment(Costs::are_as_published, |costs| {
            format!("{:.2} to {:.2} times the published", costs.least, costs.most)
        }));
    chapter
        .claim(
            "VSS is cheaper than LLS on every row with β > 0",
            "19 of 19",
            format!("{} of {}", costs.vss_cheaper, costs.inexact),
            costs.always_favour_vss(),
        )
        .explain(&readings.experiment(Costs::always_favour_vss, |costs| {
            format!("{} of {}", costs.vss_cheaper, costs.inexact)
        }));
    chapter
        .claim(
            "The saving of VSS over LLS for σ > 0 (our measure: the geometric mean, within a quarter)",
            &format!("{:.2} times", costs.published_saving),
            format!("{:.2} times", costs.saving),
            costs.save_as_published(),
        )
        .explain(&readings.experiment(Costs::save_as_published, |costs| {
            format!("{:.2} times against {:.2}", costs.saving, costs.published_saving)
        }));
    Ok(())
}

fn describe_default(exact: &[&Outcome], inexact: &[&Outcome]) -> String {
    let runs = exact.iter().chain(inexact).flat_map(|outcome| &outcome.default);
    let errors = exact.iter().flat_map(|outcome| &outcome.default).map(|run| run.error);
    let exact_passes = exact.iter().map(|outcome| outcome.default_passes());
    format!(
        "The default reaches stationarity 1e-4 in {} of {} runs. With β = 0 it takes {:.1} passes on average ({:.1} on its worst row) and ends within {} of the planted point; with β > 0 it takes {:.1}.",
        runs.clone().filter(|run| run.is_stationary).count(),
        runs.count(),
        mean(exact_passes.clone()),
        spread(exact_passes)[2],
        scientific(spread(errors)[2]),
        mean(inexact.iter().map(|outcome| outcome.default_passes())),
    )
}
