#version 450
// Ground from a method that raises it to the water's level.

#include "terrain.glsl"

layout(location = 1) in float lift;

void main() {
    shade_smoothly(lift);
}
