// What a surface tile is composed from, and how its heights are read.
//
// The frame's "eye" is at the tile's corner, at the height of its lowest ground. A *place* here is a point among the
// height samples, counted in samples from `tile.first_sample`.

#ifndef TILE_SOURCES_GLSL
#define TILE_SOURCES_GLSL

#include "frame.glsl"

layout(set = 1, binding = 0) uniform sampler2D colors;
// The normal's east, south and up; and in alpha, the share that is land.
layout(set = 1, binding = 1) uniform sampler2D normals;
layout(set = 1, binding = 2) uniform isampler2D heights;
// A `Landform` of src/render/shading/landforms.rs for each square between the heights.
layout(set = 1, binding = 3) uniform sampler2D landforms;

layout(push_constant) uniform ComposeBlock {
    ComposeConstants tile;
};

// The four samples round a place, in height units. They are in the order of `textureGather`: south-west, south-east,
// north-east and north-west.
vec4 samples_round(vec2 place) {
    vec2 shared_corner = floor(place) + vec2(tile.first_sample + 1);
    return vec4(textureGather(heights, shared_corner / vec2(textureSize(heights, 0))));
}

// Interpolates four values that are in the order of `samples_round`.
float bilinear(vec4 corners, vec2 place) {
    vec2 north_and_south = mix(corners.wx, corners.zy, fract(place.x));
    return mix(north_and_south.x, north_and_south.y, fract(place.y));
}

// The ground's height in metres above the eye.
float height_at(vec2 place) {
    return bilinear(samples_round(place) - tile.eye_height, place) * scene().height_unit;
}

// The drawn metres of rise for each metre east and south, by central differences. It is finer than a normal tile's
// eight bits, whose steps show on flat or exaggerated ground.
vec2 gradient_at(vec2 place) {
    const vec2 HALF_EAST = vec2(0.5, 0.0);
    const vec2 HALF_SOUTH = vec2(0.0, 0.5);
    float rise_east = height_at(place + HALF_EAST) - height_at(place - HALF_EAST);
    float rise_south = height_at(place + HALF_SOUTH) - height_at(place - HALF_SOUTH);
    return vec2(rise_east, rise_south) * tile.samples_per_texel / tile.texel_size;
}

// The metres that the interpolated ground rises across one texel, along its steepest direction.
float rise_across_texel(vec4 corner_heights, vec2 place) {
    float rise_east = bilinear(corner_heights.yyzz - corner_heights.xxww, place);
    float rise_south = bilinear(corner_heights.xyyx - corner_heights.wzzw, place);
    return length(vec2(rise_east, rise_south)) * tile.samples_per_texel;
}

#endif
