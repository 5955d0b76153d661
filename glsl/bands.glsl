// The four simple materials of faceted ground, each of which has a band of heights. A vec4 of weights holds the
// shares of water, grass, rock and snow, in that order. `frame.bands` holds the heights at which the last three begin.

#ifndef BANDS_GLSL
#define BANDS_GLSL

#include "frame.glsl"

const mat4x3 DIFFUSE = mat4x3(
    vec3(0.015, 0.075, 0.13),
    vec3(0.105, 0.17, 0.04),
    vec3(0.235, 0.20, 0.165),
    vec3(0.86, 0.89, 0.93));
const vec4 SPECULAR = vec4(0.6, 0.01, 0.04, 0.16);
const vec4 SHININESS = vec4(120.0, 4.0, 14.0, 28.0);

// Half the heights over which water gives way to land, and rock to snow, in band widths.
const float SHORE_BLEND = 0.005;
const float SNOW_BLEND = 0.3;
// The band widths by which rock and snow would begin lower on a wall that faces the pole.
const float POLEWARD_SHIFT = 1.2;

// How much of the ground is bare because it is steep: none below about 27 degrees, and all above about 40.
float steepness(float normal_y) {
    return 1.0 - smoothstep(0.76, 0.89, normal_y);
}

// How much of the ground is gentle enough to hold snow: all below about 38 degrees, and none above about 46.
float holds_snow(float normal_y) {
    return smoothstep(0.70, 0.79, normal_y);
}

// The weights of the materials by height and slope. They sum to 1.
vec4 material_weights(float height, vec3 normal) {
    float width = scene().band_width;
    float climate_height = height - POLEWARD_SHIFT * width * normal.z * frame.hemisphere;
    float land = smooth_between(-SHORE_BLEND * width, SHORE_BLEND * width, height - frame.bands.x);
    float bare = max(smooth_between(-width, width, climate_height - frame.bands.y), steepness(normal.y));
    float above_snow_line = smooth_between(-SNOW_BLEND * width, SNOW_BLEND * width, climate_height - frame.bands.z);
    float snow = above_snow_line * holds_snow(normal.y);
    vec2 grass_and_rock = (1.0 - snow) * vec2(1.0 - bare, bare);
    return vec4(1.0 - land, land * vec3(grass_and_rock, snow));
}

// Weights that are all of the one material whose band holds a height.
vec4 band_of(float height) {
    vec3 is_above = vec3(greaterThan(vec3(height), frame.bands));
    return vec4(1.0, is_above) - vec4(is_above, 0.0);
}

#endif
