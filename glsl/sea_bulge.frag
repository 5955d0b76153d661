#version 450
// Paints a curved sea over whatever lies beyond its horizon.
//
// The ground paints the water that covers it. But a ray can pass under a curved surface, miss the bed, and come out
// again to meet dry land. So this has the depth at which the ray is deepest, and covers all that is farther. That also
// covers a far shore that a coarse mesh has put a little under the water.

#include "fragment.glsl"
#include "sea.glsl"

void main() {
    Ray ray = fragment_ray();
    Crossing crossing = crossing_of_level(ray, frame.water_height);
    vec3 position = flattened(point_on(ray, crossing.enters));
    if (!crossing.meets || !has_sea_at(position)) {
        discard;
    }
    gl_FragDepth = stored_depth_of(point_on(ray, crossing.turns));
    write_result(sea_color(position), 1.0);
}
