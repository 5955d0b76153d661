//! `relievo devices`, which lists the Vulkan devices.

use super::{device_report, output};
use crate::gpu::adapter::{self, Adapter};
use crate::gpu::instance::{Instance, Messages};
use crate::support::error::{Error, Result};
use ash::vk;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  relievo devices\n  relievo devices --report --json > report.json")]
pub struct Args {
    /// Print what a bug report needs, and check a device for cracks, error, validation and speed; nothing is sent
    #[arg(long)]
    report: bool,
    /// Print the report as JSON
    #[arg(long, requires = "report")]
    json: bool,
    /// The device to check [default: the best one]
    #[arg(long, value_name = "NAME|INDEX", requires = "report")]
    device: Option<String>,
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let adapters = Adapter::all(&*Instance::new(None)?, None)?;
    if args.report { print_report(args, &adapters, messages) } else { print_list(&adapters) }
}

fn print_list(adapters: &[Adapter]) -> Result<()> {
    let best = adapter::choose(adapters, None).ok();
    for (index, adapter) in adapters.iter().enumerate() {
        let name = &adapter.name;
        let kind = adapter.kind_name();
        let major = vk::api_version_major(adapter.api_version);
        let minor = vk::api_version_minor(adapter.api_version);
        let default = if best == Some(index) { ", the default" } else { "" };
        let lacks = describe_lacks(adapter);
        output::result(format_args!("{index}: {name} ({kind}, Vulkan {major}.{minor}{default})\n   {lacks}"))?;
    }
    Ok(())
}

fn describe_lacks(adapter: &Adapter) -> String {
    if !adapter.missing.is_empty() {
        return format!("cannot be used: lacks {}", adapter.missing.join(", "));
    }
    let optional = adapter.lacks();
    if optional.is_empty() { "lacks nothing".to_owned() } else { format!("lacks {}", optional.join(", ")) }
}

fn print_report(args: &Args, adapters: &[Adapter], messages: &Messages) -> Result<()> {
    let chosen = adapter::choose(adapters, args.device.as_deref())?;
    let report = device_report::make(adapters, chosen, messages)?;
    if args.json {
        output::json(&report.json)?;
    } else {
        output::result(report.to_text().trim_end())?;
    }
    if !report.has_passed {
        return Err(Error::System("the self-check failed; please put this report in a bug report".into()));
    }
    Ok(())
}
