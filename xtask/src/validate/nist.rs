//! NIST's Statistical Reference Datasets.

use super::{Checks, numbers, relative_error, saa};
use anyhow::Result;
use saa_solvers::{Expectation, minimize};

/// The numbers on each header line that begins as `label` says, and on each line of data.
fn read(checks: &Checks, name: &str, label: impl Fn(&str) -> bool) -> Result<[Vec<Vec<f64>>; 2]> {
    let text = checks.text(&format!("nist/{name}.dat"))?;
    let values = |line: &str| {
        line.split_whitespace().filter_map(|word| word.parse().ok()).collect::<Vec<f64>>()
    };
    let header = text.lines().take(60).filter(|line| label(line.trim_start())).map(values);
    Ok([
        header.collect(),
        text.lines().skip(60).map(values).filter(|row| !row.is_empty()).collect(),
    ])
}

fn is_parameter(line: &str, letter: char) -> bool {
    line.strip_prefix(letter).is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
}

pub fn linear(checks: &mut Checks) -> Result<()> {
    for name in ["Norris", "Pontius", "Longley"] {
        let [certified, mut rows] = read(checks, name, |line| is_parameter(line, 'B'))?;
        rows.iter_mut().filter(|_| name == "Pontius").for_each(|row| row.push(row[1] * row[1]));
        let (path, header) = (
            checks.scratch("nist.csv"),
            (0..certified.len()).map(|k| format!("c{k}")).collect::<Vec<_>>().join(","),
        );
        let lines =
            rows.iter().map(|row| row.iter().map(f64::to_string).collect::<Vec<_>>().join(","));
        std::fs::write(&path, [header].into_iter().chain(lines).collect::<Vec<_>>().join("\n"))?;
        let result = saa("fit least-squares --target c0", &[&path])?;
        for (k, key) in ["x", "standard_errors"].into_iter().enumerate() {
            let truth: Vec<f64> = certified.iter().map(|row| row[k]).collect();
            checks.at_most(
                &format!("{name}, {key}"),
                relative_error(&numbers(&result, key)?, &truth, 0.0),
                1e-8,
            );
        }
    }
    Ok(())
}

pub fn nonlinear(checks: &mut Checks) -> Result<()> {
    type Model = fn(&[f64], f64) -> f64;
    let models: [(&str, Model); 4] = [
        ("Misra1a", |b, x| b[0] * (1.0 - (-b[1] * x).exp())),
        ("Chwirut1", |b, x| (-b[0] * x).exp() / (b[1] + b[2] * x)),
        ("Gauss1", |b, x| {
            b[0] * (-b[1] * x).exp()
                + b[2] * (-((x - b[3]) / b[4]).powi(2)).exp()
                + b[5] * (-((x - b[6]) / b[7]).powi(2)).exp()
        }),
        ("Thurber", |b, x| {
            (b[0] + x * (b[1] + x * (b[2] + x * b[3]))) / (1.0 + x * (b[4] + x * (b[5] + x * b[6])))
        }),
    ];
    for (name, model) in models {
        let [mut parameters, rows] =
            read(checks, name, |line| is_parameter(line, 'b') || line.starts_with("Residual Sum"))?;
        let certified = parameters.pop().unwrap_or_default();
        let problem = Expectation::over_rows(parameters.len(), &rows, |b, row| {
            (model(b, row[1]) - row[0]).powi(2)
        });
        for start in 0..2 {
            let report =
                minimize(&problem, &parameters.iter().map(|row| row[start]).collect::<Vec<_>>())?;
            let error = relative_error(&[report.value * rows.len() as f64], &certified, 0.0);
            checks.at_most(
                &format!("{name} from start {}, {}, sum of squares", start + 1, report.stop.name()),
                error,
                1e-6,
            );
        }
    }
    Ok(())
}
