#version 450
// A vertex of a tessellated patch, with what faceted.geom needs to give its triangle a normal and materials.

#include "patch.glsl"

layout(location = 1) out float lift;
layout(location = 2) out vec3 position;

void main() {
    PlacedVertex placed = place_vertex();
    position = placed.position;
    lift = placed.lift;
}
