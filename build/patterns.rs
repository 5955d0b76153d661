//! Makes the repeating textures of the materials, the ripples and the clouds, as the layers of one array image.
//!
//! The four channels of a layer are a tone, a hue, and the two slopes of a relief, all centred on 128. The layers for
//! the ground have no feature as wide as their period, so that their repeats make no grid. Wider features come from
//! laying a pattern again at the next scale up.
//!
//! Each seed only has to differ from the others. The weights and gains set the look, and have no other meaning.

use super::noise::{CellSample, Fractal, Noise, SIDE, TEXEL_COUNT, cellular, random};
use crate::interface::values::{CANOPY, CLOUDS, GRASS, MOTTLE, RIPPLES, ROCK};
use glam::Vec2;
use std::f32::consts::TAU;

/// The texels of one mip level of one layer, row by row.
type Texels = Vec<[u8; 4]>;

const LAYER_COUNT: usize = 6;
/// The 8-bit level that stands for a channel's mean.
const MEAN_LEVEL: f32 = 128.0;
/// The 8-bit levels in one standard deviation.
const LEVELS_PER_DEVIATION: f32 = 48.0;

/// The tree crowns along one period of the canopy.
const CROWNS_PER_SIDE: usize = 48;
/// The blades in the whole of the grass layer.
const BLADE_COUNT: usize = 30_000;
/// How far a blade's tip bends to the side, in texels.
const BLADE_BEND: f32 = 3.0;
/// The distance between a blade's two edges at its root, in texels. They meet at the tip.
const BLADE_WIDTH: f32 = 0.7;

/// The bytes of the whole image: every layer of the finest mip level, then those of the next, and so on.
pub fn mipmapped() -> Vec<u8> {
    let mut layers = make_layers();
    let mut bytes = Vec::new();
    for level in 0..=SIDE.ilog2() {
        for layer in &mut layers {
            bytes.extend_from_slice(layer.as_flattened());
            *layer = next_mip_level(layer, SIDE >> level);
        }
    }
    bytes
}

/// Makes the finest mip level of every layer, each on a thread of its own.
fn make_layers() -> [Texels; LAYER_COUNT] {
    let threads = std::array::from_fn(|layer| std::thread::spawn(move || make_layer(layer)));
    threads.map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
}

fn make_layer(layer: usize) -> Texels {
    match layer {
        RIPPLES => ripples(),
        CLOUDS => clouds(),
        MOTTLE => mottle(),
        CANOPY => canopy(),
        ROCK => rock(),
        GRASS => grass(),
        _ => unreachable!("layer {layer} has no pattern"),
    }
}

/// Halves an image of `side` by `side` texels, by taking the rounded mean of each block of four.
fn next_mip_level(texels: &Texels, side: usize) -> Texels {
    let half_side = side / 2;
    let mut halved = Vec::with_capacity(half_side * half_side);
    for row in 0..half_side {
        for column in 0..half_side {
            let first = 2 * (row * side + column);
            let block = [texels[first], texels[first + 1], texels[first + side], texels[first + side + 1]];
            halved.push(std::array::from_fn(|channel| {
                let sum: u16 = block.iter().map(|texel| u16::from(texel[channel])).sum();
                ((sum + 2) / 4) as u8
            }));
        }
    }
    halved
}

/// The standardised images that make up one layer.
struct Pattern<'a> {
    tone: &'a Noise,
    hue: &'a Noise,
    /// A height, of which only the slopes are stored.
    relief: &'a Noise,
}

impl Pattern<'_> {
    /// Packs the images into 8-bit channels. A value beyond a channel's range is clamped.
    fn to_texels(&self) -> Texels {
        let slope_across = self.relief.slope([1, 0]);
        let slope_down = self.relief.slope([0, 1]);
        let channels = [self.tone, self.hue, &slope_across, &slope_down];
        let quantise = |value: f32| (MEAN_LEVEL + LEVELS_PER_DEVIATION * value) as u8;
        (0..TEXEL_COUNT).map(|index| channels.map(|channel| quantise(channel.values[index]))).collect()
    }
}

/// Waves that are longer across than down.
fn ripples() -> Texels {
    let waves = Fractal { seed: 1, cells: [9, 16], gain: 0.42 }.smooth();
    Pattern { tone: &waves, hue: &waves, relief: &waves }.to_texels()
}

fn clouds() -> Texels {
    let tone = Fractal { seed: 7, cells: [3, 3], gain: 0.58 }.smooth();
    let hue = Fractal { seed: 8, cells: [4, 4], gain: 0.62 }.smooth();
    Pattern { tone: &tone, hue: &hue, relief: &tone }.to_texels()
}

/// Shapeless blotches, whose tone, hue and relief are unrelated.
fn mottle() -> Texels {
    let tone = Fractal { seed: 2, cells: [7, 7], gain: 0.72 }.smooth();
    let hue = Fractal { seed: 3, cells: [7, 7], gain: 0.66 }.smooth();
    let relief = Fractal { seed: 4, cells: [15, 15], gain: 0.5 }.smooth();
    Pattern { tone: &tone, hue: &hue, relief: &relief }.to_texels()
}

/// Rounded tree crowns of uneven size. The tone is their height, and each has a hue of its own.
fn canopy() -> Texels {
    let crowns = cellular(5, CROWNS_PER_SIDE);
    let leaves = Fractal { seed: 6, cells: [127, 127], gain: 0.6 }.smooth();
    let height = Noise::from_cells(&crowns, crown_height).standardised().plus(0.22, &leaves);
    // A crown's size comes from its ID too. Taking later digits of the ID keeps the hue from following the size.
    let hue = Noise::from_cells(&crowns, |crown| (crown.id * 97.0).fract()).standardised();
    Pattern { tone: &height, hue: &hue, relief: &height }.to_texels()
}

/// The height of a dome over the nearest feature point. A wider dome is taller too.
fn crown_height(crown: &CellSample) -> f32 {
    let radius = 0.55 + 0.3 * crown.id;
    let top = 0.6 + 0.4 * crown.id;
    (1.0 - (crown.nearest_distance / radius).powi(2)).max(0.0).sqrt() * top
}

/// Tilted blocks with cracks between them, at two sizes, on a rough face.
fn rock() -> Texels {
    let roughness = Fractal { seed: 9, cells: [9, 9], gain: 0.6 }.ridged();
    let large = RockBlocks::new(10, 13, &roughness);
    let small = RockBlocks::new(11, 37, &roughness);
    let grain = Fractal { seed: 12, cells: [15, 15], gain: 0.85 }.smooth();

    let tone = grain.plus(0.45, &large.hue).plus(0.3, &large.cracks).plus(0.25, &small.cracks).plus(0.4, &roughness);
    let hue = large.hue.plus(0.8, &small.hue);
    let relief = roughness.plus(0.45, &large.height).plus(0.18, &small.height);
    Pattern { tone: &tone, hue: &hue, relief: &relief }.to_texels()
}

/// Blocks of rock of one size, as standardised images.
struct RockBlocks {
    height: Noise,
    /// This is low in the cracks, and level everywhere else.
    cracks: Noise,
    /// This has one value for each block.
    hue: Noise,
}

impl RockBlocks {
    /// Makes a block of each cell of cellular noise, with edges that `roughness` makes ragged.
    fn new(seed: u32, blocks_per_side: usize, roughness: &Noise) -> Self {
        let blocks = cellular(seed, blocks_per_side);
        let warp_texels = 40.0 / blocks_per_side as f32;
        let image_of = |value_of: fn(&CellSample) -> f32| {
            Noise::from_cells(&blocks, value_of).warped(roughness, warp_texels).standardised()
        };
        Self {
            height: image_of(block_height),
            cracks: image_of(|block| block.border_distance().min(0.07)),
            hue: image_of(|block| block.id),
        }
    }
}

/// The height of a block whose top is tilted in a direction of its own, and bevelled at its edges.
fn block_height(block: &CellSample) -> f32 {
    let uphill = Vec2::from_angle(50.0 * block.id);
    let bevel = block.border_distance().min(0.25);
    uphill.dot(block.offset) + bevel
}

/// Short blades lying every way, the later over the earlier. The tone is their height.
fn grass() -> Texels {
    let mut blade_height = Noise::filled(0.0);
    let mut blade_hue = Noise::filled(0.5);
    for index in 0..BLADE_COUNT {
        Blade::new(14, index).draw(&mut blade_height, &mut blade_hue);
    }
    let blade_height = blade_height.standardised();
    let tufts = Fractal { seed: 13, cells: [9, 9], gain: 0.55 }.smooth();

    let tone = blade_height.plus(0.4, &tufts);
    let hue = blade_hue.standardised().plus(0.3, &tufts);
    let relief = tufts.plus(0.1, &blade_height);
    Pattern { tone: &tone, hue: &hue, relief: &relief }.to_texels()
}

/// One blade of grass, seen from above.
struct Blade {
    /// The root's position in texels, plus a whole period, so that no part of the blade is below 0.
    root: Vec2,
    /// The unit vector along which the blade leaves its root.
    direction: Vec2,
    /// From 0 for the shortest and lowest blades, up to 1 for the longest and tallest.
    size: f32,
    hue: f32,
}

impl Blade {
    fn new(seed: u32, index: usize) -> Self {
        let position = Vec2::new(random(seed, index, 0), random(seed, index, 1));
        Self {
            root: position * SIDE as f32 + SIDE as f32,
            direction: Vec2::from_angle(random(seed, index, 2) * TAU),
            size: random(seed, index, 3),
            hue: random(seed, index, 4),
        }
    }

    /// Draws both edges of the blade over what the images hold, a texel at a time from the root to the tip.
    fn draw(&self, height: &mut Noise, hue: &mut Noise) {
        let length_texels = 8 + (14.0 * self.size) as u32;
        for step in 0..length_texels {
            let along = step as f32 / length_texels as f32;
            for edge in [0.0, BLADE_WIDTH] {
                let sideways = edge * (1.0 - along) + BLADE_BEND * along * along;
                let position = self.root + self.direction * step as f32 + self.direction.perp() * sideways;
                let texel = position.as_usizevec2() % SIDE;
                let index = texel.y * SIDE + texel.x;
                height.values[index] = 0.3 + 0.5 * along + 0.4 * self.size;
                hue.values[index] = self.hue;
            }
        }
    }
}
