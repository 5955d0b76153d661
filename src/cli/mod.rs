//! The command line: one file a subcommand.

mod bake;
mod generate;
mod import_args;

use crate::support::report;
use clap::{Parser, Subcommand};
use std::process::ExitCode;

#[derive(Parser)]
#[command(version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Turn elevation data into a map
    Bake(bake::Args),
    /// Make a fractal map
    Generate(generate::Args),
}

/// Runs the `relievo` command with this process's arguments.
pub fn run_cli() -> ExitCode {
    let done = match Cli::parse().command {
        Command::Bake(args) => bake::run(args),
        Command::Generate(args) => generate::run(args),
    };
    done.map_or_else(
        |error| {
            report::note(format_args!("error: {error}"));
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
