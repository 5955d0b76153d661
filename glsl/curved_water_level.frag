#version 450
// The depth of level water under curvature. No mesh would be true to its horizon, so each pixel follows its own ray.

#include "sea.glsl"

void main() {
    Ray ray = fragment_ray();
    Crossing crossing = crossing_of_level(ray, frame.water_height);
    vec3 seen = point_on(ray, crossing.enters);
    if (!crossing.meets || crossing.enters <= 0.0 || !has_sea_at(seen)) {
        discard;
    }
    gl_FragDepth = stored_depth_of(seen);
}
