#version 450
#include "terrain.glsl"

void main() {
    shade_smoothly(0.0);
}
