// Open water: the light that comes up through it, and the sky and the sun that its surface reflects.

#ifndef WATER_GLSL
#define WATER_GLSL

#include "air.glsl"
#include "light.glsl"
#include "patterns.glsl"
#include "projection.glsl"

const vec3 DEEP_WATER = vec3(0.004, 0.036, 0.075);
// How fast red, green and blue are lost, for each `water_clarity` of depth.
const vec3 ABSORPTION = vec3(3.6, 1.25, 1.1);
// The share of its colour that a bed keeps under the shallowest water.
const float WET_BED = 0.7;
// The share of the light that water reflects head-on.
const float HEAD_ON_REFLECTANCE = 0.02;

// The two scales of waves: the slope that each adds, and how it drifts, in periods a second.
const float SWELL_SLOPE = 0.09;
const vec2 SWELL_DRIFT = vec2(0.003, 0.002);
const float RIPPLE_SLOPE = 0.13;
const vec2 RIPPLE_DRIFT = vec2(-0.012, 0.007);

// The glint's Blinn-Phong exponent on smooth water, and how fast roughness lowers it.
const float SMOOTH_SHININESS = 900.0;
const float GLINT_SPREAD = 7.0;
// A narrower glint is brighter, in proportion to its exponent over this one.
const float REFERENCE_SHININESS = 120.0;

// The surface as one pixel sees it. Waves smaller than the pixel are lost from the normal, and come back as roughness.
struct Waves {
    vec3 normal;
    // From 0 where the normal has all the waves, to 1 where it has none.
    float roughness;
};

// The light from water too deep to show its bed. A shadow takes away only half of its sunlight.
vec3 deep_water(vec2 visibility) {
    if (!LIGHTING) {
        return DEEP_WATER;
    }
    return DEEP_WATER * diffuse_light(UP, vec2(0.5 + 0.5 * visibility.x, 1.0));
}

// The light that comes up from a bed `depth` metres down, by the Beer-Lambert law.
vec3 seen_through_water(vec3 bed, float depth, vec2 visibility) {
    vec3 transmittance = exp(-depth / scene().water_clarity * ABSORPTION);
    return mix(deep_water(visibility), WET_BED * bed, transmittance);
}

// The slope of one scale of waves, averaged over 2^log2_metres metres.
vec2 wave_slope(vec3 position, int scale, vec2 drift, float log2_metres) {
    vec2 uv = pattern_coordinates(position, scale).xz + frame.time * drift;
    return unpack_pattern(read_pattern(RIPPLES, uv, pattern_level(scale, log2_metres)), scale).bump;
}

Waves waves_at(vec3 position, vec3 to_eye) {
    // The mip level follows the distance and the slant alone, since derivatives know no bound near the horizon.
    float pixel_metres = metres_across(1.0, position);
    float log2_metres = log2(pixel_metres) - 0.5 * log2(max(to_eye.y, 0.01));
    vec2 slope = SWELL_SLOPE * wave_slope(position, METRES_373, SWELL_DRIFT, log2_metres)
        + RIPPLE_SLOPE * wave_slope(position, METRES_47, RIPPLE_DRIFT, log2_metres);
    slope *= 1.0 - smoothstep(0.3 * RIPPLE_METRES, RIPPLE_METRES, pixel_metres);

    float roughness = min(pixel_metres / (0.4 * RIPPLE_METRES), 1.0);
    return Waves(normalize(vec3(slope.x, 1.0, slope.y)), roughness);
}

// The Fresnel reflectance, given the cosine between the normal and the eye: Schlick, "An Inexpensive BRDF Model for
// Physically-based Rendering", 1994.
float fresnel(float cosine) {
    return HEAD_ON_REFLECTANCE + (1.0 - HEAD_ON_REFLECTANCE) * fourth_power(1.0 - cosine) * (1.0 - cosine);
}

// The sun's reflection. Water in shadow has none, and is known by how dark `from_below` is.
vec3 sun_glint(Waves waves, vec3 to_eye, float reflectance, vec3 from_below) {
    float sun_visibility = smoothstep(0.75, 0.95, from_below.b / deep_water(FULLY_VISIBLE).b);
    float shininess = SMOOTH_SHININESS / (1.0 + GLINT_SPREAD * waves.roughness);
    float brightness = (0.25 + 1.5 * reflectance) * shininess / REFERENCE_SHININESS;
    return brightness * blinn_phong(waves.normal, to_eye, shininess, sun_visibility);
}

// The colour of the surface at a position. `from_below` is the light that comes up from under it.
vec3 water_surface(vec3 position, vec3 from_below) {
    vec3 to_eye = direction_to_eye(position, length(position));
    Waves waves = Waves(UP, 1.0);
    if (RIPPLED) {
        waves = waves_at(position, to_eye);
    }

    // Of rough water, the eye sees mostly the facets that lean toward it. They reflect less, and a higher sky.
    float reflectance = fresnel(clamp(dot(waves.normal, to_eye) + 0.07 * waves.roughness, 0.0, 1.0));
    vec3 mirrored = reflect(-to_eye, waves.normal);
    mirrored.y = abs(mirrored.y) + 0.06 * waves.roughness;

    vec3 color = mix(from_below, sky(mirrored, mirrored.y, frame.haze_band), reflectance);
    if (LIGHTING) {
        color += sun_glint(waves, to_eye, reflectance, from_below);
    }
    return color;
}

#endif
