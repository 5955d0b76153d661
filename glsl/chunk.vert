#version 450
// A vertex of a baked chunk. It geomorphs: its height slides between its own and that of the parent's surface.

#include "ground.glsl"

// As stored: the place in x and z, the height in y, and in w the step from that height to the parent's surface.
layout(location = 0) in ivec4 vertex;

void main() {
    float geomorph = ground.method_values.x;
    float squares_per_step = ground.method_values.y;
    vec4 stored = vec4(vertex);
    precise float height = stored.y + geomorph * stored.w;
    vec2 place = stored.xz * squares_per_step;
    write_vertex(place, position_of(place, height));
}
