#version 450
#include "patch.glsl"

void main() {
    place_vertex();
}
