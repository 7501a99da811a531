//! Mixed logit beside xlogit, on the same Halton draws.

use crate::compare::{Bench, heading, race_heading, timed};
use crate::numbers::spread;
use anyhow::{Context, Result, ensure};
use saa_core::{Draw, Options, Purpose, Report};
use saa_formats::table::Table;
use saa_linalg::dot;
use saa_models::{Choice, ChoiceData, Mixing};
use serde_json::json;
use std::ops::ControlFlow;
use std::path::Path;

/// Each side's time ends this near to its maximum log-likelihood.
const ACCURACY: f64 = 0.01;
/// xlogit lets deviations turn negative, which changes the simulated likelihood by a few units.
const SAME_MAXIMUM: f64 = 30.0;

#[derive(Clone, Copy)]
struct Size {
    people: usize,
    situations: usize,
    alternatives: usize,
    features: usize,
    /// The first features have normal coefficients.
    random: usize,
    draws: usize,
}

/// The kernel was tuned on the Electricity panel. These have been profiled, so they are not unseen.
const SIZES: [Size; 5] = [
    Size { people: 500, situations: 8, alternatives: 3, features: 5, random: 3, draws: 400 },
    Size { people: 120, situations: 25, alternatives: 4, features: 4, random: 4, draws: 500 },
    Size { people: 250, situations: 10, alternatives: 5, features: 9, random: 7, draws: 300 },
    Size { people: 300, situations: 6, alternatives: 2, features: 3, random: 2, draws: 2000 },
    Size { people: 4000, situations: 1, alternatives: 4, features: 4, random: 2, draws: 250 },
];

/// Choices in long format, sorted by person and situation.
struct Panel {
    name: String,
    size: Size,
    people: Vec<f64>,
    chosen: Vec<f64>,
    features: Vec<f64>,
}

impl Panel {
    /// Standard normal features, and coefficients of about 1 with deviations of about 0.8.
    fn simulated(size: Size) -> Self {
        let Size { people, situations, alternatives, features, random, draws } = size;
        let name = format!(
            "{people} × {situations} choices of {alternatives}, {random} of {features} random, {draws} draws"
        );
        let mut panel =
            Self { name, size, people: Vec::new(), chosen: Vec::new(), features: Vec::new() };
        let mut draw = Draw::new(0, Purpose::Auxiliary(2), people);
        let means: Vec<f64> = (0..features).map(|_| draw.normal()).collect();
        let deviations: Vec<f64> =
            (0..features).map(|j| f64::from(j < random) * (0.4 + 0.8 * draw.uniform())).collect();
        for person in 0..people {
            let tastes: Vec<f64> =
                means.iter().zip(&deviations).map(|(m, s)| m + s * draw.normal()).collect();
            for _ in 0..situations {
                let rows: Vec<f64> = (0..alternatives * features).map(|_| draw.normal()).collect();
                let utilities: Vec<f64> = rows
                    .chunks(features)
                    .map(|row| dot(row, &tastes) - draw.exponential().ln())
                    .collect();
                let best = utilities.iter().copied().fold(f64::MIN, f64::max);
                panel.chosen.extend(utilities.iter().map(|&utility| f64::from(utility == best)));
                panel.people.extend(utilities.iter().map(|_| person as f64));
                panel.features.extend(rows);
            }
        }
        panel
    }

    /// The panel on which the kernel was tuned.
    fn electricity(folder: &Path) -> Result<Self> {
        let path = folder.join("choice/electricity_long.csv");
        let notes = &mut Vec::new();
        let table = Table::open(&path, &Default::default(), None, notes)
            .with_context(|| path.display().to_string())?;
        let columns = table.find_all(
            &["pf", "cl", "loc", "wk", "tod", "seas", "choice", "id"].map(String::from),
        )?;
        let mut rows = table.read(&columns, &[], notes)?;
        let people = rows.take_last_number();
        let chosen = rows.take_last_number();
        let size = Size {
            people: 361,
            situations: 12,
            alternatives: 4,
            features: 6,
            random: 6,
            draws: 600,
        };
        Ok(Self {
            name: "Electricity, 600 draws".into(),
            size,
            people,
            chosen,
            features: rows.values,
        })
    }

    fn data(&self) -> Result<ChoiceData> {
        let Size { alternatives, features, .. } = self.size;
        let choices = self
            .chosen
            .chunks(alternatives)
            .map(|flags| flags.iter().take_while(|&&flag| flag == 0.0).count());
        let mut situations = self.features.chunks(alternatives * features).zip(choices);
        let mut data = ChoiceData::new(features);
        for rows in self.people.chunk_by(|a, b| a == b) {
            data.add_person(situations.by_ref().take(rows.len() / alternatives))?;
        }
        Ok(data)
    }

    fn choice(&self) -> Choice {
        (0..self.size.random)
            .fold(Choice::default(), |choice, feature| choice.random(feature, Mixing::Normal))
    }

    /// The coefficients from one start, and the seconds from the rows to them. Like xlogit's run,
    /// it is stopped at the first log-likelihood on all the draws that reaches `target`.
    fn solve(&self, options: Options, target: f64) -> Result<(Vec<f64>, f64)> {
        let Size { people, draws, .. } = self.size;
        let watch = |report: &Report| {
            let has_arrived =
                report.sample_size == draws && -report.value * people as f64 >= target;
            if has_arrived { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        timed(|| {
            let model = self.choice().draws(draws).on(self.data()?)?;
            Ok(model.coefficients(&model.solver(options)?.solve_with(watch).x)?)
        })
    }

    /// The least seconds of three whole fits.
    fn whole_fit(&self, choice: &Choice, options: &Options) -> Result<f64> {
        let once = |_| {
            let (fit, seconds) =
                timed(|| Ok(choice.clone().on(self.data()?)?.fit(options.clone())?))?;
            ensure!(fit.converged(), "{}: {}", self.name, fit.report.stop);
            Ok(seconds)
        };
        Ok(spread((0..3).map(once).collect::<Result<Vec<f64>>>()?)[0])
    }
}

pub fn compare(bench: &mut Bench) -> Result<()> {
    race_heading("Mixed logit to within 0.01 of the maximum log-likelihood, against xlogit");
    let mut panels = Vec::from(SIZES.map(Panel::simulated));
    panels.extend(bench.arguments.data.as_deref().map(Panel::electricity).transpose()?);
    let mut ratios = Vec::new();
    let mut whole_fits = Vec::new();
    for panel in &panels {
        let (ratio, their_fit) = race(bench, panel)?;
        ratios.push(ratio);
        let fixed = panel.whole_fit(&panel.choice().draws(panel.size.draws), &bench.options())?;
        let chosen = panel.whole_fit(&panel.choice(), &bench.options())?;
        let [ratio, fixed, chosen, their_fit] =
            [their_fit / fixed, 1e3 * fixed, 1e3 * chosen, 1e3 * their_fit];
        whole_fits.push(format!(
            "| {} | {fixed:.0} ms | {their_fit:.0} ms | {ratio:.0} | {chosen:.0} ms |",
            panel.name
        ));
    }
    heading(
        "The whole default fit on one thread. Ours includes four starts and the test of its draws",
        "work|ours|peer|ratio|ours, choosing its draws",
    );
    println!("{}\n", whole_fits.join("\n"));
    let untuned = &ratios[..SIZES.len()];
    let mean = (untuned.iter().map(|ratio| ratio.ln()).sum::<f64>() / untuned.len() as f64).exp();
    bench.require("mixed logit, geometric mean of the simulated rows", mean, 50.0, 100.0);
    Ok(())
}

/// Prints a row. Gives the ratio on one thread, and the seconds of xlogit's default fit.
fn race(bench: &mut Bench, panel: &Panel) -> Result<(f64, f64)> {
    let Size { alternatives, features, random, draws, .. } = panel.size;
    let rows = panel.chosen.len();
    bench.peer()?.share("choice_features", &[rows, features], &panel.features)?;
    bench.peer()?.share("choice_chosen", &[rows], &panel.chosen)?;
    bench.peer()?.share("choice_people", &[rows], &panel.people)?;
    let model = json!({ "alternatives": alternatives, "random": random, "draws": draws });

    let judge = panel.choice().draws(draws).on(panel.data()?)?;
    let best = panel.solve(bench.options(), f64::INFINITY)?.0;
    let maximum = judge.log_likelihood(&best)?;
    let independent =
        bench.peer()?.number("choice_log_likelihood", json!({ "model": model, "x": best }))?;
    ensure!((maximum - independent).abs() < 1e-6, "we find {maximum}, and NumPy {independent}");
    let target = maximum - ACCURACY;

    let terms = json!({ "model": model, "accuracy": ACCURACY, "least": maximum - SAME_MAXIMUM });
    let survey = bench.peer()?.call("choice_fastest", terms)?;
    let theirs = survey["goal"].as_f64().context("no maximum from xlogit")?;
    ensure!(theirs <= maximum + SAME_MAXIMUM, "we find {maximum}, and xlogit {theirs}");
    let fastest = json!({ "model": model, "method": survey["method"], "goal": survey["goal"] });
    let work = format!("{}, {}", panel.name, survey["method"].as_str().unwrap_or_default());
    let ratios = bench.race(&work, |bench| {
        let (coefficients, ours) = panel.solve(bench.options(), target)?;
        ensure!(judge.log_likelihood(&coefficients)? >= target, "we missed the accuracy");
        Ok([ours, bench.peer()?.number("choice_seconds", fastest.clone())?])
    })?;
    Ok((ratios.one_thread, survey["default_seconds"].as_f64().context("no time from xlogit")?))
}
