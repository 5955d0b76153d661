//! The colours of the built-in ramps, as 8-bit sRGB.

/// A ramp with no values of its own, which is stretched over each map.
#[derive(Debug)]
pub struct NamedRamp {
    pub name: &'static str,
    /// At least two colours, from the shore to the highest ground.
    pub land: &'static [[u8; 3]],
    /// At least two colours, from the deepest water to the shore.
    pub sea: &'static [[u8; 3]],
}

/// The first is the default.
pub static NAMED_RAMPS: [NamedRamp; 5] = [
    // It suggests no cover: it has no green and no white, and blue only under water.
    NamedRamp {
        name: "relief",
        land: &[[188, 178, 152], [216, 202, 166], [212, 188, 144], [188, 158, 124], [186, 166, 144]],
        sea: &[[26, 54, 102], [48, 98, 148], [86, 142, 184], [126, 176, 206]],
    },
    // The layer tints of a school atlas: green lowlands, yellow hills and brown mountains.
    NamedRamp {
        name: "atlas",
        land: &[
            [92, 150, 98],
            [140, 182, 112],
            [200, 212, 138],
            [236, 216, 146],
            [218, 172, 108],
            [180, 124, 82],
            [142, 96, 76],
        ],
        sea: &[[58, 112, 172], [104, 160, 208], [156, 200, 230], [204, 230, 242]],
    },
    // Five samples of viridis, by Nathaniel Smith, Stéfan van der Walt and Eric Firing (CC0). Its lightness rises all
    // the way, so it reads with any colour blindness and in grey. It starts a fifth of the way up, since shading cannot
    // be seen on the darkest colours, and those are left for the sea.
    NamedRamp {
        name: "viridis",
        land: &[[65, 68, 135], [42, 120, 142], [34, 168, 132], [122, 209, 81], [253, 231, 37]],
        sea: &[[24, 4, 40], [68, 1, 84]],
    },
    NamedRamp { name: "grey", land: &[[128, 128, 128], [236, 236, 236]], sea: &[[40, 40, 40], [96, 96, 96]] },
    // One colour for all the land, so that only the light shows its shape.
    NamedRamp { name: "plain", land: &[[214, 210, 202], [214, 210, 202]], sea: &[[150, 176, 196], [150, 176, 196]] },
];

/// Slopes from one angle up to that of the next class.
pub struct SlopeClass {
    pub from_degrees: f64,
    pub color: [u8; 3],
}

/// The classes of avalanche maps. Slab avalanches seldom start on less than 30 degrees.
pub const SLOPE_CLASSES: [SlopeClass; 5] = [
    SlopeClass { from_degrees: 0.0, color: [222, 220, 214] },
    SlopeClass { from_degrees: 30.0, color: [244, 224, 48] },
    SlopeClass { from_degrees: 35.0, color: [244, 144, 40] },
    SlopeClass { from_degrees: 40.0, color: [220, 40, 48] },
    SlopeClass { from_degrees: 45.0, color: [152, 84, 184] },
];
