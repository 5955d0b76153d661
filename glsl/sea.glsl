// The surface of level water where no ground paints it: what a pixel's ray finds there, and its colour.

#ifndef SEA_GLSL
#define SEA_GLSL

#include "air.glsl"
#include "light.glsl"
#include "projection.glsl"
#include "water.glsl"

// The output of sky.vert, which explains it.
layout(location = 0) in vec4 ray_and_haze_band;

// This fragment's ray, with a direction of unit length.
Ray fragment_ray() {
    return Ray(ray_origin(gl_FragCoord.xy), normalize(ray_and_haze_band.xyz));
}

// Whether there is level water at a position. Only an open sea runs on past the map.
bool has_sea_at(vec3 position) {
    return OPEN_SEA || position.xz == clamp(position.xz, frame.map_bounds.xy, frame.map_bounds.zw);
}

// The colour that reaches the eye from deep water at a position. An orthographic ray may start under the water. It then
// shows the surface behind it, through no air, so that the sea runs on to the picture's edge.
vec3 sea_color(vec3 position) {
    vec3 color = water_surface(position, deep_water(FULLY_VISIBLE));
    return is_behind_rays(position) ? color : fogged(color, position);
}

#endif
