//! The `saa` command.

fn main() -> std::process::ExitCode {
    saa_cli::run(std::env::args_os())
}
