#version 450
// Composes one texel of a surface tile: all of the ground's shading that does not depend on the eye.
//
// It finds the ground under the texel from the map's heights, gives it a material, lights it, and covers it with any
// water. Positions are in metres from the tile's corner. surface.glsl draws the result.

#include "contours.glsl"
#include "fragment.glsl"
#include "imagery.glsl"
#include "light.glsl"
#include "materials.glsl"
#include "ramp.glsl"
#include "relief.glsl"
#include "space.glsl"
#include "tile_sources.glsl"
#include "water.glsl"

// The texels over which the edge of level water is blended.
const float SHORELINE_TEXELS = 1.3;
// The least change in the water mask across a texel that counts: about one 8-bit level.
const float LEAST_MASK_CHANGE = 0.004;
// The depth of water that has no bed of its own, as a multiple of the clarity: at a mask's edge, and further out.
const float DEPTH_AT_MASK_EDGE = 0.15;
const float DEPTH_GAINED_OFFSHORE = 2.85;
// The relief's shadows are averaged over this many texels or samples, which softens their sides.
const float RELIEF_SHADOW_BLUR = 2.0;
// A sea floor loses this share of its shading, so that the coast stands out. So do the classes of slope, so that they
// can be told apart in the shade.
const float FAINT_SHADING = 0.45;

// The ground under this texel.
struct Ground {
    // Where it is among the height samples.
    vec2 place;
    // The four samples round it, in height units as stored, and in metres above the eye.
    vec4 samples;
    vec4 corner_heights;
    vec3 position;
    // The metres that it rises across the texel.
    float rise;
    // The unit normal in map space, since materials go by the true slope.
    vec3 normal;
    // The share that the water mask says is land.
    float land_in_mask;
};

// The water over this texel.
struct WaterCover {
    // The share of the texel that it covers.
    float share;
    // The metres down to its bed.
    float depth;
};

vec3 normal_of(vec2 gradient) {
    return normalize(vec3(-gradient.x, 1.0, -gradient.y));
}

Ground ground_under(vec2 texel) {
    Ground ground;
    ground.place = texel * tile.samples_per_texel + tile.sample_offset;
    ground.samples = samples_round(ground.place);
    ground.corner_heights = (ground.samples - tile.eye_height) * scene().height_unit;
    float height = bilinear(ground.corner_heights, ground.place);
    ground.position = vec3(texel.x * tile.texel_size, height, texel.y * tile.texel_size);
    ground.rise = rise_across_texel(ground.corner_heights, ground.place);

    vec4 stored = texture(normals, texel * tile.to_normal.xy + tile.to_normal.zw);
    ground.land_in_mask = stored.a;
    if (EXAGGERATED && !RELIEF) {
        ground.normal = normal_of(gradient_on_map(gradient_at(ground.place)));
    } else {
        ground.normal = normalize(2.0 * stored.xzy - 1.0);
    }
    return ground;
}

// 0 at the shore, rising to 1 within one sample of it, in masked water and in a flat sea.
float offshore_share(Ground ground) {
    vec4 is_at_zero = vec4(equal(ground.samples, vec4(0.0)));
    vec4 is_at_level = step(abs(ground.corner_heights - frame.water_height), vec4(0.5 * scene().height_unit));
    float flat_sea = bilinear(max(is_at_zero, is_at_level), ground.place);
    return clamp(max(1.0 - 2.0 * ground.land_in_mask, 2.0 * flat_sea - 1.0), 0.0, 1.0);
}

// Water is wherever the ground is below the level, and wherever the mask says so. Both edges are antialiased, by
// dividing the distance from the edge by its change across a texel.
WaterCover water_over(Ground ground) {
    // A baked sea lies at its level to within rounding, so the shore is half a unit above.
    float depth = frame.water_height + 0.5 * scene().height_unit - ground.position.y;
    float below_level = clamp(0.5 + depth / max(SHORELINE_TEXELS * ground.rise, 1e-9), 0.0, 1.0);

    float mask_change = clamp(fwidth(ground.land_in_mask), LEAST_MASK_CHANGE, 1.0);
    float masked = clamp(0.5 + (0.5 - ground.land_in_mask) / mask_change, 0.0, 1.0);

    // Neither a mask nor a flat sea knows its depth, so they are taken to deepen away from the shore.
    float assumed_depth = DEPTH_AT_MASK_EDGE * masked + DEPTH_GAINED_OFFSHORE * squared(offshore_share(ground));
    return WaterCover(max(below_level, masked), max(depth, scene().water_clarity * assumed_depth));
}

// The material in the natural or the imagery style. `hollow` is the share of the sky that the ground round about hides.
Material material_of(Ground ground, vec2 texel, float hollow) {
    if (MATERIALS) {
        return natural_material(ground.position, ground.normal, hollow);
    }
    return imagery_material(ground.position, ground.normal, texel * tile.to_color.xy + tile.to_color.zw);
}

// Carries a material's normal to drawn space. The slope is exaggerated, but the bumps of the patterns are not.
vec3 exaggerated_normal(vec3 material_normal, vec3 ground_normal) {
    vec3 bump = material_normal - ground_normal;
    return normalize(normalize(drawn_normal_direction(ground_normal)) + bump);
}

// Shadows fall on the water, not on its bed.
vec3 shadow_receiver(vec3 position) {
    return WATER ? vec3(position.x, max(position.y, frame.water_height), position.z) : position;
}

// A tile's alpha runs from 0 for water, through a half for land, to 1 for cliffs.
float encoded_alpha(vec3 normal, float water_share) {
    float land = WATER ? 1.0 - water_share : 1.0;
    float cliff = 0.0;
    if (DETAIL) {
        float slope = length(normal.xz) / max(normal.y, 0.01);
        cliff = smoothstep(CLIFF_SLOPE, 1.5 * CLIFF_SLOPE, slope);
    }
    return 0.5 * land * (1.0 + cliff);
}

// The shares of the sun and of the sky that reach the ground, given those that the terrain lets past.
vec2 visibility_at(Ground ground, vec2 past_terrain) {
    vec2 visibility = SHADOWS ? past_terrain : FULLY_VISIBLE;
    visibility.x *= sun_past_objects(shadow_receiver(ground.position));
    return visibility;
}

// The natural and imagery styles: a material, lit as a camera would see it, under water that hides its bed.
vec3 shaded_material(Ground ground, WaterCover water, vec2 texel) {
    // Materials follow the hollows, so they need the terrain's light even when it casts no shadows.
    vec2 past_terrain = FULLY_VISIBLE;
    if (SHADOWS || MATERIALS) {
        past_terrain = visibility_past_terrain(ground.position, tile.texel_size);
    }

    Material material = material_of(ground, texel, 1.0 - past_terrain.y);
    if (EXAGGERATED) {
        material.normal = exaggerated_normal(material.normal, ground.normal);
    }
    if (CONTOURS) {
        material.color = with_contours(material.color, ground.position.y, ground.rise);
    }

    vec2 visibility = visibility_at(ground, past_terrain);
    vec3 color = material.color;
    if (LIGHTING) {
        color *= diffuse_light(material.normal, visibility * material.visibility);
    }
    if (WATER || MATERIALS) {
        color = mix(color, seen_through_water(color, max(water.depth, 0.0), visibility), water.share);
    }
    return color;
}

// The relief and slope styles: the colours of a map, under water that shows the shape of its bed.
vec3 shaded_relief(Ground ground, WaterCover water) {
    Landform landform = landform_at(ground.place);
    vec3 color;
    if (SLOPE) {
        color = slope_color(gradient_on_map(gradient_at(ground.place)));
    } else {
        color = elevation_color(ground.position, landform.height_offset);
    }
    if (WATER) {
        color = mix(color, water_color(ground.position.y), water.share);
    }
    if (CONTOURS) {
        color = with_contours(color, ground.position.y, ground.rise);
    }
    if (!LIGHTING) {
        return color;
    }

    vec2 past_terrain = FULLY_VISIBLE;
    if (SHADOWS) {
        float footprint = RELIEF_SHADOW_BLUR * max(tile.texel_size, scene().grid_spacing);
        past_terrain = visibility_past_terrain(ground.position, footprint);
    }
    vec2 visibility = visibility_at(ground, past_terrain);
    vec3 light = relief_light(landform, visibility);
    if (WATER || SLOPE) {
        vec3 level_light = relief_light(Landform(vec2(0.0), 0.0, 0.0), visibility);
        light = mix(light, level_light, FAINT_SHADING * (SLOPE ? 1.0 : water.share));
    }
    return color * light;
}

void main() {
    vec2 texel = gl_FragCoord.xy;
    Ground ground = ground_under(texel);
    WaterCover water = water_over(ground);
    vec3 color;
    if (RELIEF) {
        color = shaded_relief(ground, water);
    } else {
        color = shaded_material(ground, water, texel);
    }
    result = vec4(ENCODED_TILES ? encoded_as_srgb(color) : color, encoded_alpha(ground.normal, water.share));
}
