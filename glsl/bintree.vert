#version 450
#include "bintree.glsl"

void main() {
    place_vertex();
}
