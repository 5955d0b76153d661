#version 450
// The cut side of the block: plain earth, and any water above it. It shows no strata, since the data has none.

#include "air.glsl"
#include "fragment.glsl"
#include "light.glsl"
#include "projection.glsl"
#include "water.glsl"

// The way that the wall faces, east and south.
layout(location = 0) centroid in vec2 outward;
// The height of the ground at this part of the wall.
layout(location = 1) centroid in float ground_height;
layout(location = 2) centroid in float covered_depth;

const vec3 EARTH = vec3(0.15, 0.105, 0.065);
const vec3 CUT_WATER = vec3(0.02, 0.1, 0.19);

// The sunlight wraps round the block, so that sides in shade still differ.
vec3 wrapped_light() {
    return scene().ambient + scene().sunlight * (0.45 + 0.4 * dot(outward, scene().sun.xz));
}

void main() {
    vec3 position = fragment_position(covered_depth);
    bool is_water = FLOODED && position.y > ground_height && ground_height < frame.water_height;
    vec3 color = is_water ? CUT_WATER : EARTH;
    if (LIGHTING) {
        color *= wrapped_light();
    }
    // A sea beside holes has no plane to cover it. So its far wall is drawn from within, as the surface that the ray
    // passed through.
    if (FLOODED && HOLED && !gl_FrontFacing) {
        if (!is_water) {
            discard;
        }
        position = raised_along_ray(position, frame.water_height);
        color = water_surface(position, deep_water(FULLY_VISIBLE));
    }
    write_result(fogged(color, position), 1.0);
}
