//! The colour ramp of a map, which the shaders and the legend share.

use super::bands;
use crate::map::environment::GroundKind;
use crate::palette::{self, ColorRamp, Palette, RampSpan};
use crate::render::settings::{Settings, Style};
use crate::terrain::metadata::Metadata;
use crate::terrain::space::MapToDrawn;

/// The degrees from level to upright.
const POSSIBLE_SLOPES: [f64; 2] = [0.0, 90.0];

/// The ramp that these settings colour the map with: by degrees in the slope style, and otherwise by true metres.
/// Both arguments must be in map space.
pub fn for_map(metadata: &Metadata, settings: &Settings) -> ColorRamp {
    if settings.effective_style(metadata) == Style::Slope {
        return palette::slope_ramp(settings.palette);
    }
    palette::resolve(settings.palette, span(metadata, settings))
}

fn span(metadata: &Metadata, settings: &Settings) -> RampSpan {
    let [lowest, highest] = metadata.elevations;
    let sea_level = sea_level(metadata, settings);
    RampSpan { lowest, highest, sea_level, median: median_above(metadata, sea_level.unwrap_or(lowest)) }
}

/// The elevation below which the ground is coloured as a sea floor, if any ground is.
pub fn sea_level(metadata: &Metadata, settings: &Settings) -> Option<f64> {
    let [lowest, highest] = metadata.elevations;
    if metadata.kind == Some(GroundKind::SeaFloor) {
        return Some(highest);
    }
    // A baked sea lies at its level only to within a height unit.
    settings.water_level.filter(|&level| level > lowest + metadata.grid.height_unit)
}

/// The median elevation of the ground that is higher than `shore`.
fn median_above(metadata: &Metadata, shore: f64) -> f64 {
    let elevation = |height: i16| metadata.grid.elevation(height.into());
    let first_dry = metadata.quantiles.partition_point(|&height| elevation(height) <= shore);
    let land = &metadata.quantiles[first_dry..];
    match land.get(land.len() / 2) {
        Some(&height) => elevation(height),
        None => shore.midpoint(metadata.elevations[1]),
    }
}

/// The true elevation above which the relief is white, in the middle of the map. `None` if there is no such line.
pub fn snow_line(metadata: &Metadata, settings: &Settings) -> Option<f64> {
    let is_land_on_earth = !matches!(metadata.kind, Some(GroundKind::SeaFloor | GroundKind::OtherWorld));
    let is_relief = settings.effective_style(metadata) == Style::Relief;
    if !is_land_on_earth || !is_relief || !Palette::has_snow(settings.palette) {
        return None;
    }
    let metadata = MapToDrawn::IDENTITY.apply(metadata);
    if settings.bands.is_none() && bands::latitude(&metadata).is_none() {
        return None;
    }
    let [_, _, snow] = bands::bands(&metadata, &MapToDrawn::IDENTITY.apply(settings));
    Some(snow)
}

/// What to tell the person if the palette will not colour the map as they expect.
pub fn palette_warning(metadata: &Metadata, settings: &Settings) -> Option<String> {
    let palette = settings.palette?;
    let style = settings.effective_style(metadata);
    if !style.has_palette() {
        return Some(format!("`palette` had no effect, because the {style} style has none; give `style = relief`"));
    }
    let path = palette.path()?.display();

    let colors = for_map(metadata, settings);
    let stops = colors.stops();
    let first = stops[0].value;
    let last = stops[stops.len() - 1].value;
    let [lowest, highest] = if style == Style::Slope { POSSIBLE_SLOPES } else { metadata.elevations };
    if first > highest || last < lowest {
        let ground = match style {
            Style::Slope => "the slope style takes them for degrees".into(),
            _ => format!("the map's elevations run from {lowest:.0} to {highest:.0} m"),
        };
        return Some(format!(
            "{path}: its colours change between {first:.0} and {last:.0}, but {ground}, so all the ground has one colour"
        ));
    }
    if palette.is_categorical() {
        return Some(format!("{path}: it colours only exact values, so the ground has the colour of the nearest"));
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::terrain::fake;

    fn settings_with(metadata: &Metadata, palette: Option<Palette>) -> Settings {
        Settings { palette, ..Settings::for_environment(&metadata.environment) }
    }

    #[test]
    fn the_sea_is_where_ground_lies_under_water_and_the_median_is_of_the_land() {
        let mut metadata = fake::metadata(fake::GRID, 1);
        metadata.quantiles = vec![1, 2, 3, 4, 30, 40, 90];
        let mut settings = settings_with(&metadata, None);
        let dry = RampSpan { lowest: 0.0, highest: 100.0, sea_level: None, median: 4.0 };
        assert_eq!(span(&metadata, &settings), dry);
        settings.water_level = Some(0.0);
        assert_eq!(span(&metadata, &settings), dry);
        settings.water_level = Some(10.0);
        assert_eq!(span(&metadata, &settings), RampSpan { sea_level: Some(10.0), median: 40.0, ..dry });
        metadata.kind = Some(GroundKind::SeaFloor);
        assert_eq!(span(&metadata, &settings).sea_level, Some(100.0));
    }

    #[test]
    fn only_the_default_ramp_has_a_snow_line() {
        let metadata = fake::metadata(fake::GRID, 1);
        let relief = Settings { style: Some(Style::Relief), ..settings_with(&metadata, None) };
        let snowy = Settings { bands: Some([0.0, 50.0, 80.0]), ..relief };
        assert_eq!(snow_line(&metadata, &relief), None);
        assert_eq!(snow_line(&metadata, &snowy), Some(80.0));
        assert_eq!(snow_line(&metadata, &Settings { palette: Palette::named("atlas"), ..snowy }), None);
        assert_eq!(snow_line(&metadata, &Settings { style: Some(Style::Slope), ..snowy }), None);
    }

    #[test]
    fn a_palette_that_cannot_show_is_warned_of() {
        let folder = tempfile::tempdir().unwrap();
        let metadata = Metadata { has_imagery: true, ..fake::metadata(fake::GRID, 1) };
        let warning = |text: &str, style| {
            let path = folder.path().join("ramp.txt");
            std::fs::write(&path, text).unwrap();
            let settings = Settings { style, ..settings_with(&metadata, Some(Palette::open(path).unwrap())) };
            palette_warning(&metadata, &settings).unwrap_or_default()
        };
        assert_eq!(warning("95 red\n900 blue", None), "");
        assert_eq!(warning("0% red\n100% blue", Some(Style::Slope)), "");
        assert!(warning("95 red\n900 blue", Some(Style::Slope)).contains("degrees"));
        assert!(warning("95 red\n900 blue", Some(Style::Imagery)).contains("no effect"));
        assert!(warning("500 red\n900 blue", None).contains("from 0 to 100 m"));
        assert!(warning("-900 red\n-1 blue", None).contains("one colour"));
        assert!(warning("INTERPOLATION:EXACT\n1,9,9,9,255,a\n5,0,0,0,255,b", None).contains("nearest"));
    }
}
