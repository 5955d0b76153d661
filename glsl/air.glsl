// The colour of the sky, and the fog between the eye and the ground. Directions are unit vectors from the eye.

#ifndef AIR_GLSL
#define AIR_GLSL

#include "frame.glsl"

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

// The sky without its sun and clouds. It is all haze at the horizon, so that it meets the fog there.
vec3 sky(vec3 direction) {
    float rise = max(direction.y, 0.0);
    float clearness = rise / (rise + frame.haze_band) * (1.0 + frame.haze_band);
    float halo = fourth_power(fourth_power(toward_sun(direction)));
    vec3 clear_sky = scene().zenith + HALO_BRIGHTNESS * halo * scene().sunlight;
    return mix(haze(direction), clear_sky, clearness);
}

// The fog's density for this eye. A haze thins as the eye leaves the map, so that it never hides the ground.
float fog_density() {
    return scene().fog_density * frame.haze_scale;
}

// Aerial perspective: the share of each colour that the air lets through from a position `range` metres away. It
// turns distant ground blue, and does so most in the lowlands.
vec3 air_transmittance(vec3 position, float range) {
    float altitude = max(position.y - frame.bands.x, 0.0) / (ALTITUDE_IN_BAND_WIDTHS * scene().band_width);
    float thickness = fog_density() * range / (1.0 + THINNING_WITH_ALTITUDE * altitude);
    return 1.0 - SCATTERING * (thickness / (1.0 + SCATTERING.b * thickness));
}

// The colour that reaches the eye from a position, through exponential-squared fog.
vec3 fogged(vec3 color, vec3 position) {
    if (!FOG) {
        return color;
    }
    float fog_transmittance = exp(-squared(fog_density()) * dot(position, position));
    if (!SKY) {
        return mix(scene().fog_color, color, fog_transmittance);
    }
    // Under a sky the air itself shows too.
    float range = length(position);
    return mix(haze(position / range), color, fog_transmittance * air_transmittance(position, range));
}

#endif
