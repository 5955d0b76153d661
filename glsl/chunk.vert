#version 450
// A vertex of a baked chunk. It geomorphs: its height slides between its own and that of the parent's surface.

#include "ground.glsl"

// As stored: the place in x and z, the height in y, and in w the step from that height to the parent's surface.
// The foot of a skirt has `SKIRT_FOOT_BIT` set in x.
layout(location = 0) in ivec4 vertex;

void main() {
    float geomorph = ground.method_values.x;
    float squares_per_step = ground.method_values.y;
    vec4 stored = vec4(vertex.x & (SKIRT_FOOT_BIT - 1), vertex.yzw);
    precise float height = stored.y + geomorph * stored.w;
    vec2 place = stored.xz * squares_per_step;
    vec3 position = position_of(place, height);
    if (CURVED && (vertex.x & SKIRT_FOOT_BIT) != 0) {
        // A neighbour's long edge hangs below the curve, which the baker knew nothing of. The tolerance bounds that.
        position.y -= metres_across(frame.tolerance, position);
    }
    write_vertex(place, position);
}
