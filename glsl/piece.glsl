// What every fragment shader of the ground begins and ends with: a piece's two tiles, and its cut edges and holes.

#ifndef PIECE_GLSL
#define PIECE_GLSL

#include "air.glsl"
#include "fragment.glsl"

// Without the surface cache, these are the colour tile and the normal tile. With it, the second is a surface tile,
// and the first is the one that it fades in over. The mask is 1 for each sample that is ground, and 0 for each that is
// a hole.
#ifdef INDEXED
#extension GL_EXT_nonuniform_qualifier : require
#include "piece_records.glsl"

layout(set = 1, binding = 0) uniform texture2D image_table[];
layout(set = 2, binding = 1) uniform sampler tile_sampler;
layout(set = 2, binding = 2) uniform sampler mask_sampler;
layout(location = 6) flat in int piece_number;

PieceConstants piece = piece_records[piece_number].piece;
// GLSL cannot keep a sampler in a variable, so these are macros. Pieces that share a draw may be shaded side by side.
#define TABLE_IMAGE(slot, filtering) nonuniformEXT(sampler2D(image_table[nonuniformEXT(slot)], filtering))
#define first_tile TABLE_IMAGE(piece_records[piece_number].tile_slots.x, tile_sampler)
#define second_tile TABLE_IMAGE(piece_records[piece_number].tile_slots.y, tile_sampler)
#define hole_mask TABLE_IMAGE(piece_records[piece_number].mask_slot.x, mask_sampler)
#else
layout(set = 1, binding = 0) uniform sampler2D first_tile;
layout(set = 2, binding = 0) uniform sampler2D second_tile;
layout(set = 2, binding = 1) uniform sampler2D hole_mask;

layout(push_constant) uniform PieceBlock {
    layout(offset = SIZE_OF_GroundConstants) PieceConstants piece;
};
#endif

// The outputs of ground.glsl, which explains them.
layout(location = 0) in vec4 centre_uvs;
layout(location = 4) centroid in vec4 covered_uvs;
layout(location = 5) centroid in float covered_depth;
layout(location = 7) centroid in vec4 air_path;
layout(location = 8) in vec4 cliff_point;

// The share of a tile by which a lookup may stray from the point that the triangle covers.
const float MOST_UV_STRAY = 0.03;
// The share of the ground's colour that the colour of its level replaces.
const float LEVEL_TINT_SHARE = 0.75;

// The coordinates at which to read the first tile (xy) and the second (zw). Those of the pixel's centre have the right
// derivatives, but with several samples they must be kept near the triangle.
vec4 tile_uvs() {
    if (!MULTISAMPLED) {
        return centre_uvs;
    }
    vec4 near_triangle = clamp(centre_uvs, covered_uvs - MOST_UV_STRAY, covered_uvs + MOST_UV_STRAY);
    // A helper pixel has no covered point, and an anisotropic filter's work can grow with its distance.
    return clamp(near_triangle, 0.0, 1.0);
}

vec3 tinted_by_level(vec3 color) {
    return TINTED ? mix(color, piece.tint, LEVEL_TINT_SHARE) : color;
}

// The same for a colour that is lit already. The tint takes on its brightness, or the shading would be lost.
vec3 lit_color_tinted_by_level(vec3 color) {
    float brightness = 0.4 + dot(color, vec3(0.6));
    return TINTED ? mix(color, piece.tint * brightness, LEVEL_TINT_SHARE) : color;
}

// Whether a point of the second tile is ground. It uses marching squares, as `map::holes` does, so that the ground
// ends exactly on its walls.
bool is_solid(vec2 uv) {
    vec2 size = vec2(textureSize(hole_mask, 0));
    vec2 place = clamp(uv * piece.mask_scale + piece.mask_offset, vec2(0.0), size - 1.001);
    vec2 fraction = fract(place);
    // South-west, south-east, north-east and north-west.
    vec4 corners = textureGather(hole_mask, (floor(place) + 1.0) / size);

    // The outline joins the middles of the square's sides. So outside the diamond that those make, and everywhere if
    // the outline runs straight across, the nearest corner decides.
    bool is_outside_diamond = abs(fraction.x - 0.5) + abs(fraction.y - 0.5) > 0.5;
    bool is_cut_straight = corners.x != corners.z && corners.y != corners.w;
    if (is_outside_diamond || is_cut_straight) {
        vec2 nearest_row = fraction.y < 0.5 ? corners.wz : corners.xy;
        float nearest_corner = fraction.x < 0.5 ? nearest_row.x : nearest_row.y;
        return nearest_corner > 0.5;
    }
    float solid_corners = dot(corners, vec4(1.0));
    return solid_corners > 2.5;
}

bool is_cut_away(vec2 uv) {
    return any(lessThan(uv, piece.clip.xy)) || any(greaterThan(uv, piece.clip.zw));
}

// Discards the fragment if it is not of this piece's ground. This must come after all reads of the tiles, since the
// pixels beside a discarded one still need its derivatives.
void discard_unless_ground() {
    vec2 uv = MULTISAMPLED ? covered_uvs.zw : centre_uvs.zw;
    if (CLIPPED && is_cut_away(uv)) {
        discard;
    }
    // A piece with no mask has a scale of 0.
    if (HOLED && piece.mask_scale > 0.0 && !is_solid(uv)) {
        discard;
    }
    // Validation warns of a vertex output that is not read, and some shaders have no use for these two. The ground's
    // pipelines never have this flag, so the reads cost nothing.
    if (GLARE && cliff_point.w < covered_depth) {
        discard;
    }
}

// Fogs the fragment and writes it, unless it is discarded.
void finish_ground(vec3 color, vec4 path) {
    discard_unless_ground();
    write_result(fogged_along(color, path), 1.0);
}

#endif
