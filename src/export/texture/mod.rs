//! The texture of an exported surface: the ground's colours in a style, with no light or shadow. It needs no device.

mod frame;
mod ground;
mod natural;
mod tiles;
mod tint;

use super::capacity::free_memory;
use super::options::ExportOptions;
use super::region::MeshRegion;
use crate::map::png_io;
use crate::render::settings::{Effects, Settings, Style};
use crate::render::shading::ramp;
use crate::source::context::Progress;
use crate::support::error::{Error, Result};
use crate::support::report;
use crate::terrain::Terrain;
use frame::TexelFrame;
use ground::GroundNeeds;
use natural::NaturalCover;
use tint::RampTint;

/// Every GPU that runs a web viewer takes a texture this wide.
const DEFAULT_SIZE: u32 = 4096;
/// Imagery may come from a zoom up to twice as fine as the texture. A texture this wide then takes about 170 tiles and
/// their 60 ancestors, which is no bulk download.
const RATIONED_SIZE: u32 = 1536;
/// A small map is painted at several texels to a grid square, toward this width, so that shores and classes stay sharp.
const LEAST_PAINTED_SIZE: i32 = 1024;
const MOST_PAINTED_DENSITY: i32 = 4;
/// The memory for a texel: its colour twice over, and its share of land.
const MEMORY_PER_TEXEL: u64 = 7;

pub struct MeshTexture {
    pub frame: TexelFrame,
    pub png: Vec<u8>,
}

/// A texture that has yet to be painted.
pub struct TexturePlan<'a> {
    terrain: &'a dyn Terrain,
    settings: Settings,
    /// Whether it is smaller than was asked for, to spare a server of tiles.
    is_rationed: bool,
    pub style: Style,
    pub frame: TexelFrame,
}

impl<'a> TexturePlan<'a> {
    pub fn new(terrain: &'a dyn Terrain, region: MeshRegion, options: &ExportOptions) -> Result<Self> {
        let metadata = terrain.metadata();
        // With no detail, a map whose imagery was painted from its heights keeps that imagery.
        let settings = Settings {
            style: options.style,
            palette: options.palette,
            effects: Effects { detail: false, ..Effects::ALL },
            ..Settings::for_environment(&metadata.environment)
        };
        let style = settings.effective_style(metadata);
        let finest_density = if style == Style::Imagery {
            tiles::finest_density(terrain)
        } else {
            let wanted = (LEAST_PAINTED_SIZE / region.squares().max_element()).clamp(1, MOST_PAINTED_DENSITY);
            f64::from(1 << wanted.ilog2())
        };
        let wanted = TexelFrame::new(region, finest_density, options.texture_size.unwrap_or(DEFAULT_SIZE));
        let is_rationed =
            style == Style::Imagery && metadata.access.is_imagery_rationed && wanted.size.max_element() > RATIONED_SIZE;
        let frame = if is_rationed { TexelFrame::new(region, finest_density, RATIONED_SIZE) } else { wanted };

        let memory = MEMORY_PER_TEXEL * u64::from(frame.size.element_product());
        if memory > free_memory() / 2 {
            let needed = report::bytes(memory);
            return Err(Error::System(format!("the texture needs {needed} of memory; give a smaller `texture_size`")));
        }
        Ok(Self { terrain, settings, is_rationed, style, frame })
    }

    /// What to tell the person if the texture will not be coloured as they expect.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let lacks_imagery = self.settings.style == Some(Style::Imagery) && self.style != Style::Imagery;
        let of_style =
            lacks_imagery.then(|| "`style = imagery` had no effect, because the map has none; give `color`".into());
        let rationing = "a sharper texture would be a bulk download of tiles; give `bulk` if their terms allow that";
        let of_size = self.is_rationed.then(|| rationing.into());
        of_style.into_iter().chain(of_size).chain(ramp::palette_warning(self.terrain.metadata(), &self.settings))
    }

    pub fn paint(&self, progress: &Progress) -> Result<MeshTexture> {
        let Self { terrain, settings, frame, .. } = self;
        let texels = match self.style {
            Style::Imagery => tiles::imagery(*terrain, frame, progress)?,
            Style::Natural => {
                let cover = NaturalCover::new(terrain.metadata(), settings);
                let needs = GroundNeeds { water_level: Some(cover.shore()), hollows: true };
                ground::paint(*terrain, frame, needs, |texel| cover.color_of(texel), progress)?
            }
            Style::Relief | Style::Slope => {
                let tint = RampTint::new(terrain.metadata(), settings);
                let needs = GroundNeeds { water_level: settings.water_level.map(|level| level as f32), hollows: false };
                ground::paint(*terrain, frame, needs, |texel| tint.color_of(texel), progress)?
            }
        };
        let bytes = texels.as_flattened();
        let png = png_io::encode(
            frame.size.into(),
            png::ColorType::Rgb,
            png::BitDepth::Eight,
            png::Compression::Fast,
            bytes,
        )?;
        Ok(MeshTexture { frame: *frame, png })
    }
}
