//! The runs whose states are stored, each with its right answer.

use super::problems::*;
use super::*;
use saa_solvers::linesearch::Backtracking;
use saa_solvers::vss_schedule::Full;
use slcp::{Algorithm, Slcp};

const SAMPLES: usize = 600;
const START: [f64; 2] = [0.2, 3.0];

type Setup = fn(Options) -> Options;

const FREE: Setup = |options| options;
const ORTHANT: Setup = |options| options.within(FeasibleSet::nonnegative());
const BOX: Setup = |options| options.within(FeasibleSet::bounds(&[-2.0, -2.0], &[0.5, 4.0]));
const SIMPLEX: Setup = |options| options.within(FeasibleSet::simplex(2.0));
const BALL: Setup = |options| options.within(FeasibleSet::ball(&[0.0, 1.0], 0.5f64.sqrt()));
const LINEAR: Setup = |options| options.subject_to(Constraint::linear(&[1.0, 1.0]).at_most(2.0));
const CURVED: Setup = |options| options.subject_to(Constraint::function(|x| DISC(x, 0.0).0));
const TOLERANCE: Setup = |options| options.tolerance(1e-6);

fn values() -> Shape {
    Shape::new(2, SAMPLES)
}

fn gradients() -> Shape {
    values().with_gradient()
}

fn smoothed() -> Shape {
    gradients().with_smoothing(1.0, 1e-3)
}

fn leak<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

fn converges_to(answer: [f64; 2], accuracy: f64) -> Judge {
    Box::new(move |report| report.converged() && distance(&report.x, &answer) <= accuracy)
}

fn run<M: Method + Clone + Serialize + DeserializeOwned + 'static>(
    name: &str,
    method: M,
    problem: impl Problem + 'static,
    setup: Setup,
    is_right: Judge,
) -> StoredRun {
    let problem = leak(problem);
    let start: Start = Box::new(move |options| {
        Box::new(Solver::new(problem, &START, method.clone(), setup(options)).unwrap())
    });
    StoredRun { name: name.into(), start, is_right, only_climbs: true }
}

pub fn defaults() -> Vec<StoredRun> {
    let near = |answer| converges_to(answer, 1e-4);
    let plain = || Shape::new(2, 1);
    let mut runs = Vec::new();
    for (name, function, shape, setup, answer) in [
        ("gradients", VALLEY, gradients(), FREE, [1.0, 1.0]),
        ("differences", VALLEY, values(), FREE, [1.0, 1.0]),
        ("one sample", VALLEY, plain(), FREE, [1.0, 1.0]),
        ("tolerance", VALLEY, gradients(), TOLERANCE, [1.0, 1.0]),
        ("bounds", VALLEY, gradients(), BOX, [0.5, 0.25]),
        ("simplex", BOWL, gradients(), SIMPLEX, [0.5, 1.5]),
        ("smoothing", KINKS, smoothed(), FREE, [1.0, 1.0]),
        ("many steps", GORGE, plain().with_gradient(), FREE, [1.0, 1.0]),
        ("units", TROUGH, plain().with_gradient(), FREE, [1.0, 1.0]),
    ] {
        let problem = || Tilted::new(function, shape.clone());
        let method = QuasiNewton::default();
        runs.push(run(&format!("quasi-newton, {name}"), method, problem(), setup, near(answer)));
        runs.push(run(&format!("sqp, {name}"), Sqp::default(), problem(), setup, near(answer)));
    }
    let usual = QuasiNewton::default;
    for (name, method, function, shape, setup, answer) in [
        ("full sample", usual().full_sample(), VALLEY, gradients(), FREE, [1.0, 1.0]),
        ("unsmoothed", usual().unsmoothed(), KINKS, smoothed(), FREE, [1.0, 1.0]),
        ("kinks by differences", usual(), KINKS, values(), FREE, [1.0, 1.0]),
        ("curvature", usual(), VALLEY, gradients().with_curvature(1.0), FREE, [1.0, 1.0]),
        ("bounded curvature", usual(), VALLEY, gradients().with_curvature(1.0), BOX, [0.5, 0.25]),
        ("ball", usual(), BOWL, values(), BALL, [0.5, 1.5]),
    ] {
        let problem = Tilted::new(function, shape);
        runs.push(run(&format!("quasi-newton, {name}"), method, problem, setup, near(answer)));
    }
    let either_well = |report: &Report| {
        report.converged() && distance(&[report.x[0].abs(), report.x[1]], &[1.0, 1.0]) <= 1e-4
    };
    let saddle = Tilted::new(SADDLE, plain().with_gradient());
    // Its checkpoints hold the start (0, 3), on the ridge.
    let method = usual();
    runs.push(run("quasi-newton, saddle", method, saddle, FREE, Box::new(either_well)));

    for (name, shape, setup) in [
        ("sampled equality", gradients().with_constraints(1, 0), FREE),
        ("sampled inequality", values().with_constraints(0, 1), FREE),
        ("linear constraint", gradients(), LINEAR),
        ("curved constraint", values(), CURVED),
        ("both kinds", gradients().with_constraints(0, 1), LINEAR),
    ] {
        let problem = Tilted::new(BOWL, shape);
        runs.push(run(&format!("sqp, {name}"), Sqp::default(), problem, setup, near([0.5, 1.5])));
    }
    // The sum of the violations of x₀ + x₁ ≤ 2 and 3x₀ + 3x₁ ≥ 9 is least where the second holds.
    let clash: Setup =
        |options| LINEAR(options).subject_to(Constraint::linear(&[3.0, 3.0]).at_least(9.0));
    let least_violation = |report: &Report| {
        matches!(report.stop, Stop::Infeasible { .. })
            && (report.x[0] + report.x[1] - 3.0).abs() <= 1e-4
    };
    let problem = Tilted::new(BOWL, gradients());
    runs.push(run("sqp, infeasible", Sqp::default(), problem, clash, Box::new(least_violation)));

    for (name, with_gradient, setup) in [("gradients", true, FREE), ("differences", false, ORTHANT)]
    {
        let problem = leak(decay(with_gradient));
        runs.push(StoredRun {
            name: format!("levenberg-marquardt, {name}"),
            start: Box::new(move |options| {
                Box::new(problem.solver(&[1.0, 2.0], setup(options)).unwrap())
            }),
            is_right: near([5.0, 0.5]),
            only_climbs: true,
        });
    }
    runs
}

pub fn stencils() -> Vec<StoredRun> {
    let near = |answer| converges_to(answer, 1e-2);
    let usual = AdaptiveStencil::default;
    let bowl = |shape| Tilted::new(BOWL, shape);
    let mut runs = Vec::new();
    for (name, method, problem, setup, answer) in [
        ("descent", usual(), Tilted::new(VALLEY, values()), FREE, [1.0, 1.0]),
        ("bounds", usual(), Tilted::new(VALLEY, values()), BOX, [0.5, 0.25]),
        ("kinks", usual(), Tilted::new(KINKS, values()), FREE, [1.0, 1.0]),
        ("skipped samples", usual().skip_failed(), bowl(values()).failing(), FREE, [1.0, 2.0]),
        ("one integer", usual().integers(&[1]), bowl(values()), FREE, [1.0, 2.0]),
        ("integers", usual().integers(&[0, 1]), bowl(values()), FREE, [1.0, 2.0]),
        ("sampled equality", usual(), bowl(values().with_constraints(1, 0)), FREE, [0.5, 1.5]),
        ("sampled inequality", usual(), bowl(values().with_constraints(0, 1)), FREE, [0.5, 1.5]),
        ("linear constraint", usual(), bowl(values()), LINEAR, [0.5, 1.5]),
    ] {
        runs.push(run(&format!("adaptive, {name}"), method, problem, setup, near(answer)));
    }
    // The noise of one sample moves the minimiser by about 0.2, and the budget pays for 300 at a point.
    let many = || Shape::new(2, 20_000);
    for (name, method, problem, answer) in [
        ("free", usual(), bowl(many()), [1.0, 2.0]),
        ("valley", usual(), Tilted::new(GROOVE, many()), [1.0, 1.0]),
        ("skipped samples", usual().skip_failed(), bowl(many()).failing(), [1.0, 2.0]),
        ("one integer", usual().integers(&[1]), bowl(many()), [1.0, 2.0]),
        ("constraint", usual(), bowl(many().with_constraints(0, 1)), [0.5, 1.5]),
    ] {
        let is_right = Box::new(move |report: &Report| {
            matches!(report.stop, Stop::Budget { .. }) && distance(&report.x, &answer) <= 0.1
        });
        let name = format!("averaging, {name}");
        let averaging = run(&name, method, problem, |options| options.budget(2000), is_right);
        runs.push(StoredRun { only_climbs: false, ..averaging });
    }
    let rotation = [0.6, 0.8, -0.8, 0.6];
    for (name, method) in [
        ("plain", Stencil::plain()),
        ("smoothing", Stencil::smoothing().size(1.0)),
        ("monte carlo", Stencil::monte_carlo(4).rates(0.75, 1.25)),
        ("opportunistic", Stencil::monte_carlo(4).opportunistic()),
        ("basis", Stencil::monte_carlo(4).basis(&rotation)),
    ] {
        let name = format!("stencil, {name}");
        runs.push(run(&name, method, bowl(smoothed()), ORTHANT, near([1.0, 2.0])));
    }
    let fading_noise = Expectation::over_draws(2, SAMPLES, |x, draw| {
        distance(x, &[1.0, 2.0]).powi(2) * (1.0 + draw.uniform())
    });
    let method = Stencil::monte_carlo(4).fresh_samples();
    runs.push(run("stencil, fresh samples", method, fading_noise, FREE, near([1.0, 2.0])));
    runs
}

pub fn line_searches() -> Vec<StoredRun> {
    fn on_bowl<M>(name: &str, method: M, shape: Shape) -> StoredRun
    where
        M: Method + Clone + Serialize + DeserializeOwned + 'static,
    {
        let (setup, answer) =
            if shape.constraints() > 0 { (FREE, [0.5, 1.5]) } else { (ORTHANT, [1.0, 2.0]) };
        run(name, method, Tilted::new(BOWL, shape), setup, converges_to(answer, 1e-3))
    }
    // These methods store the moments of every prefix.
    const FEW: usize = 40;
    let values = || Shape::new(2, FEW);
    let gradients = || values().with_gradient();
    let smoothed = || gradients().with_smoothing(1.0, 1e-3);
    let [b1, b2, b3, b4, b5, b6] = Rule::published();
    let two_way = || TwoWay::new(3, FEW);
    let tuned = two_way().balance(0.7).jump_below(0.2).safeguard(false);
    let geometric = Geometric::new(3, FEW).percent(50);
    let levels = GradientNoise::new(3, FEW).patience(1.0);
    let spectral = Spectral::default().clamped(1e-3, 1e3);
    let steps = Backtracking::default().factor(0.3).interpolate().max_trials(50);
    let bfgs = |rule| LineSearch::new(Bfgs::rescaled(), rule, two_way());
    let perturbed = LineSearch::new(spectral, b5, two_way())
        .gradients(Gradients::SimultaneousPerturbation(1e-5));
    let penalty = LineSearch::quadratic_penalty(TwoWay::weighted(3, FEW));
    let projected = LineSearch::smoothing_projected_gradient(FEW, 1e3, 1e-6);
    let full = LineSearch::new(spectral, b1.clone(), Full::new(FEW));
    let confirmed = bfgs(b1.clone()).confirm_unsmoothed();
    let slow = LineSearch::new(NegativeGradient, b1.clone(), two_way());
    // A perturbation is often small by chance, so a run that trusts it ends well short.
    let trusting = Tilted::new(BOWL, values());
    let trusting = run(
        "trusted perturbations",
        perturbed.clone().trust_perturbations(),
        trusting,
        ORTHANT,
        converges_to([1.0, 2.0], 0.1),
    );
    let runs = [
        run(
            "too smooth",
            confirmed,
            Tilted::new(DRIFTING, smoothed()),
            FREE,
            converges_to([1.0, 2.0], 1e-3),
        ),
        run(
            "revisited sizes",
            slow,
            Tilted::new(VALLEY, smoothed()),
            FREE,
            converges_to([1.0, 1.0], 1e-3),
        ),
        trusting,
        on_bowl("gradient", LineSearch::new(NegativeGradient, b1.clone(), tuned), gradients()),
        on_bowl("sr1", LineSearch::new(Sr1::unguarded(), b2, two_way()), gradients()),
        on_bowl("lbfgs", LineSearch::new(Lbfgs::new(3), b6, geometric), gradients()),
        on_bowl("levels", LineSearch::new(spectral, b4, levels), gradients()),
        on_bowl("interpolation", full.backtracking(steps), values()),
        on_bowl("unguarded", bfgs(b1.clone()).unguarded(), gradients()),
        on_bowl("differences", bfgs(b3).gradients(Gradients::CentralDifferences(1e-5)), values()),
        on_bowl("perturbations", perturbed, values()),
        on_bowl("vss-bb", LineSearch::vss_bb(FEW), smoothed()),
        on_bowl("full-bb", LineSearch::full_bb(FEW), smoothed()),
        on_bowl("smoothing-pg", projected, smoothed()),
        on_bowl("penalty", penalty, gradients().with_constraints(1, 0)),
    ];
    runs.map(|run| StoredRun { only_climbs: false, ..run }).into()
}

fn slcp_run(name: &str, problem: Slcp, algorithm: Algorithm, is_right: Judge) -> StoredRun {
    let problem = leak(problem);
    let start: Start = Box::new(move |options| {
        Box::new(problem.solver(&vec![3.0; problem.dimension()], algorithm, options).unwrap())
    });
    StoredRun { name: name.into(), start, is_right, only_climbs: algorithm == Algorithm::Auto }
}

/// A run that must end at an exact solution.
fn solved(name: &str, scenarios: Scenarios, algorithm: Algorithm) -> StoredRun {
    let ceiling = if algorithm == Algorithm::Auto { 1e-18 } else { 1e-8 };
    let problem = scenarios.problem();
    let is_right = move |end: &Report| end.converged() && scenarios.residual(&end.x) <= ceiling;
    slcp_run(name, problem, algorithm, Box::new(is_right))
}

/// A run that must end at a local minimiser, as there is no solution.
fn compromise(name: &str, scenarios: Scenarios) -> StoredRun {
    let problem = scenarios.problem();
    let is_right = move |end: &Report| end.converged() && scenarios.is_least_at(&end.x);
    slcp_run(name, problem, Algorithm::Auto, Box::new(is_right))
}

pub fn complementarity() -> Vec<StoredRun> {
    use Algorithm::*;
    let random = Scenarios::random;
    let easy = || random(100, 3, 0).shifted(8.0).planted();
    let all_twos = |end: &Report| end.converged() && end.x.iter().all(|x| (x - 2.0).abs() < 1e-6);
    // A tolerance below rounding leaves a solved run to its last leg.
    let rounded = random(20, 4, 0).shifted(8.3).planted();
    let problem = rounded.problem();
    let exact = Box::new(move |end: &Report| rounded.residual(&end.x) <= 1e-18);
    let StoredRun { name, start, is_right, only_climbs } =
        slcp_run("finishing", problem, Auto, exact);
    let start: Start = Box::new(move |options| start(options.tolerance(1e-30)));
    vec![
        solved("vss-bb", easy(), VssBb),
        solved("full-bb", easy(), FullBb),
        solved("smoothing-pg", easy(), SmoothingProjectedGradient),
        solved("climb", easy(), Auto),
        slcp_run("too wide", too_wide(), Auto, Box::new(all_twos)),
        StoredRun { name, start, is_right, only_climbs },
        solved("climb after a descent", random(20, 4, 27).planted(), Auto),
        solved("branching", random(3, 5, 13).planted(), Auto),
        compromise("smoothed legs", random(2, 3, 27)),
        compromise("infeasible mean", random(2, 3, 26)),
        compromise("unsolved mean", random(100, 3, 7)),
        compromise("single, every route", random(1, 4, 19)),
        compromise("single, proof", random(1, 6, 130)),
        compromise("single, early proof", random(1, 4, 53)),
        solved("single, game", random(1, 16, 94).game(), Auto),
        solved("single, first cover", random(1, 16, 46).planted(), Auto),
        solved("single, second cover", random(1, 16, 117).planted(), Auto),
        solved("single, third cover", random(1, 16, 66).planted(), Auto),
        solved("single, bounds", random(1, 6, 3).boxed(), Auto),
    ]
}
