mod survey;

use super::chapter::{Chapter, profile_panel};
use super::{cost, solve_within};
use crate::numbers::{mean, scientific, spread};
use anyhow::Result;
use rayon::prelude::*;
use saa_solvers::directions::{Bfgs, Direction, Gradients, NegativeGradient, Spectral, Sr1};
use saa_solvers::linesearch::{Acceptance, Rule, Trial};
use saa_solvers::vss_schedule::{Schedule, TwoWay};
use saa_solvers::{Estimator, LineSearch, Options, Problem, Report, Solver};
use std::cell::Cell;
use testbed::noisy_problems;
use testbed::profile::{efficiency_index, nonmonotonicity_index};

const LIMIT: f64 = 1e7;
const REPLICATIONS: u64 = 8;

/// A direction, a rule from 1 to 6, and the published efficiency and nonmonotonicity indices.
type Published = (&'static str, usize, f64, f64);

#[rustfmt::skip]
const WITH_GRADIENTS: [Published; 21] = [
    ("NG", 1, 0.2471, 0.0), ("NG", 2, 0.0774, 0.4835), ("NG", 3, 0.0783, 0.4426),
    ("NG", 4, 0.0620, 0.4070), ("NG", 5, 0.0798, 0.4060), ("NG", 6, 0.1064, 0.3430),
    ("SG", 1, 0.3975, 0.0), ("SG", 2, 0.4780, 0.2081), ("SG", 3, 0.4927, 0.2083),
    ("SG", 4, 0.6468, 0.1049), ("SG", 5, 0.5157, 0.1998), ("SG", 6, 0.6461, 0.1050),
    ("BFGS", 1, 0.5705, 0.0), ("BFGS", 2, 0.5474, 0.1616), ("BFGS", 3, 0.5306, 0.1708),
    ("BFGS", 4, 0.4200, 0.0998), ("BFGS", 5, 0.5043, 0.1722), ("BFGS", 6, 0.4690, 0.0944),
    ("SR1", 2, 0.4750, 0.2541), ("SR1", 3, 0.4401, 0.2810), ("SR1", 5, 0.4725, 0.2593),
];

#[rustfmt::skip]
const WITHOUT_GRADIENTS: [Published; 12] = [
    ("SG-FD", 2, 0.6832, 0.1693), ("SG-FD", 3, 0.6957, 0.1682), ("SG-FD", 5, 0.7255, 0.1712),
    ("SG-FuN", 2, 0.4536, 0.1008), ("SG-FuN", 3, 0.4164, 0.1166), ("SG-FuN", 5, 0.4286, 0.1248),
    ("BFGS-FD", 2, 0.7316, 0.1349), ("BFGS-FD", 3, 0.7149, 0.1449), ("BFGS-FD", 5, 0.6808, 0.1453),
    ("SR1-FD", 2, 0.6995, 0.2277), ("SR1-FD", 3, 0.6576, 0.2516), ("SR1-FD", 5, 0.7156, 0.2410),
];

/// A rule that notes the first-order decrease of each step that it accepts.
struct Watched<'a>(Rule, &'a Cell<Option<f64>>);

impl Acceptance for Watched<'_> {
    fn begin(&mut self, value: f64, resampled: bool) {
        self.0.begin(value, resampled);
    }

    fn ceiling(&self, trial: &Trial) -> f64 {
        self.0.ceiling(trial)
    }

    fn decrease(&self, trial: &Trial) -> f64 {
        self.1.set(Some(trial.linear_decrease));
        self.0.decrease(trial)
    }

    fn needs_descent(&self) -> bool {
        self.0.needs_descent()
    }
}

struct Run {
    /// The evaluations, or the limit for a run that failed.
    cost: f64,
    nonmonotonicity: f64,
    value: f64,
}

fn run(
    problem: &dyn Problem,
    start: &[f64],
    parts: (impl Direction, usize, impl Schedule, Gradients),
    options: Options,
) -> Result<Run> {
    let (decrease, options) = (Cell::new(None), options.threads(1).max_iterations(u64::MAX));
    let rule = Watched(Rule::published()[parts.1 - 1].clone(), &decrease);
    let solver = Solver::new(
        problem,
        start,
        LineSearch::new(parts.0, rule, parts.2).gradients(parts.3).trust_perturbations(),
        options.clone(),
    )?;
    let (mut estimator, mut steps, mut last) =
        (Estimator::new(problem, options)?, Vec::new(), (0, 0.0));
    let report = solve_within(solver, LIMIT, |report: &Report| {
        if let (Some(decrease), Ok(reached)) =
            (decrease.take(), estimator.value(&report.x, last.0, 0.0))
        {
            // The two values may be summed in different orders.
            steps.push((reached.value - last.1 - 1e-14 * f64::abs(last.1), decrease));
        }
        last = (report.sample_size, report.value);
    });
    Ok(Run {
        cost: cost(&report, LIMIT).min(LIMIT),
        nonmonotonicity: nonmonotonicity_index(&steps),
        value: report.value,
    })
}

/// One method's runs on each of the 14 problems.
fn measure(&(name, rule, ..): &Published) -> Result<Vec<Vec<Run>>> {
    let (direction, source) = name.split_once('-').unwrap_or((name, ""));
    let gradients = match source {
        "FD" => Gradients::CentralDifferences(1e-4),
        "FuN" => Gradients::SimultaneousPerturbation(1e-4),
        _ => Gradients::Best,
    };
    let one = |index: usize, seed: u64| {
        let case = noisy_problems(100, seed).swap_remove(index);
        let (problem, start, schedule, options) = (
            &*case.problem,
            &case.start,
            TwoWay::new(3, 100),
            Options::default().tolerance(0.1).seed(seed),
        );
        let direction: Box<dyn Direction> = match direction {
            "NG" => Box::new(NegativeGradient),
            "SG" => Box::new(Spectral::default()),
            "BFGS" => Box::new(Bfgs::default()),
            _ => Box::new(Sr1::unguarded()),
        };
        run(problem, start, (direction, rule, schedule, gradients), options)
    };
    (0..14)
        .into_par_iter()
        .map(|index| (0..REPLICATIONS).into_par_iter().map(|seed| one(index, seed)).collect())
        .collect()
}

/// A table's methods with their measured indices.
struct Comparison {
    methods: &'static [Published],
    runs: Vec<Vec<Vec<Run>>>,
    costs: Vec<Vec<f64>>,
    efficiency: Vec<f64>,
    nonmonotonicity: Vec<f64>,
}

impl Comparison {
    fn new(methods: &'static [Published]) -> Result<Self> {
        let runs: Vec<Vec<Vec<Run>>> = methods.par_iter().map(measure).collect::<Result<_>>()?;
        let costs: Vec<Vec<f64>> = runs
            .iter()
            .map(|method| method.iter().map(|runs| mean(runs.iter().map(|run| run.cost))).collect())
            .collect();
        let nonmonotonicity = runs
            .iter()
            .map(|method| mean(method.iter().flatten().map(|run| run.nonmonotonicity)))
            .collect();
        Ok(Self { methods, efficiency: efficiency_index(&costs), runs, costs, nonmonotonicity })
    }

    fn name(&self, k: usize) -> String {
        format!("{} B{}", self.methods[k].0, self.methods[k].1)
    }

    /// The methods with this direction, or all for "".
    fn with(&self, direction: &str) -> Vec<usize> {
        (0..self.methods.len())
            .filter(|&k| direction.is_empty() || self.methods[k].0 == direction)
            .collect()
    }

    fn tabulate(&self, chapter: &mut Chapter, title: &str, caption: &str) {
        let row = |(k, &(_, _, efficiency, nonmonotonicity)): (usize, &Published)| {
            let indices =
                [efficiency, self.efficiency[k], nonmonotonicity, self.nonmonotonicity[k]]
                    .map(|index| format!("{index:.3}"));
            let failures = self.runs[k].iter().flatten().filter(|run| run.cost >= LIMIT).count();
            [vec![self.name(k)], indices.into(), vec![failures.to_string()]].concat()
        };
        let columns = "method|efficiency published|efficiency measured|nonmonotonicity published|nonmonotonicity measured|failures of 112";
        chapter.table(title, caption, columns, self.methods.iter().enumerate().map(row));
    }

    /// Judges the claim that the `expected` ones of some methods have the highest scores.
    fn judge(
        &self,
        chapter: &mut Chapter,
        claim: &str,
        mut among: Vec<usize>,
        expected: &[&str],
        score: impl Fn(usize) -> f64,
    ) {
        among.sort_by(|&a, &b| score(b).total_cmp(&score(a)));
        let leaders = among
            .iter()
            .take(expected.len() + 1)
            .map(|&k| format!("{} {:.3}", self.name(k), score(k).abs()));
        let holds =
            among[..expected.len()].iter().all(|&k| expected.contains(&self.name(k).as_str()));
        chapter.claim(
            claim,
            &expected.join(" and "),
            leaders.collect::<Vec<_>>().join(", then "),
            holds,
        );
    }

    fn judge_best(&self, chapter: &mut Chapter, direction: &str, expected: &[&str]) {
        let claim = if direction.is_empty() {
            "The most efficient method with gradients".into()
        } else {
            format!("The most efficient rule for {direction}")
        };
        self.judge(chapter, &claim, self.with(direction), expected, |k| self.efficiency[k]);
    }

    fn judge_worst(&self, chapter: &mut Chapter, claim: &str, direction: &str) {
        let (own, others): (Vec<usize>, Vec<usize>) =
            (0..self.methods.len()).partition(|&k| self.methods[k].0 == direction);
        let [best, worst_other] = [(own, 2), (others, 0)]
            .map(|(group, end)| spread(group.iter().map(|&k| self.efficiency[k]))[end]);
        chapter.claim(
            claim,
            direction,
            format!("{direction} at most {best:.3}, the others at least {worst_other:.3}"),
            best < worst_other,
        );
    }

    /// Plots the profiles of one direction's rules, and judges them by their efficiency among
    /// themselves, which is an area under the profile.
    fn profile(
        &self,
        chapter: &mut Chapter,
        title: &str,
        direction: &str,
        expected: [&[&str]; 3],
    ) -> Result<()> {
        let (methods, mut panels) = (self.with(direction), Vec::new());
        let names: Vec<String> =
            methods.iter().map(|&k| format!("B{}", self.methods[k].1)).collect();
        for ((noise, problems), expected) in
            [("N1", 0..7), ("N2", 7..14), ("N1 and N2", 0..14)].into_iter().zip(expected)
        {
            let costs: Vec<Vec<f64>> =
                methods.iter().map(|&k| self.costs[k][problems.clone()].to_vec()).collect();
            panels.push(profile_panel(
                noise,
                &names.iter().map(String::as_str).collect::<Vec<_>>(),
                &costs,
                4.0,
            ));
            if !expected.is_empty() {
                let (claim, areas) = (
                    format!("The best profile for {direction} on {noise}"),
                    efficiency_index(&costs),
                );
                self.judge(chapter, &claim, methods.clone(), expected, |k| areas[k - methods[0]]);
            }
        }
        chapter.figure(title, "Performance profiles of the mean evaluations.", &panels)
    }
}

pub fn reproduce() -> Result<Chapter> {
    let mut chapter = Chapter::new(
        "nonmonotone",
        "Nataša Krejić and Nataša Krklec Jerinkić",
        "Nonmonotone line search methods with variable sample size",
    );
    let (exact, estimated) =
        (Comparison::new(&WITH_GRADIENTS)?, Comparison::new(&WITHOUT_GRADIENTS)?);
    let caption = "14 noisy problems with N = 100, eight runs each, to ‖g‖ ≤ 0.1. A run that fails counts 10⁷ evaluations. NG is the negative gradient and SG the spectral one.";
    exact.tabulate(&mut chapter, "Table 1: methods with gradients", caption);
    estimated.tabulate(
        &mut chapter,
        "Table 2: methods without gradients",
        "FD is central differences and FuN simultaneous perturbation.",
    );
    for (direction, expected) in [
        ("", &["SG B4"][..]),
        ("NG", &["NG B1"]),
        ("BFGS", &["BFGS B1"]),
        ("SG", &["SG B4", "SG B6"]),
        ("SR1", &["SR1 B2"]),
    ] {
        exact.judge_best(&mut chapter, direction, expected);
    }
    exact.judge_worst(&mut chapter, "The least efficient direction, under every rule", "NG");
    let claim = "The least nonmonotone rule for SG, apart from B1";
    exact.judge(&mut chapter, claim, exact.with("SG").split_off(1), &["SG B4"], |k| {
        -exact.nonmonotonicity[k]
    });
    for (direction, rule) in [("SG-FD", 5), ("SR1-FD", 5), ("BFGS-FD", 2), ("SG-FuN", 2)] {
        estimated.judge_best(&mut chapter, direction, &[&format!("{direction} B{rule}")]);
    }
    estimated.judge_worst(
        &mut chapter,
        "The least efficient estimate of the gradient, under every rule",
        "SG-FuN",
    );
    exact.profile(
        &mut chapter,
        "Figure 1: the spectral direction",
        "SG",
        [&["SG B4"], &["SG B4", "SG B6"], &["SG B4"]],
    )?;
    estimated.profile(
        &mut chapter,
        "Figure 2: BFGS with central differences",
        "BFGS-FD",
        [&[], &["BFGS-FD B2"], &["BFGS-FD B2", "BFGS-FD B3"]],
    )?;
    let rows = noisy_problems(1, 0).into_iter().enumerate().map(|(index, case)| {
        let values =
            spread(exact.runs.iter().map(|method| mean(method[index].iter().map(|run| run.value))));
        [vec![case.name], values.map(scientific).into()].concat()
    });
    let caption = "The mean final objective, over the 21 methods of Table 1. A small gradient does not mean a minimum: Jennrich-Sampson has its minimum at 124.36 and a plateau at 2020.";
    chapter.table("Final values", caption, "problem|best method|median|worst", rows);
    survey::reproduce(&mut chapter)?;
    Ok(chapter)
}
