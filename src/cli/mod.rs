//! The command line. Each subcommand has a module with its `Args` and its `run`, and `args` holds the flags that
//! several of them share.
//!
//! The doc comments on the types that derive from clap, and on their fields and variants, are the help text.

mod args;
mod bake;
mod bench;
mod check;
mod device_report;
mod devices;
mod export;
mod generate;
mod info;
mod log;
mod named_files;
mod output;
mod overlay_info;
mod profiling;
mod progress_bar;
mod render;
mod signals;
mod subject;
mod trace;
#[cfg(feature = "viewer")]
mod view;
mod wording;

use crate::gpu::instance::Messages;
use crate::support::error::{Error, Result};
use crate::support::url;
use args::scene::SceneArgs;
use clap::{CommandFactory, Parser, Subcommand};
use named_files::NamedFiles;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use wording::Wording;

const EXIT_FAILED: u8 = 1;
/// The status for wrong usage, with which clap exits too.
const EXIT_WRONG_USAGE: u8 = 2;
/// The status of a run that succeeded, but in which the validation layer reported something.
const EXIT_VALIDATION: u8 = 3;

#[derive(Parser)]
#[command(version, about, args_conflicts_with_subcommands = true, max_term_width = 110)]
#[cfg_attr(not(feature = "viewer"), command(arg_required_else_help = true))]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[cfg(feature = "viewer")]
    #[command(flatten)]
    view: view::Args,
}

#[derive(Subcommand)]
enum Command {
    /// Open the viewer (the default)
    #[cfg(feature = "viewer")]
    View(view::Args),
    /// Draw a picture or a film, with no window or display
    Render(render::Args),
    /// Time frames, with no window or display
    Bench(bench::Args),
    /// Turn elevation data into a map
    Bake(bake::Args),
    /// Make a fractal map
    Generate(generate::Args),
    /// Write a map as a mesh, for a 3D printer or a modelling program
    Export(export::Args),
    /// Show a map's size, place, elevations, levels, triangles, textures and objects, or what an overlay holds
    Info(info::Args),
    /// Read every byte of a map and list what is wrong
    Check(check::Args),
    /// List the Vulkan devices and what each lacks
    Devices(devices::Args),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  relievo completions bash > ~/.local/share/bash-completion/completions/relievo")]
    Completions { shell: clap_complete::Shell },
}

impl Command {
    /// The flags that the subcommands which draw share.
    fn scene(&self) -> Option<&SceneArgs> {
        let scene = match self {
            #[cfg(feature = "viewer")]
            Self::View(args) => &args.scene,
            Self::Render(args) => &args.scene,
            Self::Bench(args) => &args.scene,
            _ => return None,
        };
        Some(scene)
    }

    /// The file that `--trace` names, in the subcommands that have that flag.
    fn trace_file(&self) -> Option<&Path> {
        self.scene()?.device.trace.as_deref()
    }

    /// The files that it reads and those that it replaces. A bake has stricter rules of its own.
    fn named_files(&self) -> NamedFiles {
        match self {
            Self::Render(args) => args.named_files(),
            Self::Export(args) => args.named_files(),
            _ => self.scene().map(SceneArgs::named_files).unwrap_or_default(),
        }
    }

    fn run(self, messages: &Messages, wording: &Wording) -> Result<()> {
        // A fault in the palette is worth knowing of before a long bake.
        if let Some(scene) = self.scene() {
            scene.picture.palette()?;
        }
        match self {
            #[cfg(feature = "viewer")]
            Self::View(args) => view::run(&args, messages),
            Self::Render(args) => render::run(&args, messages),
            Self::Bench(args) => bench::run(&args, messages),
            Self::Bake(args) => bake::run(&args, wording),
            Self::Generate(args) => generate::run(&args, wording),
            Self::Export(args) => export::run(args, wording),
            Self::Info(args) => info::run(&args),
            Self::Check(args) => check::run(&args),
            Self::Devices(args) => devices::run(&args, messages),
            Self::Completions { shell } => print_completions(shell),
        }
    }
}

/// Runs the `relievo` command with this process's arguments.
pub fn run_cli() -> ExitCode {
    let cli = parse_arguments();
    #[cfg(feature = "viewer")]
    let command = cli.command.unwrap_or(Command::View(cli.view));
    #[cfg(not(feature = "viewer"))]
    let Some(command) = cli.command else { return ExitCode::from(EXIT_WRONG_USAGE) };

    let messages = Messages::default();
    let wording = Arc::new(Wording::new(&Cli::command()));
    if let Err(error) = run_with_log(command, &messages, &wording) {
        output::note(format_args!("error: {}", wording.error(&error)));
        let is_wrong_usage = matches!(error, Error::Invalid(_));
        return ExitCode::from(if is_wrong_usage { EXIT_WRONG_USAGE } else { EXIT_FAILED });
    }
    let message_count = messages.count();
    if message_count > 0 {
        output::note(format_args!("error: the validation layer reported {message_count} messages"));
        return ExitCode::from(EXIT_VALIDATION);
    }
    ExitCode::SUCCESS
}

/// Parses this process's arguments, or exits. clap quotes what it does not understand, so its message comes from a
/// second try, at the arguments without their secrets.
fn parse_arguments() -> Cli {
    Cli::try_parse().unwrap_or_else(|error| {
        let shown = std::env::args_os().map(|argument| url::shown(argument.as_ref()));
        Cli::try_parse_from(shown).err().unwrap_or(error).exit()
    })
}

/// Runs a command while the library's events are printed. A trace is written even if the command fails.
fn run_with_log(command: Command, messages: &Messages, wording: &Arc<Wording>) -> Result<()> {
    command.named_files().check_distinct()?;
    let trace = log::start(wording, command.trace_file())?;
    let ran = command.run(messages, wording);
    let traced = match trace {
        Some(trace) => trace.finish(),
        None => Ok(()),
    };
    ran.and(traced)
}

fn print_completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "relievo", &mut script);
    output::verbatim(&script)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_options_clash() {
        Cli::command().debug_assert();
    }
}
