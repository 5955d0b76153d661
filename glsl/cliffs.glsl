// The rock on the faces of cliffs, which a tile that is composed from above has too few texels for.

#ifndef CLIFFS_GLSL
#define CLIFFS_GLSL

#include "patterns.glsl"
#include "projection.glsl"

// The pixels that one texel of a cliff's pattern covers.
const float CLIFF_TEXEL_PIXELS = 1.5;
// Each plane has this many strata in a period of the pattern.
const float STRATA_IN_A_PERIOD = 4.0;
// A plane whose weight is less than this, which is 35 degrees from edge-on, would show its pattern stretched.
const float LEAST_PLANE_WEIGHT = 0.33;

// Where a position is in the cliffs' pattern (xyz), and the metres that a pixel covers there (w).
vec4 cliff_point_at(vec3 position) {
    return vec4(pattern_coordinates(position, METRES_47), metres_across(1.0, position));
}

// Where to read the pattern, on whichever of its two upright planes the cliff faces more. `normal` is in the pattern's
// axes, and need not be of unit length.
//
// This is triplanar mapping, less the plane from above, which is in the tile already. Blending the planes would take
// two reads. So where a cliff faces both, they take turns in level strata, whose widths follow the weights smoothly.
vec2 cliff_uv(vec3 point, vec3 normal) {
    float across_strata = abs(2.0 * fract(STRATA_IN_A_PERIOD * point.y) - 1.0);
    float threshold = mix(LEAST_PLANE_WEIGHT, 1.0 - LEAST_PLANE_WEIGHT, across_strata);
    bool faces_x = squared(normal.x) > threshold * dot(normal.xz, normal.xz);
    return faces_x ? point.zy : point.xy;
}

// Adds rock to ground, of which `cliff_share` is cliff. `point` is what `cliff_point_at` gave.
vec3 with_cliff_face(vec3 color, vec4 point, vec3 normal, float cliff_share) {
    float level = pattern_level(METRES_47, log2(CLIFF_TEXEL_PIXELS * max(point.w, 1e-6)));
    // A CPU device runs this for the ground beside a cliff too. A whole level spares it the second half of the read.
    level = cliff_share > 0.0 ? level : log2(float(PATTERN_SIDE));
    vec4 rock = read_pattern(ROCK, cliff_uv(point.xyz, normal), level);

    // The sun is mostly above, so whatever leans upward is brighter.
    float tone = rock.x;
    float upward_lean = rock.w;
    float nearness = clamp(2.0 - 2.0 / CLIFF_PATTERN_METRES * point.w, 0.0, 1.0);
    return color * (1.0 + nearness * cliff_share * (0.5 * tone + 0.45 * upward_lean));
}

#endif
