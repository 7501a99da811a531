//! The command on 1, 2 and 3 ranks of this machine. Needs Open MPI and Python.
#![cfg(feature = "mpi")]

mod common;

use common::*;
use std::process::{Command, Output};

const SAA: &str = env!("CARGO_BIN_EXE_saa");
const NEWSVENDOR: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/newsvendor.py");

/// Launches each (ranks, arguments) group as part of one job, over shared memory and loopback.
fn mpirun(folder: &Folder, groups: &[(usize, &str)]) -> Output {
    let mut command = Command::new("mpirun");
    command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
    command.envs([("OMPI_MCA_btl", "self,vader"), ("OMPI_MCA_oob_tcp_if_include", "lo")]);
    command.current_dir(folder.path("")).args(["--oversubscribe", "--timeout", "120"]);
    for (k, (ranks, words)) in groups.iter().enumerate() {
        command
            .args((k > 0).then_some(":"))
            .args(["-n", &ranks.to_string(), SAA, "--json"])
            .args(words.split_whitespace());
    }
    command.output().unwrap()
}

#[test]
fn ranks_give_the_bits_of_one_process() {
    let folder = Folder::new();
    folder.result("generate slcp -o p.npz --scenarios 2500 --dimension 17 --beta 5", 0);
    folder.result("generate slcp -o small.npz --scenarios 2 --dimension 3 --beta 5", 0);
    folder.write("sim.py", std::fs::read(NEWSVENDOR).unwrap());
    for words in [
        "slcp p.npz --seed 3",
        "slcp p.npz --method vss-bb",
        "slcp small.npz",
        "minimize --start 50 --samples 512 -- python3 sim.py",
    ] {
        let alone = essence(&folder.result(words, 0));
        for ranks in 1..=3 {
            assert_eq!(
                essence(&result_of(mpirun(&folder, &[(ranks, words)]), 0)),
                alone,
                "{words} on {ranks} ranks"
            );
        }
    }
    let (words, alone) = ("slcp p.npz --checkpoint c", essence(&folder.result("slcp p.npz", 0)));
    for ranks in [2, 3] {
        assert_eq!(essence(&result_of(mpirun(&folder, &[(ranks, words)]), 0)), alone);
    }
}

#[test]
fn an_error_on_one_rank_ends_all_with_that_error() {
    let folder = Folder::new();
    folder.result("generate slcp -o p.npz", 0);
    let output = mpirun(&folder, &[(2, "slcp p.npz"), (1, "slcp absent.npz")]);
    assert!(
        output.status.code() == Some(2)
            && String::from_utf8_lossy(&output.stderr).contains("error: absent.npz"),
        "{output:?}"
    );
    folder
        .write("sim.py", std::fs::read(NEWSVENDOR).unwrap())
        .write("bad.py", "raise SystemExit('no licence here')");
    let result = result_of(
        mpirun(
            &folder,
            &[
                (1, "minimize --start 50 -- python3 sim.py"),
                (1, "minimize --start 50 -- python3 bad.py"),
            ],
        ),
        1,
    );
    assert!(result["message"].as_str().unwrap().contains("no licence here"), "{result}");
}
