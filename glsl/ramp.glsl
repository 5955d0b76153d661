// The colours of the relief and slope styles: a ramp, and snow above each place's own snow line.
//
// src/render/shading/ramp_textures.rs makes the textures. The ramp has a row for the sea floor and a row for the land,
// so that the step at the coast is exact however great the range of elevations is.

#ifndef RAMP_GLSL
#define RAMP_GLSL

#include "frame.glsl"
#include "space.glsl"

layout(set = 0, binding = RAMP_BINDING) uniform sampler2D ramp;
// The snow line in true metres, on a coarse grid whose corners are the map's.
layout(set = 0, binding = SNOW_LINES_BINDING) uniform sampler2D snow_lines;

// The V of the middle of each row.
const float SEA_ROW = 0.25;
const float LAND_ROW = 0.75;
const vec3 SNOW_TINT = vec3(0.86, 0.87, 0.89);
// The true metres above the snow line at which the ground is all white.
const float SNOW_TINT_BLEND = 300.0;
// The colour of a lake, and of a sea whose depth is not known.
const vec3 WATER_OF_NO_DEPTH = vec3(0.12, 0.28, 0.46);

// The coordinate at which a texture has its first texel for a share of 0, and its last for a share of 1.
float between_end_texels(float share, int texels) {
    return (0.5 + clamp(share, 0.0, 1.0) * float(texels - 1)) / float(texels);
}

vec3 ramp_color(float row, float from, float to, float value) {
    float u = between_end_texels((value - from) / max(to - from, 1e-6), textureSize(ramp, 0).x);
    return textureLod(ramp, vec2(u, row), 0.0).rgb;
}

bool has_sea_floor() {
    return frame.ramp_heights.y > frame.ramp_heights.x;
}

vec3 sea_floor_color(float height) {
    return ramp_color(SEA_ROW, frame.ramp_heights.x, frame.ramp_heights.y, height);
}

float snow_share(vec3 position) {
    vec2 on_map = (position.xz - frame.map_bounds.xy) / (frame.map_bounds.zw - frame.map_bounds.xy);
    ivec2 size = textureSize(snow_lines, 0);
    vec2 uv = vec2(between_end_texels(on_map.x, size.x), between_end_texels(on_map.y, size.y));
    float above_line = height_on_map(frame.eye_elevation + position.y) - textureLod(snow_lines, uv, 0.0).r;
    return smoothstep(0.0, SNOW_TINT_BLEND, above_line);
}

// The relief style's colour at a position. The tint is that of a point `height_offset` higher, but which side of the
// coast the position is on goes by its own height.
vec3 elevation_color(vec3 position, float height_offset) {
    vec3 tinted = position + vec3(0.0, height_offset, 0.0);
    if (has_sea_floor() && position.y < frame.ramp_heights.y) {
        return sea_floor_color(tinted.y);
    }
    vec3 land = ramp_color(LAND_ROW, frame.ramp_heights.y, frame.ramp_heights.z, tinted.y);
    return mix(land, SNOW_TINT, snow_share(tinted));
}

// The slope style's colour, for a gradient in map space.
vec3 slope_color(vec2 gradient) {
    return ramp_color(LAND_ROW, 0.0, 90.0, degrees(atan(length(gradient))));
}

// The colour of water over ground at a height. Lakes lie above the sea, and their depth is not known.
vec3 water_color(float bed_height) {
    bool is_sea = has_sea_floor() && bed_height < frame.ramp_heights.y + scene().height_unit;
    return is_sea ? sea_floor_color(bed_height) : WATER_OF_NO_DEPTH;
}

#endif
