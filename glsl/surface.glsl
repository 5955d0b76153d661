// Ground from the surface cache: one read of a tile that compose.frag made, and then only what depends on the eye.
//
// A tile's colour is already lit. Its alpha runs from 0 for water, through a half for land, to 1 for cliffs.

#ifndef SURFACE_GLSL
#define SURFACE_GLSL

#include "patterns.glsl"
#include "piece.glsl"
#include "projection.glsl"
#include "water.glsl"

// A tile was filtered once already, when it was composed, so it is read a little sharper than usual.
const float MIP_BIAS = -0.6;
// Eight bits cannot hold exactly a half, so cliffs begin a little above it, and water a little below.
const float CLIFF_ALPHA = 0.51;
const float LAND_PER_ALPHA = 2.02;
// The pixels that one texel of a cliff's pattern covers.
const float CLIFF_TEXEL_PIXELS = 1.5;

struct ShadedSurface {
    // The colour before fog.
    vec3 color;
    // What the pixel shows: the ground, or the surface of level water above it.
    vec3 position;
    float water_share;
};

// Adds rock to a cliff by triplanar mapping, less the plane from above, which is in the tile already. `normal` need
// not be of unit length.
vec3 with_cliff_face(vec3 color, vec3 position, vec3 normal, float cliff_share) {
    vec2 facing = pattern_rotation(METRES_47) * normal.xz;
    float facing_x = fourth_power(facing.x) / (fourth_power(facing.x) + fourth_power(facing.y) + 1e-30);

    vec3 coordinates = pattern_coordinates(position, METRES_47);
    float level = pattern_level(METRES_47, log2(metres_across(CLIFF_TEXEL_PIXELS, position)));
    vec4 rock = mix(read_pattern(ROCK, coordinates.xy, level), read_pattern(ROCK, coordinates.zy, level), facing_x);

    // The sun is mostly above, so whatever leans upward is brighter.
    float tone = rock.x;
    float upward_lean = rock.w;
    return color * (1.0 + cliff_share * (0.5 * tone + 0.45 * upward_lean));
}

// The piece's surface tile, blended over the one that it is replacing.
vec4 read_surface_tile() {
    vec4 texel = texture(second_tile, tile_uvs().zw, MIP_BIAS);
    if (FADING && piece.opacity < 1.0) {
        texel = mix(texture(first_tile, tile_uvs().xy, MIP_BIAS), texel, piece.opacity);
    }
    return texel;
}

// The colour is lit already, so the level's tint takes on its brightness, or the shading would be lost.
vec3 lit_color_tinted_by_level(vec3 color) {
    float brightness = 0.4 + dot(color, vec3(0.6));
    return mix(color, piece.tint * brightness, LEVEL_TINT_SHARE);
}

// `position` is on the mesh.
ShadedSurface shade_surface(vec3 position) {
    vec4 texel = read_surface_tile();
    vec3 color = texel.rgb;
    if (TINTED) {
        color = lit_color_tinted_by_level(color);
    }
    if (CLIFFS) {
        // Derivatives must be taken outside a branch that differs from pixel to pixel.
        PixelSteps steps = fragment_steps(covered_depth);
        if (texel.a > CLIFF_ALPHA) {
            vec3 normal = cross(steps.across, steps.down);
            color = with_cliff_face(color, position, normal, 2.0 * texel.a - 2.0 * CLIFF_ALPHA);
        }
    }
    float water_share = 0.0;
    if (WATER) {
        water_share = clamp(1.0 - LAND_PER_ALPHA * texel.a, 0.0, 1.0);
        if (FLOODED) {
            position = raised_along_ray(position, frame.water_height, water_share);
        }
        if (water_share > 0.0) {
            color = mix(color, water_surface(position, color), water_share);
        }
    }
    return ShadedSurface(color, position, water_share);
}

#endif
