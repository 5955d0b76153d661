// The projection: all that the shaders know about how positions become pixels, and pixels positions. It is the twin of
// src/lod/projection.rs, and no other file reads `frame.projection`. Every function here allows for curvature.
//
// *Depth* is in metres along the camera's axis, and the depth buffer is reversed. There are two lenses:
//
// - In perspective, every ray starts at the eye, which is the origin. Clip space's W is the depth, and a pixel covers
//   more ground in proportion to its distance. The buffer stores the near plane's depth over the fragment's.
// - With ORTHOGRAPHIC, the rays are parallel and start on the plane of the eye. W is 1, and all pixels cover the same
//   ground. The buffer falls in a straight line from 1 at the eye to 0 at the far plane.

#ifndef PROJECTION_GLSL
#define PROJECTION_GLSL

#include "frame.glsl"
#include "space.glsl"

// Whether positions lie on straight lines through the origin, which makes several answers below one step of arithmetic.
const bool RAYS_ARE_RADIAL = !ORTHOGRAPHIC && !CURVED;

// The one way from a position to the picture.
vec4 to_clip_space(vec3 position) {
    return frame.projection.to_clip * vec4(curved(position), 1.0);
}

// The same with no fused or reordered arithmetic, for a vertex that must land on the same bits in every pipeline.
vec4 to_clip_space_precisely(vec3 position) {
    precise vec4 clip_position = frame.projection.to_clip * vec4(curved(position), 1.0);
    return clip_position;
}

// The depth of a point in clip space.
float depth_of(vec4 clip_position) {
    return ORTHOGRAPHIC ? (1.0 - clip_position.z) * frame.projection.far_depth : clip_position.w;
}

// What the depth buffer stores for a point that is seen.
float stored_depth_of(vec3 seen) {
    vec4 clip_position = frame.projection.to_clip * vec4(seen, 1.0);
    return clamp(clip_position.z / clip_position.w, 0.0, 1.0);
}

// A point of the picture on the plane that `ProjectionUniforms` describes. `pixel` counts from the top left corner.
vec3 on_picture_plane(vec2 pixel) {
    return frame.projection.corner + pixel.x * frame.projection.step_across + pixel.y * frame.projection.step_down;
}

// Where the ray through a point of the picture starts.
vec3 ray_origin(vec2 pixel) {
    return ORTHOGRAPHIC ? on_picture_plane(pixel) : vec3(0.0);
}

// The direction of that ray, to a depth of one metre.
vec3 ray_through(vec2 pixel) {
    return ORTHOGRAPHIC ? frame.projection.forward : on_picture_plane(pixel);
}

// The same through a point that is from -1 to 1 across and down the picture. The matrix's row for W is the camera's
// axis. Those for X and Y are its other two, scaled by the lens and sheared toward the axis.
vec3 ray_through_clip_space(vec2 point) {
    if (ORTHOGRAPHIC) {
        return frame.projection.forward;
    }
    mat4 rows = transpose(frame.projection.to_clip);
    vec2 axis = frame.projection.axis_in_clip_space;
    vec3 across = rows[0].xyz - axis.x * rows[3].xyz;
    vec3 down = rows[1].xyz - axis.y * rows[3].xyz;
    vec2 from_axis = point - axis;
    return rows[3].xyz + from_axis.x * (across / dot(across, across)) + from_axis.y * (down / dot(down, down));
}

// The ray that sees a position, and reaches it in one length.
Ray ray_to(vec3 position) {
    vec3 seen = curved(position);
    if (!ORTHOGRAPHIC) {
        return Ray(vec3(0.0), seen);
    }
    vec3 direction = frame.projection.forward * dot(seen, frame.projection.forward);
    return Ray(seen - direction, direction);
}

// Whether a position is behind the plane on which an orthographic camera's rays start.
bool is_behind_rays(vec3 position) {
    return ORTHOGRAPHIC && dot(curved(position), frame.projection.forward) < 0.0;
}

// The position that a pixel shows, given its `depth_of`.
vec3 position_at_depth(vec2 pixel, float depth) {
    vec3 along_ray = ray_through(pixel) * depth;
    return flattened(ORTHOGRAPHIC ? ray_origin(pixel) + along_ray : along_ray);
}

// The position that a pixel shows, given what the depth buffer stores there. In perspective, the matrix's row for Z
// holds only the near plane's depth.
vec3 position_at_stored_depth(vec2 pixel, float stored) {
    float depth = ORTHOGRAPHIC ? depth_of(vec4(0.0, 0.0, stored, 1.0)) : frame.projection.to_clip[3].z / stored;
    return position_at_depth(pixel, depth);
}

// The depth of a fragment, from its `gl_FragCoord`. In perspective, its W is one over the depth.
float depth_at_frag_coord(vec4 frag_coord) {
    return ORTHOGRAPHIC ? depth_of(frag_coord) : 1.0 / max(frag_coord.w, 1e-15);
}

// The position of a fragment, from its `gl_FragCoord` alone.
vec3 position_at_frag_coord(vec4 frag_coord) {
    return position_at_depth(frag_coord.xy, depth_at_frag_coord(frag_coord));
}

// A measure of a fragment's depth that is linear over a triangle's pixels, from its `gl_FragCoord`.
float nearness_at_frag_coord(vec4 frag_coord) {
    return ORTHOGRAPHIC ? frag_coord.z : frag_coord.w;
}

// How a position on a triangle moves with a step of one pixel across the picture, and one down it.
struct PixelSteps {
    vec3 across;
    vec3 down;
};

// The steps at a position with this depth, given how much `nearness_at_frag_coord` changes in each.
PixelSteps pixel_steps_at(vec3 position, float depth, vec2 nearness_change) {
    vec3 seen = curved(position);
    vec3 away = ORTHOGRAPHIC ? frame.projection.forward * frame.projection.far_depth : seen;
    float scale = ORTHOGRAPHIC ? 1.0 : depth;
    vec3 across = scale * (frame.projection.step_across - away * nearness_change.x);
    vec3 down = scale * (frame.projection.step_down - away * nearness_change.y);
    return PixelSteps(flattened_step(seen, across), flattened_step(seen, down));
}

// The unit vector from a position back along the ray that sees it. Curvature tilts distant ground away from the eye,
// and this is the direction as that ground has it.
vec3 direction_to_eye(vec3 position) {
    vec3 seen = curved(position);
    return -normalize(flattened_step(seen, ORTHOGRAPHIC ? frame.projection.forward : seen));
}

// The same for a caller that already has `range`, the position's distance from the eye.
vec3 direction_to_eye(vec3 position, float range) {
    return RAYS_ARE_RADIAL ? -position / range : direction_to_eye(position);
}

// A position in the same pixel as another, and so many metres nearer.
vec3 moved_toward_eye(vec3 position, float metres) {
    vec3 seen = curved(position);
    return flattened(seen - metres * (ORTHOGRAPHIC ? frame.projection.forward : normalize(seen)));
}

// The radians across a pixel in the middle of the picture.
float pixel_angle() {
    return ORTHOGRAPHIC ? 0.0 : frame.projection.pixel_size;
}

// The metres at a position that look as large as `metres` do one metre from the eye.
float same_size_on_screen(float metres, vec3 position) {
    return ORTHOGRAPHIC ? metres : metres * length(position);
}

// The metres that a length of `pixels` covers at a position, on a surface that faces the eye.
float metres_across(float pixels, vec3 position) {
    return same_size_on_screen(pixels, position) * frame.projection.pixel_size;
}

// Where a pixel's ray comes down to a level surface.
struct LevelHit {
    // The position means nothing unless this is true.
    bool meets;
    vec3 position;
};

// The ray's direction is of unit length, and the surface is below the eye.
LevelHit ray_meets_level(Ray ray, float level) {
    if (RAYS_ARE_RADIAL) {
        return LevelHit(ray.direction.y < 0.0, ray.direction * (level / min(ray.direction.y, -1e-5)));
    }
    Crossing crossing = crossing_of_level(ray, level);
    return LevelHit(crossing.meets, flattened(point_on(ray, crossing.meets ? crossing.enters : 1.0)));
}

// Slides a position that lies under a level surface back along its ray, a `share` of the way up to the surface. A
// position above the surface stays where it is. The surface must be below the eye.
vec3 raised_along_ray(vec3 position, float level, float share) {
    if (RAYS_ARE_RADIAL) {
        return position * mix(1.0, level / min(position.y, level), share);
    }
    Ray ray = ray_to(position);
    Crossing crossing = crossing_of_level(ray, level);
    return flattened(point_on(ray, crossing.meets ? mix(1.0, clamp(crossing.enters, 0.0, 1.0), share) : 1.0));
}

// The same, all the way.
vec3 raised_along_ray(vec3 position, float level) {
    return RAYS_ARE_RADIAL ? position * (level / min(position.y, level)) : raised_along_ray(position, level, 1.0);
}

// What the depth buffer would store for a fragment at a position, if it slid on along its ray to a level surface.
float stored_depth_at_level(float stored_depth, vec3 position, float level) {
    if (RAYS_ARE_RADIAL) {
        return stored_depth * (position.y / level);
    }
    Ray ray = ray_to(position);
    Crossing crossing = crossing_of_level(ray, level);
    return crossing.meets ? min(stored_depth, stored_depth_of(point_on(ray, crossing.enters))) : stored_depth;
}

#endif
