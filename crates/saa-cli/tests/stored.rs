//! What a release wrote, every later one opens.

mod common;

use common::*;
use serde_json::Value;
use std::f64::consts::LN_2;

#[test]
fn a_checkpoint_of_version_1_resumes_and_a_damaged_one_is_left_alone() {
    let (folder, stored) = (Folder::new(), include_bytes!("version-1/fit.checkpoint"));
    folder.write("t.csv", "a,y\n0,1\n0,0\n0,0\n1,1\n1,1\n1,0\n").write("c", stored);
    let result = folder.result("fit logistic t.csv --target y --checkpoint c", 0);
    assert!(result["notes"][0].as_str().unwrap().starts_with("resumed"));
    assert_near(&result["x"], &[-2f64.ln(), 4f64.ln()], 1e-9);
    let earlier: Value = serde_json::from_str(include_str!("version-1/fit.json")).unwrap();
    assert!(
        earlier.as_object().unwrap().keys().all(|key| result.get(key).is_some())
            && result["format_version"] == 1
    );
    folder.refuses("fit logistic t.csv --target y --l2 1 --checkpoint c", &["another run"]);
    folder
        .write("c", &stored[..100])
        .refuses("fit logistic t.csv --target y --checkpoint c", &["damaged"]);
    assert_eq!(folder.read("c"), stored[..100]);
}

/// The files of the stored runs. Checkpoints hold their hashes, so they never change.
const INPUTS: [(&str, &str); 9] = [
    ("t.csv", "a,y\n0,1\n0,0\n0,0\n1,1\n1,1\n1,0\n"),
    ("trips.csv", "trip,chosen,a\n1,1,1\n1,0,0\n2,1,1\n2,0,0\n3,0,1\n3,1,0\n"),
    ("panel.csv", include_str!("models/long-panel.csv")),
    // Uncorrelated assets, whose best weights go as mean over variance.
    ("port.txt", "2\n0.1 0.2\n0.1 0.1\n1 1 1\n1 2 0\n2 2 1\n"),
    ("psf.csv", "0.1,0.8,0.1\n"),
    ("m.csv", "2,1\n1,2\n"),
    ("q.csv", "-2,3\n-2,5\n-2,4\n"),
    ("one.csv", "-4,-5\n"),
    ("cost.awk", "BEGIN { printf \"%.15g\\n\", (1 + seed % 7) * ((a - 3)^2 + (b - a + 1)^2) }\n"),
];
const THIRDS: &[f64] = &[1.0 / 3.0, 1.0 / 3.0];
/// The two rows that `psf.csv` blurs into the stored `blurred.png`.
const SHARP: &[f64] = &[0.2, 1.0, 0.5, 0.9, 0.2, 0.5];
const MIXED: &str = "choice panel.csv --chosen chosen --situation task --panel person \
                     --features a,b,c --random a:normal,b:normal,c:normal";
const DEBLUR: &str = "deblur blurred.png -o out.png --psf psf.csv --boundary zero --weight 1e-9";
const SLCP: &str = "slcp --matrix m.csv --vector q.csv --start 5";
const SIMULATE: &str = "minimize --start a=8,b=9 --samples 4 --budget 2000 -- awk -v a={a} -v b={b} -v seed={seed} -f cost.awk";

/// A name, the command, the method, how the right answer begins, and the accuracy.
const RUNS: [(&str, &str, &str, &[f64], f64); 14] = [
    ("logistic", "fit logistic t.csv --target y", "auto", &[-LN_2, 2.0 * LN_2], 1e-9),
    ("least-squares", "fit least-squares t.csv --target y", "auto", THIRDS, 1e-9),
    ("censored", "fit censored t.csv --target y", "auto", THIRDS, 1e-6),
    ("tobit", "fit tobit t.csv --target y --lower-limit -5", "auto", THIRDS, 1e-9),
    (
        "logit",
        "choice trips.csv --chosen chosen --situation trip --features a",
        "auto",
        &[LN_2],
        1e-9,
    ),
    // From 500,000 Halton draws, which are themselves good to about 0.01.
    ("mixed-logit", MIXED, "auto", &[1.22, -0.79, 0.29], 0.025),
    ("portfolio", "portfolio port.txt", "auto", &[0.2, 0.8], 1e-4),
    ("portfolio-stencil", "portfolio port.txt", "direct-search", &[0.2, 0.8], 1e-2),
    ("deblur", DEBLUR, "auto", SHARP, 1e-3),
    ("deblur-pg", DEBLUR, "smoothing-pg", SHARP, 1e-3),
    ("slcp", SLCP, "auto", &[1.0, 0.0], 1e-9),
    ("slcp-bb", SLCP, "vss-bb", &[1.0, 0.0], 1e-4),
    ("lcp", "slcp --matrix m.csv --vector one.csv", "auto", &[1.0, 2.0], 1e-9),
    ("minimize", SIMULATE, "auto", &[3.0, 2.0], 1e-3),
];

/// A folder with the inputs, and with what was written from them: for each run the checkpoints
/// `NAME.stopped` and `NAME.ended` with their JSON results, and the simulator's `log.csv`.
fn folder_of_version_2() -> Folder {
    let folder = Folder::new();
    let pack = std::io::Cursor::new(include_bytes!("version-2/runs.zip"));
    zip::ZipArchive::new(pack).unwrap().extract(folder.path("")).unwrap();
    for (name, contents) in INPUTS {
        folder.write(name, contents);
    }
    folder
}

#[test]
fn checkpoints_of_version_2_resume_in_every_command() {
    let folder = folder_of_version_2();
    for (name, words, method, answer, accuracy) in RUNS {
        if words == SIMULATE && !cfg!(unix) {
            continue;
        }
        for file in [format!("{name}.stopped"), format!("{name}.ended")] {
            let result =
                folder.result(&format!("--checkpoint {file} --method {method} {words}"), 0);
            let earlier: Value =
                serde_json::from_slice(&folder.read(&format!("{file}.json"))).unwrap();
            let resumed = format!("resumed from {file} at iteration");
            assert!(result["notes"].to_string().contains(&resumed), "{file}: {result}");
            assert_near(&result["x"].as_array().unwrap()[..answer.len()].into(), answer, accuracy);
            for key in ["iterations", "passes", "sample_size"] {
                assert!(result[key].as_f64() >= earlier[key].as_f64(), "{file}: {key} of {result}");
            }
            for key in earlier.as_object().unwrap().keys() {
                assert!(result.get(key).is_some(), "{file}: no {key} in {result}");
            }
        }
    }
}

#[test]
#[cfg(unix)]
fn a_stored_log_spares_the_runs_that_it_holds() {
    let folder = folder_of_version_2();
    let rows = |name| {
        Vec::from_iter(String::from_utf8(folder.read(name)).unwrap().lines().map(String::from))
    };
    let stored = rows("log.csv");
    for log in ["log.csv", "new.csv"] {
        let result = folder.result(&SIMULATE.replace(" -- ", &format!(" --log {log} -- ")), 0);
        assert_near(&result["x"], &[3.0, 2.0], 1e-3);
    }
    let continued = rows("log.csv");
    let added = continued.strip_prefix(&stored[..]).unwrap();
    assert!(added.iter().all(|row| !stored.contains(row)));
    assert!(added.len() < rows("new.csv")[1..].len());
}
