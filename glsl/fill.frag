#version 450
// Fills polygons. The depth buffer gives the place on the map that a pixel shows, and the table that
// src/render/overlay/fills.rs describes gives the polygons that hold that place.

#include "air.glsl"
#include "overlay.glsl"
#include "projection.glsl"

layout(set = 0, binding = OVERLAY_IMAGE_BINDING) uniform sampler2D depths;
layout(set = 0, binding = OVERLAY_TABLE_BINDING) uniform sampler2D table;

layout(location = 0) out vec4 result;

// What is within this many pixels of the map's rim is taken for its wall, and is not filled.
const float WALL_PIXELS = 0.25;

vec4 row(int number) {
    return texelFetch(table, ivec2(number % FILL_TABLE_WIDTH, number / FILL_TABLE_WIDTH), 0);
}

// Whether a place is in a rectangle that is grown by `margin`.
bool is_within(vec2 place, vec4 extent, float margin) {
    return all(greaterThan(place, extent.xy - margin)) && all(lessThan(place, extent.zw + margin));
}

// The share of a pixel that a polygon covers, by the even-odd rule, given the band that the pixel's place is in.
float coverage_in_band(vec2 place, vec4 band, float pixel_metres) {
    bool is_inside = false;
    float to_outline = pixel_metres;
    for (int number = int(band.x); number < int(band.y); number++) {
        vec4 edge = row(number) - place.xyxy;
        vec2 step = edge.zw - edge.xy;
        bool crosses_parallel = (edge.y > 0.0) != (edge.w > 0.0);
        bool passes_to_east = (edge.x * step.y > edge.y * step.x) == (step.y > 0.0);
        is_inside = is_inside != (crosses_parallel && passes_to_east);

        float share = clamp(-dot(edge.xy, step) / max(dot(step, step), 1e-12), 0.0, 1.0);
        to_outline = min(to_outline, length(edge.xy + share * step));
    }
    return clamp(0.5 + (is_inside ? to_outline : -to_outline) / pixel_metres, 0.0, 1.0);
}

// Both colours are premultiplied.
vec4 over(vec4 upper, vec4 lower) {
    return upper + (1.0 - upper.a) * lower;
}

// The premultiplied colour of all the fills at a place. They are not met in order, so only the top one is sure to be
// in its turn.
vec4 fills_at(vec2 place, float pixel_metres) {
    vec4 top = vec4(0.0);
    vec4 rest = vec4(0.0);
    float top_number = -1.0;
    int end = int(row(1).x);
    for (int node = 0; node < end;) {
        vec4 extent = row(node);
        vec4 links = row(node + 1);
        float band_count = links.y;
        bool is_met = is_within(place, extent, 0.5 * pixel_metres);
        if (is_met && band_count > 0.0) {
            float band = clamp((place.y - extent.y) / (extent.w - extent.y) * band_count, 0.0, band_count - 1.0);
            vec4 color = row(node + 2);
            float opacity = color.a * coverage_in_band(place, row(node + 3 + int(band)), pixel_metres);
            vec4 fill = vec4(color.rgb, 1.0) * opacity;
            bool is_on_top = opacity > 0.0 && links.z > top_number;
            rest = over(is_on_top ? top : fill, rest);
            top = is_on_top ? fill : top;
            top_number = is_on_top ? links.z : top_number;
        }
        node = is_met && band_count == 0.0 ? node + 2 : int(links.x);
    }
    return over(top, rest);
}

void main() {
    result = vec4(0.0);
    float stored = texelFetch(depths, ivec2(gl_FragCoord.xy), 0).r;
    if (stored == 0.0) {
        return;
    }
    vec3 position = position_at_stored_depth(floor(gl_FragCoord.xy) + overlay.sample_position, stored);
    float pixel_metres = metres_across(1.0, position);
    if (is_within(position.xz, frame.map_bounds, -WALL_PIXELS * pixel_metres)) {
        vec4 fill = fills_at(position.xz + overlay.eye_in_table, pixel_metres);
        result = vec4(for_target(fogged(fill.rgb / max(fill.a, 1e-6), position)), 1.0) * fill.a;
    }
}
