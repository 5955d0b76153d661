//! `relievo devices --report`: what a bug report needs, and a self-check on the bundled map.

mod self_check;
mod timing;

use super::args::values::MAX_SAMPLES;
use crate::gpu::adapter::Adapter;
use crate::gpu::instance::{Instance, Messages};
use crate::library::map::Map;
use crate::render::settings::DeviceOptions;
use crate::support::error::Result;
use ash::vk;
use self_check::ModeCheck;
use serde_json::{Value, json};

/// The spaces by which the text indents what an object holds.
const INDENT: usize = 2;

pub struct DeviceReport {
    pub json: Value,
    /// Whether every method passed the self-check, with no message from the validation layer.
    pub has_passed: bool,
}

/// Describes all the devices, and checks and times the one whose index is `chosen`.
pub fn make(adapters: &[Adapter], chosen: usize, messages: &Messages) -> Result<DeviceReport> {
    let map = Map::bundled()?;
    let options = DeviceOptions { device: Some(chosen.to_string()), ..DeviceOptions::default() };

    // The check is validated if the layer is installed. The timing never is.
    let can_validate = Instance::new(Some(messages)).is_ok();
    let checks = self_check::run(&map, &DeviceOptions { validate: can_validate, ..options.clone() }, messages)?;
    let message_count = messages.count();
    let has_passed = message_count == 0 && checks.iter().all(|check| check.has_passed);
    let frame_times = timing::run(&map, &options)?;

    let json = json!({
        "relievo": env!("CARGO_PKG_VERSION"),
        "system": format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
        "cores": std::thread::available_parallelism().map_or(1, usize::from),
        "devices": adapters.iter().map(describe).collect::<Vec<_>>(),
        "checked": adapters[chosen].name,
        "modes": checks.iter().map(ModeCheck::to_json).collect::<Vec<_>>(),
        "validation-messages": can_validate.then_some(message_count),
        "frame-ms": frame_times,
        "passed": has_passed,
    });
    Ok(DeviceReport { json, has_passed })
}

fn describe(adapter: &Adapter) -> Value {
    let Adapter { vendor_id, device_id, .. } = *adapter;
    let major = vk::api_version_major(adapter.api_version);
    let minor = vk::api_version_minor(adapter.api_version);
    let patch = vk::api_version_patch(adapter.api_version);
    json!({
        "name": adapter.name,
        "kind": adapter.kind_name(),
        "ids": format!("{vendor_id:04x}:{device_id:04x}"),
        "driver": adapter.driver,
        "vulkan": format!("{major}.{minor}.{patch}"),
        "quirks": adapter.has_quirks,
        "missing": adapter.missing,
        "lacks": adapter.lacks(),
        "most-samples": adapter.samples_up_to(MAX_SAMPLES),
        "most-anisotropy": adapter.limits.max_sampler_anisotropy,
        "largest-image": adapter.limits.max_image_dimension2_d,
        "subpixel-bits": adapter.limits.sub_pixel_precision_bits,
    })
}

impl DeviceReport {
    /// The same facts as the JSON, with a key and its value on each line.
    pub fn to_text(&self) -> String {
        object_lines(&self.json, 0)
    }
}

fn object_lines(object: &Value, indent: usize) -> String {
    let Some(members) = object.as_object() else { return String::new() };
    members.iter().map(|(key, value)| member_lines(key, value, indent)).collect()
}

fn member_lines(key: &str, value: &Value, indent: usize) -> String {
    let margin = " ".repeat(indent);
    match value {
        Value::Object(_) => format!("{margin}{key}\n{}", object_lines(value, indent + INDENT)),
        // Lists of objects occur only at the top level. A blank line parts one object from the next.
        Value::Array(items) if items.iter().any(Value::is_object) => {
            let paragraphs: Vec<_> = items.iter().map(|item| object_lines(item, INDENT)).collect();
            format!("{key}\n{}\n", paragraphs.join("\n").trim_end())
        }
        Value::String(text) => format!("{margin}{key:21}{text}\n"),
        _ => format!("{margin}{key:21}{value}\n"),
    }
}
