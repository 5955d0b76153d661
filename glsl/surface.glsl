// Ground from the surface cache: one read of a tile that compose.frag made, and then only what depends on the eye.
//
// A tile's colour is already lit. Its alpha runs from 0 for water, through a half for land, to 1 for cliffs.

#ifndef SURFACE_GLSL
#define SURFACE_GLSL

#include "cliffs.glsl"
#include "piece.glsl"
#include "projection.glsl"
#include "water.glsl"

// Eight bits cannot hold exactly a half, so cliffs begin a little above it, and water a little below.
const float CLIFF_ALPHA = 0.51;
const float LAND_PER_ALPHA = 2.02;

struct ShadedSurface {
    // The colour before fog.
    vec3 color;
    // The path to what the pixel shows: the ground, or the surface of level water above it.
    vec4 air_path;
    float water_share;
};

// This is a macro because an indexed tile cannot be passed to a function.
#define READ_SHARPLY(tile, uv) (BIASED_SAMPLER ? texture(tile, uv) : texture(tile, uv, SURFACE_MIP_BIAS))

// The piece's surface tile, blended over the one that it is replacing.
vec4 read_surface_tile() {
    vec4 texel = READ_SHARPLY(second_tile, tile_uvs().zw);
    if (FADING && piece.opacity < 1.0) {
        texel = mix(READ_SHARPLY(first_tile, tile_uvs().xy), texel, piece.opacity);
    }
    return texel;
}

// `position` is on the mesh.
ShadedSurface shade_surface(vec3 position) {
    vec4 texel = read_surface_tile();
    vec3 color = lit_color_tinted_by_level(ENCODED_TILES ? decoded_from_srgb(texel.rgb) : texel.rgb);
    if (CLIFFS) {
        // Derivatives must be taken outside a branch that differs from pixel to pixel.
        vec3 normal = cross(dFdx(cliff_point.xyz), dFdy(cliff_point.xyz));
        if (texel.a > CLIFF_ALPHA) {
            color = with_cliff_face(color, cliff_point, normal, 2.0 * texel.a - 2.0 * CLIFF_ALPHA);
        }
    }
    float water_share = 0.0;
    vec4 path = air_path;
    if (WATER) {
        water_share = clamp(1.0 - LAND_PER_ALPHA * texel.a, 0.0, 1.0);
        if (FLOODED) {
            position = raised_along_ray(position, frame.water_height, water_share);
            path = air_path_to(position);
        }
        if (water_share > 0.0) {
            color = mix(color, water_surface(position, color), water_share);
        }
    }
    return ShadedSurface(color, path, water_share);
}

#endif
