// Places a vertex of the bintree's mesh.

#ifndef BINTREE_GLSL
#define BINTREE_GLSL

#include "ground.glsl"

layout(location = 0) in uvec2 place;
// In height units.
layout(location = 1) in float height;

// Writes the vertex, raised to the water if it lies below that, and returns the metres by which it was raised.
float place_vertex() {
    float water_level = ground.method_values.x;
    float raised = max(height, water_level);
    write_vertex(vec2(place), position_of(vec2(place), raised));
    return (raised - height) * frame.grid_scale.y;
}

#endif
