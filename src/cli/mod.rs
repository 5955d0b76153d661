//! The command line: one file a subcommand.

mod bake;
mod bench;
mod check;
mod devices;
mod generate;
mod import_args;
mod info;
mod map_args;
mod render;
mod run;
mod scene_args;
mod values;
mod view;

use crate::gpu::instance::Messages;
use crate::support::error::Error;
use crate::support::report;
use clap::{CommandFactory, Parser, Subcommand};
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  relievo                                     fly over the bundled map
  relievo zion.tif --color zion_color.tif     fly over an elevation file
  relievo bake N41E001.hgt.zip N42E001.hgt.zip -o pyrenees
  relievo render pyrenees --sun 270,10 -o evening.png
  relievo bench pyrenees --mode all

Exit status: 0 done, 1 failed, 2 wrong usage, 3 the validation layer reported something.";

#[derive(Parser)]
#[command(version, about, args_conflicts_with_subcommands = true, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    view: view::Args,
}

#[derive(Subcommand)]
enum Command {
    /// Open the viewer (the default)
    View(view::Args),
    /// Draw a picture, with no window or display
    Render(render::Args),
    /// Time frames, with no window or display
    Bench(bench::Args),
    /// Turn elevation data into a map
    Bake(bake::Args),
    /// Make a fractal map
    Generate(generate::Args),
    /// Show a map's size, elevations, levels, triangles, textures and objects
    Info(info::Args),
    /// Read every byte of a map and list what is wrong
    Check(check::Args),
    /// List the Vulkan devices and what each lacks
    Devices,
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  relievo completions bash > ~/.local/share/bash-completion/completions/relievo")]
    Completions { shell: clap_complete::Shell },
}

/// Runs the `relievo` command with this process's arguments.
pub fn run_cli() -> ExitCode {
    let (cli, messages) = (Cli::parse(), Messages::default());
    let done = match cli.command.unwrap_or(Command::View(cli.view)) {
        Command::View(args) => view::run(&args, &messages),
        Command::Render(args) => render::run(&args, &messages),
        Command::Bench(args) => bench::run(&args, &messages),
        Command::Bake(args) => bake::run(args),
        Command::Generate(args) => generate::run(args),
        Command::Info(args) => info::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Devices => devices::run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "relievo", &mut script);
            report::verbatim(&script)
        }
    };
    ExitCode::from(match (done, messages.count()) {
        (Err(error), _) => {
            report::note(format_args!("error: {error}"));
            if matches!(error, Error::Invalid(_)) { 2 } else { 1 }
        }
        (Ok(()), 0) => 0,
        (Ok(()), count) => {
            report::note(format_args!("error: the validation layer reported {count} messages"));
            3
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_options_clash() {
        Cli::command().debug_assert();
    }
}
