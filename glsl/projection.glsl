// The projection: all that the shaders know about how positions become pixels, and pixels positions. It is the twin of
// src/lod/projection.rs, and no other file reads `frame.projection`.
//
// The lens is a perspective whose axis passes through the middle of the picture. So every ray starts at the eye,
// which is the origin; clip space's W is the depth, in metres along the axis; and a pixel covers more ground in
// proportion to its distance. The depth buffer is reversed: it stores the near plane's depth over the fragment's.

#ifndef PROJECTION_GLSL
#define PROJECTION_GLSL

#include "frame.glsl"

vec4 to_clip_space(vec3 position) {
    return frame.projection.to_clip * vec4(position, 1.0);
}

// The same with no fused or reordered arithmetic, for a vertex that must land on the same bits in every pipeline.
vec4 to_clip_space_precisely(vec3 position) {
    precise vec4 clip_position = frame.projection.to_clip * vec4(position, 1.0);
    return clip_position;
}

// The metres along the camera's axis of a point in clip space.
float depth_of(vec4 clip_position) {
    return clip_position.w;
}

// The ray through a point of the picture, to a depth of one metre. `pixel` counts from the top left corner.
vec3 ray_through(vec2 pixel) {
    return frame.projection.corner_ray + pixel.x * frame.projection.ray_per_x + pixel.y * frame.projection.ray_per_y;
}

// The same through a point that is from -1 to 1 across and down the picture. The matrix's rows for X, Y and W are the
// camera's axes, of which the first two are scaled by the lens.
vec3 ray_through_clip_space(vec2 point) {
    mat4 rows = transpose(frame.projection.to_clip);
    vec3 across = rows[0].xyz / dot(rows[0].xyz, rows[0].xyz);
    vec3 down = rows[1].xyz / dot(rows[1].xyz, rows[1].xyz);
    return rows[3].xyz + point.x * across + point.y * down;
}

// The position that a pixel shows, given its `depth_of`.
vec3 position_at_depth(vec2 pixel, float depth) {
    return ray_through(pixel) * depth;
}

// The depth of a fragment, from its `gl_FragCoord`, whose W is one over it.
float depth_at_frag_coord(vec4 frag_coord) {
    return 1.0 / max(frag_coord.w, 1e-15);
}

// The position of a fragment, from its `gl_FragCoord` alone.
vec3 position_at_frag_coord(vec4 frag_coord) {
    return position_at_depth(frag_coord.xy, depth_at_frag_coord(frag_coord));
}

// How a position on a triangle moves with a step of one pixel across the picture, and one down it.
struct PixelSteps {
    vec3 across;
    vec3 down;
};

// The steps at a position with this depth, given how much one over the depth changes in each.
PixelSteps pixel_steps_at(vec3 position, float depth, vec2 inverse_depth_change) {
    vec3 across = depth * (frame.projection.ray_per_x - position * inverse_depth_change.x);
    vec3 down = depth * (frame.projection.ray_per_y - position * inverse_depth_change.y);
    return PixelSteps(across, down);
}

// The unit vector from a position back along the ray that sees it.
vec3 direction_to_eye(vec3 position) {
    return -normalize(position);
}

// The same for a caller that already has `range`, the position's distance from the eye.
vec3 direction_to_eye(vec3 position, float range) {
    return -position / range;
}

// The radians across a pixel in the middle of the picture.
float pixel_angle() {
    return frame.projection.pixel_angle;
}

// The metres that a length of `pixels` covers at a position, on a surface that faces the eye.
float metres_across(float pixels, vec3 position) {
    return pixels * length(position) * pixel_angle();
}

// The metres at a position that look as large as `metres` do one metre from the eye.
float same_size_on_screen(float metres, vec3 position) {
    return metres * length(position);
}

// Where a pixel's ray meets a level plane below the eye. A ray that does not descend meets it very far away.
vec3 ray_meets_level(vec3 direction, float level) {
    return direction * (level / min(direction.y, -1e-5));
}

// Slides a position that lies under a level plane back along its ray, up to the plane. A position above the plane
// stays where it is. The plane must be below the eye.
vec3 raised_along_ray(vec3 position, float level) {
    return position * (level / min(position.y, level));
}

// The same, but only a `share` of the way.
vec3 raised_along_ray(vec3 position, float level, float share) {
    return position * mix(1.0, level / min(position.y, level), share);
}

// What the depth buffer would store for a fragment at `height`, if it slid along its ray to a level plane.
float stored_depth_at_level(float stored_depth, float height, float level) {
    return stored_depth * (height / level);
}

#endif
