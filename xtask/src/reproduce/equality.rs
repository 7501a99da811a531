use super::chapter::{Chapter, profile_panel};
use super::{cost, solve_within};
use crate::numbers::{geometric_mean, scientific};
use anyhow::Result;
use rayon::prelude::*;
use saa_solvers::vss_schedule::{Full, Geometric, TwoWay};
use saa_solvers::{LineSearch, Method, Options, Solver, Sqp};
use testbed::profile::performance_profile;
use testbed::{Case, hock_schittkowski, kkt_residual};

const SAMPLES: usize = 2000;
const LIMIT: f64 = 1e8;
const NAMES: [&str; 4] = ["VSS", "HEUR", "SAA", "default (SQP)"];

/// The evaluations to a KKT residual that an independent sum confirms.
fn cost_of(case: &Case, method: impl Method, tolerance: f64) -> Result<f64> {
    let report = solve_within(
        Solver::new(
            &*case.problem,
            &case.start,
            method,
            Options::default().tolerance(tolerance).threads(1),
        )?,
        LIMIT,
        |_| {},
    );
    let confirmed = report.constraints.as_ref().is_some_and(|state| {
        kkt_residual(&*case.problem, &report.x, &state.multipliers) <= tolerance
    });
    Ok(if confirmed { cost(&report, LIMIT) } else { f64::INFINITY })
}

/// For each method, the costs of the 140 instances, ten for each problem in turn. Without
/// `baselines`, HEUR and SAA are left out.
fn costs(tolerance: f64, baselines: bool) -> Result<Vec<Vec<f64>>> {
    let instance = |k: usize| {
        let case = hock_schittkowski(SAMPLES, 1.0, k as u64 % 10).swap_remove(k / 10);
        let mut costs = vec![cost_of(
            &case,
            LineSearch::quadratic_penalty(TwoWay::weighted(3, SAMPLES)),
            tolerance,
        )?];
        if baselines {
            costs.push(cost_of(
                &case,
                LineSearch::quadratic_penalty(Geometric::new(3, SAMPLES)),
                tolerance,
            )?);
            costs.push(cost_of(
                &case,
                LineSearch::quadratic_penalty(Full::new(SAMPLES)),
                tolerance,
            )?);
        }
        costs.push(cost_of(&case, Sqp::default(), tolerance)?);
        Ok(costs)
    };
    let instances: Vec<Vec<f64>> =
        (0..140).into_par_iter().with_max_len(1).map(instance).collect::<Result<_>>()?;
    Ok((0..instances[0].len())
        .map(|method| instances.iter().map(|costs| costs[method]).collect())
        .collect())
}

fn solved(costs: &[f64]) -> impl Iterator<Item = f64> {
    costs.iter().copied().filter(|cost| cost.is_finite())
}

pub fn reproduce() -> Result<Chapter> {
    let title = "Variable sample size method for equality constrained optimization problems";
    let mut chapter =
        Chapter::new("equality", "Nataša Krejić, Nataša Krklec Jerinkić and Andrea Rožnjik", title);
    let (loose, tight) = (costs(0.1, true)?, costs(1e-6, false)?);
    let (wins, published) = (performance_profile(&loose[..3], 1.0), [0.52, 0.29, 0.12]);
    let measured = format!("{:.2} / {:.2} / {:.2}", wins[0], wins[1], wins[2]);
    chapter.claim(
        "VSS wins most often, then HEUR, then SAA",
        "0.52 / 0.29 / 0.12",
        &measured,
        wins[0] > wins[1] && wins[1] > wins[2],
    );
    let near =
        wins.iter().zip(published).all(|(measured, published)| (measured - published).abs() <= 0.1);
    chapter.claim("The three win shares, each to within 0.1", "0.52 / 0.29 / 0.12", measured, near);
    let failures = |problems: &dyn Fn(usize) -> bool| {
        loose[..3]
            .iter()
            .flat_map(|costs| (0..140).filter(|k| problems(k / 10) && costs[*k].is_infinite()))
            .count()
    };
    let (elsewhere, hardest) =
        (failures(&|problem| problem != 4 && problem != 12), failures(&|problem| problem == 12));
    chapter.claim(
        "No run fails outside HS46 and HS77",
        "0 of 360",
        format!("{elsewhere} of 360"),
        elsewhere == 0,
    );
    chapter.claim("Most runs fail on HS77", "29 of 30", format!("{hardest} of 30"), hardest > 15);
    let rows =
        (0..3).map(|k| vec![NAMES[k].into(), published[k].to_string(), format!("{:.2}", wins[k])]);
    chapter.table("Win shares", "The share of the 140 instances on which a schedule is cheapest. HEUR grows N by 10% a step, and SAA keeps the full sample of 2000.", "schedule|published|measured", rows);
    chapter.figure(
        "Figure 1: performance profile",
        "The three schedules, to the paper's tolerance of 0.1.",
        &[profile_panel("", &NAMES[..3], &loose[..3], 8.0)],
    )?;
    let panels = [
        profile_panel("KKT residual 0.1", &NAMES, &loose, 1000.0),
        profile_panel("KKT residual 1e-6", &[NAMES[0], NAMES[3]], &tight, 1000.0),
    ];
    chapter.figure(
        "With the default: performance profiles",
        "The same with this workspace's default, at the paper's tolerance and at a tight one.",
        &panels,
    )?;
    let rows = hock_schittkowski(1, 1.0, 0).into_iter().enumerate().map(|(problem, case)| {
        let cell = |costs: &[f64]| {
            format!("{} ({})", scientific(geometric_mean(solved(costs))), solved(costs).count())
        };
        let columns = loose.iter().chain(&tight).map(|costs| cell(&costs[10 * problem..][..10]));
        [case.name].into_iter().chain(columns).collect()
    });
    let caption = "Geometric mean of the evaluations of the successful runs out of ten, whose number is in brackets.";
    chapter.table(
        "By problem",
        caption,
        "problem|VSS, 0.1|HEUR, 0.1|SAA, 0.1|default, 0.1|VSS, 1e-6|default, 1e-6",
        rows,
    );
    let share = |costs: &[Vec<f64>]| {
        geometric_mean(
            costs[costs.len() - 1]
                .iter()
                .zip(&costs[0])
                .filter(|(a, b)| a.is_finite() && b.is_finite())
                .map(|(a, b)| a / b),
        )
    };
    chapter.beyond.push(format!(
        "To a KKT residual of 1e-6, recomputed independently, the default solves {} of the 140 instances and VSS {}. Where both succeed the default takes {:.3} of the evaluations in geometric mean; at the tolerance 0.1 it takes {:.3}.",
        solved(&tight[1]).count(),
        solved(&tight[0]).count(),
        share(&tight),
        share(&loose)
    ));
    Ok(chapter)
}
