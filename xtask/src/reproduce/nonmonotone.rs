//! Krejić and Krklec Jerinkić.

mod comparison;
mod decreases;
mod lead;
mod published;
mod ranking;
mod runs;
mod survey;
mod vector_noise;

use super::chapter::{Chapter, profile_panel};
use super::claim::Experiment;
use super::safeguards::Safeguard;
use crate::numbers::{mean, scientific, spread};
use anyhow::Result;
use comparison::{ALL, Comparison, N1, N2, Reading};
use lead::Interval;
use published::{Method, WITH_GRADIENTS, WITHOUT_GRADIENTS};
use ranking::{Measure, Ranking};
use testbed::noisy_problems;

/// Repetitions of the paper's whole experiment, under the preset and under each other reading.
const SETS: usize = 5;
/// Without `--full`, for Table 2's other readings: their runs are dear, and their effects large.
const FEWER_SETS: usize = 2;
/// The preset has 10 variables in the functions that take any number.
const OTHER_DIMENSIONS: [usize; 2] = [4, 25];

pub fn reproduce(full: bool) -> Result<Chapter> {
    let mut chapter = Chapter::new(
        "nonmonotone",
        "Nataša Krejić and Nataša Krklec Jerinkić",
        "Nonmonotone line search methods with variable sample size",
    );
    let exact = Table::measure("Table 1", &WITH_GRADIENTS, SETS, full)?;
    let estimated =
        Table::measure("Table 2", &WITHOUT_GRADIENTS, if full { SETS } else { FEWER_SETS }, full)?;
    exact.tabulate(&mut chapter, "methods with gradients", &format!("14 noisy problems with N = 100, eight runs each, to ‖g‖ ≤ 0.1. That experiment is repeated on {SETS} sets of seeds, and ± gives the 95% interval of their mean. A run that fails counts 10⁷ evaluations; without --full, a run of NG counts as failed from 3·10⁵. NG is the negative gradient and SG the spectral one."));
    estimated.tabulate(
        &mut chapter,
        "methods without gradients",
        "FD is central differences and FuN simultaneous perturbation.",
    );
    judge_with_gradients(&mut chapter, &exact)?;
    judge_without_gradients(&mut chapter, &estimated)?;
    decreases::judge(&mut chapter, &exact, &estimated);
    exact.plot(&mut chapter, "Figure 1: the spectral direction", "SG")?;
    estimated.plot(&mut chapter, "Figure 2: BFGS with central differences", "BFGS-FD")?;
    tabulate_values(&mut chapter, &exact.preset);
    survey::reproduce(&mut chapter)?;
    Ok(chapter)
}

fn judge_with_gradients(chapter: &mut Chapter, table: &Table) -> Result<()> {
    let overall = Ranking {
        claim: "The most efficient method with gradients is SG B4".into(),
        among: (0..WITH_GRADIENTS.len()).collect(),
        ..table.best_rule("SG", &[4])
    };
    let least_nonmonotone = Ranking {
        claim: "The least nonmonotone rule for SG, apart from B1, is B4".into(),
        measure: Measure::Monotonicity,
        among: table.preset.with("SG").split_off(1),
        ..table.best_rule("SG", &[4])
    };
    let rankings = [
        overall,
        table.best_rule("NG", &[1]),
        table.best_rule("BFGS", &[1]),
        table.best_rule("SG", &[4]),
        table.best_rule("SR1", &[2]),
        table.worst_direction("NG is the least efficient direction (our reading of Table 1)", "NG"),
        least_nonmonotone,
        table.best_profile("SG", &[4], "N1", N1),
        table.best_profile("SG", &[4, 6], "N2", N2),
        table.best_profile("SG", &[4], "N1 and N2", ALL),
    ];
    table.judge(chapter, &rankings)
}

fn judge_without_gradients(chapter: &mut Chapter, table: &Table) -> Result<()> {
    let rankings = [
        table.best_rule("SG-FD", &[5]),
        table.best_rule("SR1-FD", &[5]),
        table.best_rule("BFGS-FD", &[2]),
        table.best_rule("SG-FuN", &[2]),
        table
            .worst_direction("Simultaneous perturbation is the least efficient estimate", "SG-FuN"),
        table.best_profile("BFGS-FD", &[2], "N2", N2),
        table.best_profile("BFGS-FD", &[2, 3], "N1 and N2", ALL),
    ];
    table.judge(chapter, &rankings)
}

/// One of the paper's tables, under every reading.
struct Table {
    label: &'static str,
    preset: Comparison,
    readings: Vec<Comparison>,
}

impl Table {
    fn measure(
        label: &'static str,
        methods: &'static [Method],
        other_sets: usize,
        full: bool,
    ) -> Result<Self> {
        let preset = Comparison::new(methods, SETS, full)?;
        let safeguards = Safeguard::ALL.map(Reading::Safeguard);
        let others = safeguards.into_iter().chain([Reading::VectorNoise, Reading::Unguarded]);
        let others = others.chain(OTHER_DIMENSIONS.map(Reading::Dimension));
        let readings =
            others.map(|other| preset.on_sets(other, 0..other_sets)).collect::<Result<_>>()?;
        Ok(Self { label, preset, readings })
    }

    fn tabulate(&self, chapter: &mut Chapter, subject: &str, caption: &str) {
        let Self { label, preset, readings } = self;
        let rows = preset.methods.iter().enumerate().map(|(k, method)| {
            let failures = mean(preset.average(k, |run| f64::from(run.cost >= runs::LIMIT)));
            vec![
                method.name(),
                format!("{:.3}", method.efficiency),
                Interval::new(&preset.efficiency(k)).to_string(),
                format!("{:.3}", method.nonmonotonicity),
                Interval::new(&preset.average(k, |run| run.nonmonotonicity)).to_string(),
                format!("{:.1}%", 100.0 * failures),
            ]
        });
        let columns = "method|efficiency published|efficiency measured|nonmonotonicity published|nonmonotonicity measured|failures";
        chapter.table(&format!("{label}: {subject}"), caption, columns, rows);

        let all = || [preset].into_iter().chain(readings);
        let rows = preset.methods.iter().enumerate().map(|(k, method)| {
            let indices = all().map(|comparison| mean(comparison.efficiency(k)));
            let cells =
                [method.efficiency].into_iter().chain(indices).map(|index| format!("{index:.3}"));
            [method.name()].into_iter().chain(cells).collect()
        });
        let names: Vec<String> = all().map(|comparison| comparison.reading.name()).collect();
        chapter.table(
            &format!("{label} by reading"),
            "Efficiency under other readings of what the paper leaves open, on the same seeds; for Table 2 without --full, on two of the sets. The preset skips a pair with sᵀy ≤ 0, except in SR1, takes ξ as a scalar, and has 10 variables where their number is free. A run under another reading counts as failed from 10⁶ evaluations, or 3·10⁵ for NG.",
            &format!("method|published|{}", names.join("|")),
            rows,
        );
    }

    fn best_rule(&self, direction: &str, rules: &[usize]) -> Ranking {
        let among = self.preset.with(direction);
        let wins = |k: &usize| rules.contains(&self.preset.methods[*k].rule);
        Ranking {
            claim: format!("The most efficient rule for {direction} is {}", rule_names(rules)),
            measure: Measure::Efficiency,
            winners: among.iter().copied().filter(wins).collect(),
            among,
        }
    }

    fn best_profile(
        &self,
        direction: &str,
        rules: &[usize],
        noise: &str,
        problems: std::ops::Range<usize>,
    ) -> Ranking {
        Ranking {
            claim: format!(
                "The best profile for {direction} on {noise} is that of {} (our measure: an area under it)",
                rule_names(rules)
            ),
            measure: Measure::Profile(problems),
            ..self.best_rule(direction, rules)
        }
    }

    fn worst_direction(&self, claim: &str, direction: &str) -> Ranking {
        let methods = self.preset.methods;
        let among = 0..methods.len();
        let winners = among.clone().filter(|&k| methods[k].direction() != direction).collect();
        Ranking {
            claim: claim.into(),
            measure: Measure::Efficiency,
            among: among.collect(),
            winners,
        }
    }

    fn judge(&self, chapter: &mut Chapter, rankings: &[Ranking]) -> Result<()> {
        for ranking in rankings {
            ranking.judge(chapter, &self.preset, &self.readings)?;
        }
        let others =
            self.readings.iter().map(|other| (other.reading.name(), Levels::measured(other)));
        let published = Levels::new(&self.preset, |k| self.preset.methods[k].efficiency);
        let measured = Levels::measured(&self.preset);
        chapter
            .claim(
                &format!("{}: the efficiency of each direction (our measure: the mean over its rules, within a factor of 2)", self.label),
                &published.to_string(),
                measured.to_string(),
                measured.are_near(&published),
            )
            .explain(&published.experiment("efficiency", others));
        Ok(())
    }

    /// The profiles of one direction's rules, over the problems of all sets.
    fn plot(&self, chapter: &mut Chapter, title: &str, direction: &str) -> Result<()> {
        let preset = &self.preset;
        let methods = preset.with(direction);
        let names: Vec<String> =
            methods.iter().map(|&k| rule_names(&[preset.methods[k].rule])).collect();
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        let panels = [("N1", N1), ("N2", N2), ("N1 and N2", ALL)].map(|(noise, problems)| {
            let costs = |&k: &usize| {
                (0..SETS).flat_map(|set| preset.costs(set, k, problems.clone())).collect()
            };
            profile_panel(noise, &names, &methods.iter().map(costs).collect::<Vec<_>>(), 4.0)
        });
        chapter.figure(
            title,
            "Performance profiles of the mean evaluations, over all sets of seeds.",
            &panels,
        )
    }
}

fn rule_names(rules: &[usize]) -> String {
    rules.iter().map(|rule| format!("B{rule}")).collect::<Vec<_>>().join(" and ")
}

/// For each direction, a mean over its rules.
struct Levels(Vec<(String, f64)>);

impl Levels {
    fn new(comparison: &Comparison, of: impl Fn(usize) -> f64) -> Self {
        let level = |direction: String| {
            let level = mean(comparison.with(&direction).into_iter().map(&of));
            (direction, level)
        };
        Self(comparison.directions().into_iter().map(level).collect())
    }

    fn measured(comparison: &Comparison) -> Self {
        Self::new(comparison, |k| mean(comparison.efficiency(k)))
    }

    /// Whether any of the named `readings` comes near these published levels of a `quantity`.
    fn experiment(
        &self,
        quantity: &str,
        readings: impl Iterator<Item = (String, Self)>,
    ) -> Experiment {
        let mut figures = Vec::new();
        let mut near = Vec::new();
        for (name, levels) in readings {
            figures.push(format!("{name}: {levels}"));
            near.extend(levels.are_near(self).then_some(name));
        }
        Experiment {
            cause: format!(
                "The {quantity} depends on what the paper leaves open. It is near the published one under the reading: {}.",
                near.join("; ")
            ),
            evidence: format!("{}.", figures.join("; ")),
            confirms: !near.is_empty(),
        }
    }

    fn are_near(&self, published: &Self) -> bool {
        published.0.iter().all(|(direction, published)| {
            let mut own = self.0.iter().filter(|(own, _)| own == direction);
            own.any(|(_, level)| (0.5..=2.0).contains(&(level / published)))
        })
    }
}

impl std::fmt::Display for Levels {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let levels = self.0.iter().map(|(direction, level)| format!("{direction} {level:.2}"));
        f.write_str(&levels.collect::<Vec<_>>().join(", "))
    }
}

fn tabulate_values(chapter: &mut Chapter, comparison: &Comparison) {
    let rows = noisy_problems(1, 0).into_iter().enumerate().map(|(problem, case)| {
        let runs = |k: usize| comparison.sets.iter().flat_map(move |set| &set[k][problem]);
        let values = (0..comparison.methods.len()).map(|k| mean(runs(k).map(|run| run.value)));
        [vec![case.name], spread(values).map(scientific).into()].concat()
    });
    let caption = "The mean final objective, over the 21 methods of Table 1. A small gradient does not mean a minimum: Jennrich-Sampson has its minimum at 124.36 and a plateau at 2020.";
    chapter.table("Final values", caption, "problem|best method|median|worst", rows);
}
