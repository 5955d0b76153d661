#version 450
// Ground lit by each triangle's own normal, with materials that its vertices chose. Its purpose is to show the mesh,
// so it does not use the surface cache.

#include "bands.glsl"
#include "contours.glsl"
#include "light.glsl"
#include "piece.glsl"
#include "projection.glsl"
#include "ramp.glsl"
#include "water.glsl"

// The metres by which the ground was raised to the water's level.
layout(location = 1) centroid in float lift;
layout(location = 2) flat in vec3 face_normal;
// The shares of the materials of bands.glsl.
layout(location = 3) centroid in vec4 weights;
// The height of the mesh. Under curvature a triangle hangs a little below that, which must not tint or flood it.
layout(location = 9) centroid in float mesh_height;

// Level water becomes opaque where it is as deep as this many pixels are wide, which softens the shore.
const float SHORELINE_PIXELS = 0.5;

// The colour in the frame's style, before it is lit.
vec3 albedo(vec3 position) {
    if (MATERIALS) {
        return DIFFUSE * weights;
    }
    if (SLOPE) {
        return slope_color(gradient_on_map(face_normal.xz / max(face_normal.y, 1e-6)));
    }
    if (RELIEF) {
        return elevation_color(position, 0.0);
    }
    return texture(first_tile, tile_uvs().xy).rgb;
}

// The sun's highlight on the materials.
vec3 highlight(vec3 position, float sun_visibility) {
    float shininess = dot(SHININESS, weights);
    return dot(SPECULAR, weights) * blinn_phong(face_normal, direction_to_eye(position), shininess, sun_visibility);
}

// Covers the ground with the mask's water, and with level water or else the materials' own.
vec3 with_water(vec3 color, vec3 position, vec2 visibility) {
    float masked = 1.0 - texture(second_tile, tile_uvs().zw).a;
    float water_share = max(masked, MATERIALS && !FLOODED ? weights.x : 0.0);
    float depth = scene().water_clarity * water_share;
    if (FLOODED) {
        float bed_height = position.y - lift;
        float below_level = frame.water_height - bed_height - scene().height_unit;
        water_share = max(water_share, clamp(below_level / metres_across(SHORELINE_PIXELS, position), 0.0, 1.0));
        depth = max(depth, below_level);
    }
    return mix(color, water_surface(position, seen_through_water(color, depth, visibility)), water_share);
}

void main() {
    vec3 position = fragment_position(covered_depth);
    if (CURVED) {
        position.y = mesh_height;
    }
    vec3 color = tinted_by_level(albedo(position));
    if (CONTOURS) {
        PixelSteps steps = fragment_steps(covered_depth);
        float rise_across_pixel = length(vec2(steps.across.y, steps.down.y));
        color = with_contours(color, position.y, rise_across_pixel);
    }
    vec2 visibility = visibility_on_ground(position);
    if (LIGHTING) {
        color *= diffuse_light(face_normal, visibility);
    }
    if (LIGHTING && MATERIALS) {
        color += highlight(position, visibility.x);
    }
    if (WATER) {
        color = with_water(color, position, visibility);
    }
    finish_ground(color, air_path);
}
