// The colour of the sky, and the fog between the eye and the ground. Directions are unit vectors from the eye.

#ifndef AIR_GLSL
#define AIR_GLSL

#include "frame.glsl"
#include "projection.glsl"

// How strongly air scatters red, green and blue.
const vec3 SCATTERING = vec3(0.36, 0.56, 0.9);
// The share of the sunlight in the halo round the sun.
const float HALO_BRIGHTNESS = 0.3;
// The air thins with altitude, which is counted in units of this many band widths above the shore.
const float ALTITUDE_IN_BAND_WIDTHS = 16.0;
const float THINNING_WITH_ALTITUDE = 1.5;

// 1 straight toward the sun, falling to 0 at a right angle to it.
float toward_sun(vec3 direction) {
    return max(dot(direction, scene().sun), 0.0);
}

// The colour of thick air in a direction, which is warmer toward a low sun.
vec3 haze(vec3 direction) {
    return scene().fog_color + scene().glow * fourth_power(toward_sun(direction));
}

// The sky without its sun and clouds. It is all haze at the horizon, so that it meets the fog there. `rise` is the
// sine of the direction's angle above the horizon, and `haze_band` is the frame's.
vec3 sky(vec3 direction, float rise, float haze_band) {
    rise = max(rise, 0.0);
    float clearness = rise / (rise + haze_band) * (1.0 + haze_band);
    float halo = fourth_power(fourth_power(toward_sun(direction)));
    vec3 clear_sky = scene().zenith + HALO_BRIGHTNESS * halo * scene().sunlight;
    return mix(haze(direction), clear_sky, clearness);
}

// The fog's density for this eye. A haze thins as the eye leaves the map, so that it never hides the ground.
float fog_density() {
    return scene().fog_density * frame.haze_scale;
}

// The air between the eye and a position. In xyz is the ray to it in lengths of the fog, over each of which it leaves
// 1/e of a colour. In w is how many times thinner the air is there than at the shore. All four are linear in the
// position, so they can be worked out at a triangle's corners, however large it is.
vec4 air_path_to(vec3 position) {
    float altitude = (position.y - frame.bands.x) / (ALTITUDE_IN_BAND_WIDTHS * scene().band_width);
    return vec4(fog_density() * ray_to(position).direction, 1.0 + THINNING_WITH_ALTITUDE * altitude);
}

// The colour that reaches the eye along an `air_path_to`, through exponential-squared fog.
vec3 fogged_along(vec3 color, vec4 path) {
    if (!FOG) {
        return color;
    }
    float squared_length = dot(path.xyz, path.xyz);
    float fog_transmittance = exp(-squared_length);
    if (!SKY) {
        return mix(scene().fog_color, color, fog_transmittance);
    }
    // Under a sky the air itself shows too. This aerial perspective turns distant ground blue, most in the lowlands.
    float path_length = sqrt(squared_length);
    float scattered = path_length / (max(path.w, 1.0) + SCATTERING.b * path_length);
    vec3 transmittance = fog_transmittance * (1.0 - SCATTERING * scattered);
    // A fog with no density gives a path with no length.
    return mix(haze(path.xyz / max(path_length, 1e-12)), color, transmittance);
}

vec3 fogged(vec3 color, vec3 position) {
    return fogged_along(color, air_path_to(position));
}

#endif
