// Shaded relief: the light of the relief and slope styles, which is a cartographer's and not a camera's.
//
// One light leaves every ridge that runs toward it invisible, and every slope that faces away a flat black. So the sun
// is joined by a second light from further round (Mark, "Multidirectional, Oblique-Weighted, Shaded-Relief Image of
// the Island of Hawaii", 1992), and by the open sky, of which hollows see less. As on Imhof's maps, lit slopes are warm
// and shaded ones cool. The shape that is lit comes from src/render/shading/landforms.rs.

#ifndef RELIEF_GLSL
#define RELIEF_GLSL

#include "frame.glsl"
#include "space.glsl"
#include "tile_sources.glsl"

// The shares of the sunlight that come from the sun itself and from the second light.
const float KEY_SHARE = 0.7;
const float FILL_SHARE = 0.36;
// The second light is 70 degrees clockwise from the sun, and 40 degrees high: these are the cosines and sines. From the
// default sun in the west-south-west, that puts it in the north-west, where readers of maps expect their light.
const vec2 FILL_TURN = vec2(0.342, 0.94);
const vec2 FILL_ELEVATION = vec2(0.766, 0.643);
// The sun's part of the light is a little warmer than the sunlight, and the second light's a little cooler.
const vec3 KEY_TINT = vec3(1.0, 0.99, 0.96);
const vec3 FILL_TINT = vec3(0.9, 0.97, 1.12);
// The light dies away over about this much of the cosine on each side of the terminator.
const float TERMINATOR_SOFTNESS = 0.14;
// A cast shadow takes away this share of the sun, so that the shape of the ground in it still shows.
const float SHADOW_STRENGTH = 0.65;
// Ground that sees no sky loses this share of the two lights too.
const float HOLLOW_DARKNESS = 0.4;
// The sharpest ridge is this share brighter, and the sharpest gully as much darker.
const float CONVEXITY_STRENGTH = 0.2;
// Light is raised to one more than this power, about that on level ground, since the eye finds linear shading weak.
const float CONTRAST = 0.6;
// No contrast is added below this much light, so that the darkest slopes keep their detail.
const float DARKEST_CONTRASTED = 0.3;
// How strongly the light above that on level ground is held back, so that pale tints do not burn out.
const float HIGHLIGHT_SHOULDER = 0.55;
// This brings the light on level ground, under the default sun, to about 1, so that it has the ramp's own colour.
const float LIGHT_GAIN = 1.12;
const vec3 LUMINANCE = vec3(0.2126, 0.7152, 0.0722);

// The ground as the relief is shaded.
struct Landform {
    // The drawn rise to the east and to the south, for each metre.
    vec2 gradient;
    // The drawn metres that take the terraces out of the stored height.
    float height_offset;
    // Above zero on a ridge, and below zero in a gully.
    float convexity;
};

// The Catmull-Rom spline through a texture's texels, which has no creases where it is magnified. Along each axis the
// two middle weights are positive, so one bilinear read serves both, and nine reads do the work of sixteen.
vec4 read_bicubic(sampler2D image, vec2 texel) {
    vec2 before = floor(texel - 0.5) + 0.5;
    vec2 t = texel - before;
    vec2 first = t * (-0.5 + t * (1.0 - 0.5 * t));
    vec2 third = t * (0.5 + t * (2.0 - 1.5 * t));
    vec2 last = t * t * (0.5 * t - 0.5);
    vec2 middle = 1.0 - first - last;
    vec2 weights[3] = vec2[](first, middle, last);
    vec2 taps[3] = vec2[](before - 1.0, before + third / middle, before + 2.0);

    vec2 size = vec2(textureSize(image, 0));
    vec4 sum = vec4(0.0);
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            vec2 uv = vec2(taps[column].x, taps[row].y) / size;
            sum += textureLod(image, uv, 0.0) * (weights[column].x * weights[row].y);
        }
    }
    return sum;
}

Landform landform_at(vec2 place) {
    // Each texel of the landforms is the square between four samples.
    vec2 texel = place + vec2(tile.first_sample);
    vec4 stored;
    if (MAGNIFIED) {
        stored = read_bicubic(landforms, texel);
    } else {
        stored = textureLod(landforms, texel / vec2(textureSize(landforms, 0)), 0.0);
    }
    return Landform(drawn_gradient(stored.xy), drawn_height(stored.z), stored.w);
}

// Lambert's law with a soft terminator.
float soft_lambert(vec3 normal, vec3 to_light) {
    float cosine = dot(normal, to_light);
    return 0.5 * (cosine + sqrt(cosine * cosine + TERMINATOR_SOFTNESS * TERMINATOR_SOFTNESS));
}

vec3 toward_fill_light() {
    // A sun straight overhead has no azimuth, and is taken to be in the west.
    vec2 azimuth = length(scene().sun.xz) > 1e-3 ? normalize(scene().sun.xz) : vec2(-1.0, 0.0);
    vec2 turned = azimuth * FILL_TURN.x + vec2(-azimuth.y, azimuth.x) * FILL_TURN.y;
    return vec3(turned.x * FILL_ELEVATION.x, FILL_ELEVATION.y, turned.y * FILL_ELEVATION.x);
}

vec3 with_contrast(vec3 light) {
    float brightness = dot(light, LUMINANCE);
    float shoulder = 1.0 + HIGHLIGHT_SHOULDER * max(brightness - 1.0, 0.0);
    return light * (pow(max(brightness, DARKEST_CONTRASTED), CONTRAST) / shoulder);
}

// The light on a landform. `visibility` is the shares of the sun and of the sky that reach it.
vec3 relief_light(Landform landform, vec2 visibility) {
    vec3 normal = normalize(vec3(-landform.gradient.x, 1.0, -landform.gradient.y));
    float key = KEY_SHARE * soft_lambert(normal, scene().sun) * mix(1.0, visibility.x, SHADOW_STRENGTH);
    float fill = FILL_SHARE * soft_lambert(normal, toward_fill_light());
    vec3 direct = scene().sunlight * (key * KEY_TINT + fill * FILL_TINT) * mix(1.0, visibility.y, HOLLOW_DARKNESS);
    // A slope faces only part of the sky's dome.
    vec3 from_sky = scene().ambient * (0.5 + 0.5 * normal.y) * visibility.y;

    float prominence = landform.convexity / (0.5 + abs(landform.convexity));
    return with_contrast((direct + from_sky) * (1.0 + CONVEXITY_STRENGTH * prominence) * LIGHT_GAIN);
}

#endif
