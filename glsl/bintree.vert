#version 450
// A vertex of the bintree's mesh, for smooth shading.

#include "bintree.glsl"

void main() {
    place_vertex();
}
