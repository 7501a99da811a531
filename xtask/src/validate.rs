//! The product against the published or independently computed answers for public data.

mod nist;

use anyhow::{Context, Result, ensure};
use saa_cli::formats::{self, image::Picture, prices::returns, siconos};
use saa_core::internal::{dot, max_norm, norm, normal_quantile};
use saa_models::{Blur, Boundary, Choice, ChoiceData, Image, Market, Mixing};
use saa_solvers::smoothing::Smoother;
use serde_json::Value;
use std::path::Path;

const CHOICE_FEATURES: [&str; 6] = ["pf", "cl", "loc", "wk", "tod", "seas"];

struct Checks<'a> {
    data: &'a Path,
    scratch: tempfile::TempDir,
    passed: usize,
    failed: usize,
}

impl Checks<'_> {
    /// Records that `measure` must be at most `limit`.
    fn at_most(&mut self, what: &str, measure: f64, limit: f64) {
        let passed = measure <= limit;
        *if passed { &mut self.passed } else { &mut self.failed } += 1;
        println!(
            "{}  {what}: {measure:.4e} (at most {limit:e})",
            if passed { "ok  " } else { "FAIL" }
        );
    }

    fn path(&self, file: &str) -> String {
        self.data.join(file).display().to_string()
    }

    fn scratch(&self, file: &str) -> String {
        self.scratch.path().join(file).display().to_string()
    }

    fn text(&self, file: &str) -> Result<String> {
        formats::read_text(&self.data.join(file), &Default::default(), &mut Vec::new())
            .with_context(|| self.path(file))
    }
}

/// Runs `saa` with the words of `command`, then the `paths`, and requires it to converge.
fn saa(command: &str, paths: &[&str]) -> Result<Value> {
    let result =
        saa_cli::evaluate(&command.split(' ').chain(paths.iter().copied()).collect::<Vec<_>>())?;
    ensure!(result["converged"] == true, "saa {command} {paths:?}: {}", result["message"]);
    Ok(result)
}

fn number(result: &Value, key: &str) -> f64 {
    result[key].as_f64().unwrap_or(f64::NAN)
}

fn numbers(result: &Value, key: &str) -> Result<Vec<f64>> {
    Ok(serde_json::from_value(result[key].clone())?)
}

/// The largest error beyond the `rounding` of the true values, relative to them.
fn relative_error(found: &[f64], truth: &[f64], rounding: f64) -> f64 {
    let errors = found
        .iter()
        .zip(truth)
        .map(|(found, truth)| ((found - truth).abs() - rounding) / truth.abs());
    errors.fold(if found.len() == truth.len() { 0.0 } else { f64::NAN }, |worst, error| {
        if error > worst || error.is_nan() { error } else { worst }
    })
}

pub fn run(data: &Path) -> Result<()> {
    let mut checks = Checks { data, scratch: tempfile::tempdir()?, passed: 0, failed: 0 };
    for part in [
        complementarity,
        matrices,
        nist::linear,
        nist::nonlinear,
        regressions,
        choices,
        portfolios,
        restoration,
        simulator,
    ] {
        if let Err(error) = part(&mut checks) {
            checks.at_most(&format!("{error:#}"), f64::NAN, 0.0);
        }
    }
    println!("{} passed, {} failed", checks.passed, checks.failed);
    ensure!(checks.failed == 0, "validation failed");
    Ok(())
}

fn complementarity(checks: &mut Checks) -> Result<()> {
    let answers: serde_json::Map<String, Value> =
        serde_json::from_str(&checks.text("lcp/solutions.json")?)?;
    for (name, answer) in answers {
        let file = format!("lcp/{name}");
        let (result, (matrix, vector)) =
            (saa("slcp", &[&checks.path(&file)])?, siconos::parse(&checks.text(&file)?)?);
        let (x, vector) = (numbers(&result, "x")?, vector.values.into_vec());
        let residuals = matrix
            .values
            .as_ref()
            .chunks(x.len())
            .zip(&vector)
            .zip(&x)
            .map(|((row, q), own)| own.min(dot(row, &x) + q));
        let relative = max_norm(&residuals.collect::<Vec<_>>()) / max_norm(&vector);
        ensure!(result["solved"] == answer["feasible"], "{name}: solved is {}", result["solved"]);
        if answer["feasible"] == true {
            checks.at_most(&format!("{name}, residual relative to q"), relative, 1e-8);
        } else {
            checks.at_most(
                &format!("{name}, infeasible and reported unsolved, reciprocal residual"),
                relative.recip(),
                1e8,
            );
        }
    }
    Ok(())
}

fn matrices(checks: &mut Checks) -> Result<()> {
    let norms = [
        ("bcsstk13", 7.536390473474838e12),
        ("LFAT5", 25132818.099574342),
        ("karate", 12.489995996797),
        ("west0067", 13.121668969819),
        ("lp_afiro", 11.193477386407),
        ("hilbert_real_symmetric_array_10", 1.785527122651),
        ("gear_integer_general_coordinate_100", 14.142135623731),
    ];
    for (name, truth) in norms {
        let path = checks.path(&format!("mtx/{name}.mtx"));
        let matrix = formats::read_matrix(
            Path::new(&path),
            &|_| None,
            &Default::default(),
            &mut Vec::new(),
        )?
        .into_dense()?;
        checks.at_most(
            &format!("{name}, Frobenius norm"),
            relative_error(&[norm(matrix.values.as_ref())], &[truth], 0.0),
            1e-12,
        );
        // A positive definite matrix has a solution for every q.
        if ["bcsstk13", "LFAT5"].contains(&name) {
            let vector = checks.scratch("q.csv");
            std::fs::write(
                &vector,
                (0..matrix.shape[0]).map(|i| format!("{}\n", (i as f64).cos())).collect::<String>(),
            )?;
            let result = saa("slcp", &["--matrix", &path, "--vector", &vector])?;
            checks.at_most(
                &format!("{name} as an LCP, residual"),
                number(&result, "residual"),
                1e-8,
            );
        }
    }
    Ok(())
}

fn regressions(checks: &mut Checks) -> Result<()> {
    for (name, rows, truth) in [
        ("heart_scale", 270.0, 0.363802961141248),
        ("a1a", 1605.0, 0.321709588883219),
        ("agaricus.txt.train", 6513.0, 0.015125693959408),
    ] {
        let result = saa(
            &format!("fit logistic --no-intercept --l2 {}", 1.0f64 / rows),
            &[&checks.path(&format!("libsvm/{name}"))],
        )?;
        checks.at_most(
            &format!("{name}, logistic minimum"),
            (number(&result, "objective") - truth).abs(),
            1e-9,
        );
    }
    let (path, columns) = (
        checks.path("censored/mroz.csv"),
        "--target hours --features nwifeinc,educ,exper,expersq,age,kidslt6,kidsge6",
    );
    let tobit = saa(&format!("fit tobit {columns}"), &[&path])?;
    let found =
        [numbers(&tobit, "x")?, vec![number(&tobit, "sigma"), number(&tobit, "log_likelihood")]]
            .concat();
    let truth = [
        965.305284,
        -8.814243,
        80.645606,
        131.564299,
        -1.864158,
        -54.405011,
        -894.021739,
        -16.217996,
        1122.021668,
        -3819.094559,
    ];
    checks.at_most("Mroz, Tobit", relative_error(&found, &truth, 0.0), 1e-6);
    let censored = saa(&format!("fit censored {columns}"), &[&path])?;
    checks.at_most(
        "Mroz, censored least squares, excess over the best known",
        number(&censored, "objective") - 549098.944733,
        1e-6,
    );
    Ok(())
}

/// The Electricity panel, whose rows come in situations of four, sorted by person.
pub fn electricity(data: &Path) -> Result<ChoiceData> {
    let path = data.join("choice/electricity_long.csv");
    let (options, notes) = (Default::default(), &mut Vec::new());
    let text =
        formats::read_text(&path, &options, notes).with_context(|| path.display().to_string())?;
    let table = formats::table::Table::new(&text, &options, None, notes)?;
    let columns: Vec<usize> = CHOICE_FEATURES
        .iter()
        .chain(&["choice", "id"])
        .map(|name| table.find(name))
        .collect::<Result<_>>()?;
    let (values, mut panel) = (table.read(&columns, &[], notes)?.values, ChoiceData::new(6));
    for person in values.as_chunks::<8>().0.chunk_by(|a, b| a[7] == b[7]) {
        let features: Vec<f64> = person.iter().flat_map(|row| &row[..6]).copied().collect();
        let chosen =
            person.chunks(4).map(|rows| rows.iter().position(|row| row[6] == 1.0).unwrap_or(4));
        panel.add_person(features.chunks(24).zip(chosen))?;
    }
    Ok(panel)
}

/// Six independent normal coefficients.
pub fn all_normal() -> Choice {
    (0..6).fold(Choice::default(), |choice, feature| choice.random(feature, Mixing::Normal))
}

fn choices(checks: &mut Checks) -> Result<()> {
    let (path, command) = (
        checks.path("choice/electricity_long.csv"),
        format!("choice --chosen choice --situation chid --features {}", CHOICE_FEATURES.join(",")),
    );
    let plain = saa(&command, &[&path])?;
    let found = [numbers(&plain, "x")?, vec![number(&plain, "log_likelihood")]].concat();
    let truth = [-0.625228, -0.108299, 1.442243, 0.995504, -5.462759, -5.840031, -4958.649119];
    checks.at_most(
        "Electricity, logit, beyond the six decimals given",
        relative_error(&found, &truth, 5e-7),
        1e-6,
    );
    let published = [
        -0.9972102, -0.2196812, 2.2901807, 1.6943247, -9.6752279, -9.6961836, 0.2207255, 0.4115547,
        1.7840255, 1.2296227, 2.2757059, 1.4862206,
    ];
    let at_published = all_normal().on(electricity(checks.data)?)?.log_likelihood(&published)?;
    checks.at_most(
        "Electricity, mixed logit at the published estimates",
        (at_published + 3888.46507).abs(),
        1e-3,
    );
    let mixed = saa(
        &format!(
            "{command} --panel id --random {}",
            CHOICE_FEATURES.map(|name| format!("{name}:normal")).join(",")
        ),
        &[&path],
    )?;
    checks.at_most(
        "Electricity, mixed logit fit, negative log-likelihood",
        -number(&mixed, "log_likelihood"),
        3888.5,
    );
    Ok(())
}

fn portfolios(checks: &mut Checks) -> Result<()> {
    let answers = [
        [0.104017, 0.156930, 0.21044193],
        [0.091458, 0.209754, 0.36378540],
        [0.152729, 0.278942, 0.29563599],
        [0.198927, 0.343643, 0.31968352],
        [-0.049010, -0.038507, 0.13938033],
    ];
    for (set, [logarithmic, simple, maximum]) in (1..).zip(answers) {
        let (assets, prices) = crate::reproduce::read_prices(checks.data, set)?;
        let whole =
            Market::from_returns(assets, &returns(&prices, assets, false))?.equal_weight_ratio();
        checks.at_most(
            &format!("indtrack{set}, equal weights, log returns"),
            (whole - logarithmic).abs(),
            1e-5,
        );
        let held_out = saa(
            "portfolio --simple-returns --holdout=0.5",
            &[&checks.path(&format!("orlib/indtrack{set}.txt"))],
        )?;
        checks.at_most(
            &format!("indtrack{set}, equal weights, last half"),
            (number(&held_out, "holdout_equal_weight_sharpe") - simple).abs(),
            1e-5,
        );
        let best =
            number(&saa("portfolio", &[&checks.path(&format!("orlib/port{set}.txt"))])?, "sharpe");
        checks.at_most(
            &format!("port{set}, distance from the long-only maximum"),
            relative_error(&[best], &[maximum], 0.0),
            5e-3,
        );
    }
    let daily = saa("portfolio", &[&checks.path("prices/stock_prices.csv")])?;
    ensure!(
        daily["notes"].to_string().contains("dropped 6230 of 7126 rows"),
        "stock_prices.csv: 896 rows are complete, but {}",
        daily["notes"]
    );
    checks.at_most(
        "stock_prices.csv, distance of the weights' sum from 1",
        (numbers(&daily, "x")?.iter().sum::<f64>() - 1.0).abs(),
        1e-9,
    );
    Ok(())
}

/// The example simulator, which needs Python. Its true cost is a normal loss function.
fn simulator(checks: &mut Checks) -> Result<()> {
    let script = crate::root().join("crates/saa-cli/examples/newsvendor.py").display().to_string();
    let stock =
        numbers(&saa("minimize --start 50 --lower 0 --upper 300 -- python3", &[&script])?, "x")?[0];
    let cost = |stock: f64| stock - 100.0 + 4.0 * Smoother::Normal.plus(100.0 - stock, 20.0).value;
    checks.at_most(
        "newsvendor.py, true cost above the optimum",
        cost(stock) / cost(100.0 + 20.0 * normal_quantile(0.75)) - 1.0,
        1e-3,
    );
    Ok(())
}

fn restoration(checks: &mut Checks) -> Result<()> {
    let mut picture = Picture::read(&checks.data.join("images/camera.png"))?;
    let (scene, [blurred, restored]) = (
        Image::new(picture.width, picture.channels[0].clone())?,
        ["blurred.png", "restored.png"].map(|name| checks.scratch(name)),
    );
    for boundary in [Boundary::Reflective, Boundary::Zero] {
        picture.channels[0] = Blur::gaussian(2.0)?.apply(&scene, boundary).pixels().to_vec();
        std::fs::write(&blurred, picture.encode()?)?;
        saa("deblur --blur-sigma 2 -o", &[&restored, &blurred])?;
        let psnr =
            |path: &str| anyhow::Ok(scene.psnr(&Picture::read(Path::new(path))?.channels[0]));
        checks.at_most(
            &format!("camera.png, {boundary:?} boundary, dB of PSNR lost"),
            psnr(&blurred)? - psnr(&restored)?,
            -2.5,
        );
    }
    Ok(())
}
