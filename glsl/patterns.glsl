// The renderer's own repeating noise textures, which build/patterns.rs makes.
//
// Any layer can be laid at any of seven scales. Each scale is turned a different way, so that repeats make no grid.

#ifndef PATTERNS_GLSL
#define PATTERNS_GLSL

#include "frame.glsl"

layout(set = 0, binding = PATTERNS_BINDING) uniform sampler2DArray patterns;

// The scales, as indices into PATTERN_PERIODS, named by their periods.
const int KM_171 = 0;
const int KM_22 = 1;
const int KM_3 = 2;
const int METRES_373 = 3;
const int METRES_47 = 4;
const int METRES_6 = 5;
const int METRE_1 = 6;

// One point of a pattern. Each part is from -1 to 1, and 0 on average.
struct PatternSample {
    // Two values of noise, which mostly vary a material's brightness and its colour.
    float tone;
    float hue;
    // This is added to a normal's x and z.
    vec2 bump;
};

// The rotation from the map's east and south to a scale's own axes.
mat2 pattern_rotation(int scale) {
    vec2 cos_sin = PATTERN_TURNS[scale];
    return mat2(cos_sin, -cos_sin.y, cos_sin.x);
}

// Where a position is in a scale's pattern, in periods. The eye's own coordinates are worked out in f64 on the CPU,
// so patterns hold still however far the eye is from the map's corner.
vec3 pattern_coordinates(vec3 position, int scale) {
    position.xz = pattern_rotation(scale) * position.xz;
    return position / PATTERN_PERIODS[scale] + frame.pattern_origins[scale].xyz;
}

// The mip level whose texels are 2^log2_metres metres wide.
float pattern_level(int scale, float log2_metres) {
    return log2_metres - log2(PATTERN_PERIODS[scale] / float(PATTERN_SIDE));
}

// A layer's tone, hue and two slopes, from -1 to 1, at a mip level.
vec4 read_pattern(int layer, vec2 uv, float level) {
    return 2.0 * textureLod(patterns, vec3(uv, layer), level) - 1.0;
}

// Names the parts of what `read_pattern` gave, and turns its slopes back to the map's axes.
PatternSample unpack_pattern(vec4 texel, int scale) {
    return PatternSample(texel.x, texel.y, texel.zw * pattern_rotation(scale));
}

#endif
