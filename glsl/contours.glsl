// The contour lines that any style may have.

#ifndef CONTOURS_GLSL
#define CONTOURS_GLSL

#include "frame.glsl"

// Every so many contours is a major one, which is wider and darker.
const float CONTOURS_PER_MAJOR = 5.0;
// The texels from the middle of a line to where it has faded out.
const float MINOR_HALF_WIDTH = 0.9;
const float MAJOR_HALF_WIDTH = 1.2;
// The share of the ground's colour that a line takes away.
const float MINOR_DARKNESS = 0.55;
const float MAJOR_DARKNESS = 0.8;
// Lines fade out between these numbers of them to a texel, since they would run together.
const float CROWDING_START = 0.2;
const float CROWDING_END = 0.45;
// Ground that rises by fewer metres than this across a texel is level, and has no lines.
const float LEAST_RISE = 1e-9;

// The share of a texel that is covered by lines at every `interval` metres of elevation. Dividing the metres to the
// nearest line by `rise` gives the texels to it, so lines have one width on any slope.
float contour_coverage(float height, float rise, float interval, float half_width) {
    float metres_to_line = abs(fract((frame.eye_elevation + height) / interval + 0.5) - 0.5) * interval;
    float on_line = clamp(half_width - metres_to_line / max(rise, LEAST_RISE), 0.0, 1.0);
    float is_sloping = step(LEAST_RISE, rise);
    float has_room = 1.0 - smoothstep(CROWDING_START, CROWDING_END, rise / interval);
    return on_line * is_sloping * has_room;
}

// `rise` is the metres that the ground rises across the texel or pixel that is being shaded.
vec3 with_contours(vec3 color, float height, float rise) {
    float minor = contour_coverage(height, rise, frame.contour_interval, MINOR_HALF_WIDTH);
    float major = contour_coverage(height, rise, CONTOURS_PER_MAJOR * frame.contour_interval, MAJOR_HALF_WIDTH);
    return color * (1.0 - max(MINOR_DARKNESS * minor, MAJOR_DARKNESS * major));
}

#endif
