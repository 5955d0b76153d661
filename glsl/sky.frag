#version 450
// What shows where there is no ground: the sky, and level water with no bed in view.

#include "air.glsl"
#include "fragment.glsl"
#include "patterns.glsl"
#include "projection.glsl"
#include "sea.glsl"

// The patterns, with a sampler that reads only their first mip level.
layout(set = 0, binding = CLOUDS_BINDING) uniform sampler2DArray finest_patterns;

// The sun's disc fades out between these radians from its centre, and over one more pixel.
const float DISC_INNER_RADIUS = 0.008;
const float DISC_OUTER_RADIUS = 0.011;
// The brightness of the disc and of the corona round it, as multiples of the sunlight.
const float DISC_BRIGHTNESS = 12.0;
const float CORONA_BRIGHTNESS = 0.7;
// The higher this power of the cosine, the narrower the corona.
const float CORONA_EXPONENT = 900.0;

// This is added to a ray's rise, which bends the sheet of cloud down so that it meets the horizon.
const float CLOUD_CURVATURE = 0.14;
// Periods of the pattern, east and south, in a distance equal to the sheet's height.
const vec2 CLOUD_FREQUENCY = vec2(0.11, 0.17);
// Cloud thins out below this sine of the angle above the horizon.
const float CLOUD_FADE_RISE = 0.16;
const float CLOUD_OPACITY = 0.8;

// The light of the sun's disc and corona, which the horizon cuts off. `rise` is the `rise_above_horizon`.
vec3 sun_glare(vec3 direction, float rise) {
    float angle_from_sun = length(direction - scene().sun);
    float disc = 1.0 - smooth_between(DISC_INNER_RADIUS, DISC_OUTER_RADIUS + pixel_angle(), angle_from_sun);
    float corona = pow(max(dot(direction, scene().sun), 1e-6), CORONA_EXPONENT);
    return (DISC_BRIGHTNESS * disc + CORONA_BRIGHTNESS * corona) * scene().sunlight * step(0.0, rise);
}

// Lays a thin, high sheet of cloud over the sky's colour.
vec3 with_clouds(vec3 color, vec3 direction, float rise) {
    vec2 uv = direction.xz / (abs(rise) + CLOUD_CURVATURE) * CLOUD_FREQUENCY;
    vec4 cloud = 2.0 * texture(finest_patterns, vec3(uv, CLOUDS)) - 1.0;
    float cover = smoothstep(0.05, 0.85, cloud.x + 0.35 * cloud.y) * smoothstep(0.0, CLOUD_FADE_RISE, rise);

    // The pattern's slopes make a cloud brighter on its sunward side.
    float sunlit = 0.62 + 0.2 * dot(cloud.zw, scene().sun.xz);
    vec3 cloud_color = 0.45 * scene().fog_color + sunlit * scene().sunlight + 0.5 * scene().glow;
    return mix(color, cloud_color, CLOUD_OPACITY * cover);
}

// Puts deep, level water in front of the sky, where a ray meets it. With no sky, all else stays as it was cleared, which
// may be transparent.
vec3 with_sea(vec3 color, Ray ray) {
    LevelHit hit = ray_meets_level(ray, frame.water_height);
    vec3 sea = sea_color(hit.position);
    bool meets_sea = hit.meets && has_sea_at(hit.position);
    if (!SKY && !meets_sea) {
        discard;
    }
    return meets_sea ? sea : color;
}

void main() {
    Ray ray = fragment_ray();
    vec3 color = frame.background;
    if (SKY) {
        float rise = rise_above_horizon(ray.direction);
        color = sky(ray.direction, rise, ray_and_haze_band.w);
        if (GLARE) {
            color += sun_glare(ray.direction, rise);
        }
        color = with_clouds(color, ray.direction, rise);
    }
    if (FLOODED) {
        color = with_sea(color, ray);
    }
    write_result(color, 1.0);
}
