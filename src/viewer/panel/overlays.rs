//! The panel's part for overlays: their switch, their files, and the elevation profile of a track.

use super::profile;
use crate::overlay::model::LineKind;
use crate::overlay::placed::PlacedLine;
use crate::overlay::style::Altitude;
use crate::support::report;
use crate::terrain::Terrain;
use crate::viewer::overlays::SessionOverlays;
use egui::{ComboBox, Label, Ui};
use std::sync::Arc;

/// The most lines that are offered for a profile. A file of a whole network of paths has too many to list.
const LISTED_LINES: usize = 200;

pub fn show(ui: &mut Ui, overlays: &mut SessionOverlays, terrain: &Arc<dyn Terrain>) {
    ui.horizontal(|ui| {
        ui.checkbox(&mut overlays.is_shown, "overlays");
        let mut is_aloft = overlays.style.altitude == Altitude::True;
        if ui.checkbox(&mut is_aloft, "at their own elevations").changed() {
            overlays.style.altitude = if is_aloft { Altitude::True } else { Altitude::Ground };
            overlays.place_again();
        }
    });
    file_list(ui, overlays);
    track_profile(ui, overlays, terrain);
}

fn file_list(ui: &mut Ui, overlays: &mut SessionOverlays) {
    let mut removed = None;
    for (index, file) in overlays.files.iter().enumerate() {
        ui.horizontal(|ui| {
            if ui.small_button("remove").clicked() {
                removed = Some(index);
            }
            let name = file.path().file_name().unwrap_or_default().to_string_lossy();
            ui.add(Label::new(report::one_line(&name)).truncate());
        });
    }
    if let Some(index) = removed {
        overlays.remove(index);
    }
}

fn track_profile(ui: &mut Ui, overlays: &mut SessionOverlays, terrain: &Arc<dyn Terrain>) {
    let placed = Arc::clone(&overlays.placed);
    let first_track = || placed.lines.element_offset(placed.first_track()?);
    let Some(mut chosen) = overlays.profile.chosen.or_else(first_track) else { return };

    let label = |index: usize, line: &PlacedLine| match line.name.as_str() {
        "" => format!("line {}", index + 1),
        name => name.to_owned(),
    };
    let chooser = ComboBox::from_label("profile").truncate().selected_text(label(chosen, &placed.lines[chosen]));
    chooser.show_ui(ui, |ui| {
        let ways = placed.lines.iter().enumerate().filter(|(_, line)| line.kind != LineKind::Outline);
        for (index, line) in ways.take(LISTED_LINES) {
            ui.selectable_value(&mut chosen, index, label(index, line));
        }
    });
    overlays.profile.chosen = Some(chosen);
    overlays.want_profile(chosen, terrain);

    match &overlays.profile.result {
        Some(Ok(measurement)) => profile::show(ui, "track", measurement),
        Some(Err(fault)) => _ = ui.label(report::one_line(&fault.to_string())),
        None => _ = ui.label("measuring..."),
    }
}
