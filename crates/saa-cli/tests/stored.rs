//! What a release wrote, every later one opens.

mod common;

use common::*;

#[test]
fn a_checkpoint_of_version_1_resumes_and_a_damaged_one_is_left_alone() {
    let (folder, stored) = (Folder::new(), include_bytes!("version-1/fit.checkpoint"));
    folder.write("t.csv", "a,y\n0,1\n0,0\n0,0\n1,1\n1,1\n1,0\n").write("c", stored);
    let result = folder.result("fit logistic t.csv --target y --checkpoint c", 0);
    assert!(result["notes"][0].as_str().unwrap().starts_with("resumed"));
    assert_near(&result["x"], &[-2f64.ln(), 4f64.ln()], 1e-9);
    let earlier: serde_json::Value =
        serde_json::from_str(include_str!("version-1/fit.json")).unwrap();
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
