//! `saaopt._native`, the compiled part of the Python package.
//!
//! The modules under `python/saaopt` check and convert what a user gives, and build the results.
//! This part only passes arrays and settings to the libraries, and their reports back as
//! dictionaries. `_native.pyi` lists what it offers.
#![cfg(feature = "python")]

mod arrays;
mod boundary;
mod complementarity;
mod curve_fit;
mod draws;
mod minimize;
mod models;
mod objective;
mod options;
mod quality;
mod schedule;
mod watch;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        complementarity::solve_slcp,
        curve_fit::fit_curve,
        draws::{Stream, Streams, fill_by_rejection, fill_without_replacement, shuffle},
        minimize::{check_gradient, minimize},
        models::{
            choose_weights, fit_choice, fit_regression, predict_choice, predict_regression,
            quantile, restore_image,
        },
        quality::{assess, gap, interval, solve_to_gap},
        schedule::Schedule,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
