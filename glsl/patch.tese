#version 450
// A vertex of a tessellated patch, for smooth shading.

#include "patch.glsl"

void main() {
    place_vertex();
}
