//! Which pipeline variant draws a piece of ground.
//!
//! Some flags vary from piece to piece. A shader that has one of those on draws a piece without it just the same, so a
//! few *general* variants can draw anything. A device that gains from it also gets *specialised* ones, with only what
//! each piece needs.

use super::piece::Piece;
use crate::gpu::pipeline::{Shader, Variant, shader};
use crate::render::interface::flags::{
    self, BIASED_SAMPLER, CLIFFS, CLIPPED, ENCODE_SRGB, ENCODED_TILES, FADING, FLOODED, FOG, FOLDED, HOLED, LIGHTING,
    MATERIALS, MULTISAMPLED, OPEN_SEA, PRELIT, RIPPLED, SKY, SNAPPED, TINTED, WATER,
};
use crate::render::passes::context::PassContext;
use glam::Vec4;

/// The fragment shaders of smooth ground: from the map's tiles, from surface tiles, and from those with a shore.
pub const FRAGMENTS: &[Shader] = &[shader!("plain.frag"), shader!("surface.frag"), shader!("shore.frag")];
/// The same, for ground that is drawn [indexed](super::indexed).
pub const INDEXED_FRAGMENTS: &[Shader] =
    &[shader!("indexed_plain.frag"), shader!("indexed_surface.frag"), shader!("indexed_shore.frag")];
/// Indices into [`FRAGMENTS`]. Faceted ground has no surface tiles, so its one shader takes the first place.
const PLAIN_FRAGMENT: usize = 0;
const SURFACE_FRAGMENT: usize = 1;
const SHORE_FRAGMENT: usize = 2;

/// The materials' water reaches less than this many band widths above the shore.
const SHORE_MARGIN: f32 = 0.01;

/// The flags that make a shader discard fragments.
pub(super) const DISCARDS: u32 = CLIPPED | HOLED;
/// The flags that vary from piece to piece.
const PIECE_FLAGS: u32 = DISCARDS | FADING | CLIFFS | WATER | RIPPLED;

/// What a piece asks of its shader.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct PieceFeatures {
    /// Those of the flags that vary from piece to piece that this one needs.
    pub flags: u32,
    /// Whether water meets land in its surface tile.
    pub has_shore: bool,
}

impl PieceFeatures {
    /// One piece for each of the general variants.
    pub const EACH_KIND: [Self; 6] = [
        Self { flags: 0, has_shore: false },
        Self { flags: 0, has_shore: true },
        Self { flags: DISCARDS, has_shore: false },
        Self { flags: DISCARDS, has_shore: true },
        Self { flags: PRELIT, has_shore: false },
        Self { flags: PRELIT | DISCARDS, has_shore: false },
    ];

    /// `clip` is what [`Piece::clip`] gave.
    pub fn of(pass: &PassContext, piece: &Piece, clip: Option<Vec4>) -> Self {
        let textures = &piece.piece_textures;
        let flags = flags::of([
            (CLIPPED, clip.is_some()),
            (HOLED, textures.boundary.is_some()),
            // A surface tile knows whether it has water, and says so in the textures' flags.
            (WATER, !pass.has_surfaces && Self::reaches_down_to_water(pass, piece)),
            (RIPPLED, pass.shows_ripples_at(piece.distance)),
        ]);
        let too_far_to_show = flags::of([(CLIFFS, !pass.shows_cliff_patterns_at(piece.distance))]);
        Self { flags: (textures.flags | flags) & !too_far_to_show, has_shore: textures.has_shore }
    }

    /// Whether a piece's lowest ground is under level water, or under the materials' own.
    fn reaches_down_to_water(pass: &PassContext, piece: &Piece) -> bool {
        let uniforms = pass.uniforms;
        let frame_flags = pass.variant.flags;
        let lowest = uniforms.grid_origin.y + uniforms.grid_scale.y * piece.heights[0] as f32;
        let shore = uniforms.bands.x + SHORE_MARGIN * uniforms.scene.band_width;
        let is_flooded = frame_flags & FLOODED != 0 && lowest < uniforms.water_height;
        let is_below_shore = frame_flags & MATERIALS != 0 && lowest < shore;
        is_flooded || is_below_shore
    }

    /// Adds all that any piece may need. Discarding is not added, since it costs a GPU its early depth writes. A piece
    /// with a lit tile keeps a shader of its own.
    pub fn generalised(self) -> Self {
        let flags = if self.flags & DISCARDS == 0 { PIECE_FLAGS & !DISCARDS } else { PIECE_FLAGS };
        Self { flags: flags | self.flags & PRELIT, ..self }
    }

    /// The variant for a piece with these features, in a frame with the variant `frame`. Flags that its shader would
    /// not read are dropped, so that pieces share as few pipelines as can be.
    pub fn variant(self, frame: Variant, has_surfaces: bool) -> Variant {
        let is_wet = self.flags & frame.flags & WATER != 0;
        let mut piece_flags = self.flags;
        if !is_wet {
            piece_flags &= !(WATER | RIPPLED);
        }
        piece_flags &= frame.flags | !(HOLED | PRELIT);
        if !has_surfaces {
            let frame_flags = frame.flags & !(PIECE_FLAGS | PRELIT | OPEN_SEA);
            return Variant {
                flags: frame_flags | piece_flags & !(FADING | CLIFFS),
                fragment: PLAIN_FRAGMENT,
                ..frame
            };
        }

        // A surface tile holds the style, the light and the shadows already. Only water is lit again.
        let mut wanted_of_frame =
            FOG | SKY | TINTED | ENCODE_SRGB | ENCODED_TILES | BIASED_SAMPLER | FOLDED | SNAPPED | MULTISAMPLED;
        if is_wet {
            wanted_of_frame |= FLOODED | LIGHTING;
        }
        // The shore's shader writes one depth for a whole pixel, which would be wrong for the pixel's other samples.
        let corrects_depth = self.has_shore && frame.flags & FLOODED != 0 && frame.flags & MULTISAMPLED == 0;
        Variant {
            flags: frame.flags & wanted_of_frame | piece_flags,
            fragment: if corrects_depth { SHORE_FRAGMENT } else { SURFACE_FRAGMENT },
            ..frame
        }
    }
}
