// The natural style: grass, with rock, forest, sand and snow painted over it in that order.
//
// Each layer has a *field*, a number that is positive where the layer lies. The field comes from the site (its height,
// slope and shelter), and patterns of several scales are added to roughen its edge. The layer's colour and bumps are
// sums of patterns too. The bare numbers in those sums are the patterns' weights, and have no physical meaning.

#ifndef MATERIALS_GLSL
#define MATERIALS_GLSL

#include "light.glsl"
#include "space.glsl"
#include "tile_patterns.glsl"

// Colours are linear RGB.
const vec3 LUSH = vec3(0.075, 0.135, 0.028);
const vec3 STRAW = vec3(0.23, 0.205, 0.075);
const vec3 HEATH = vec3(0.125, 0.115, 0.05);
const vec3 CONIFER = vec3(0.022, 0.052, 0.022);
const vec3 BROADLEAF = vec3(0.055, 0.098, 0.024);
const vec3 SOIL = vec3(0.17, 0.12, 0.07);
const vec3 SAND = vec3(0.50, 0.43, 0.29);
const vec3 SCREE = vec3(0.27, 0.245, 0.215);
const vec3 DARK_ROCK = vec3(0.15, 0.135, 0.12);
const vec3 WARM_ROCK = vec3(0.27, 0.22, 0.17);
const vec3 SNOW = vec3(0.74, 0.77, 0.83);

// A beach typically reaches this share of a band width above the water, but no more than these true metres.
const float BEACH_IN_BAND_WIDTHS = 0.06;
const float HIGHEST_BEACH = 2.5;

// How the edge of a layer is blended.
struct Edge {
    // Half the range of the field over which the layer comes in: where texels resolve the patterns that roughen the
    // edge, and where they average them out.
    float crisp;
    float blurred;
    // The size of those patterns in metres.
    float grain;
};

const Edge SOIL_EDGE = Edge(0.12, 0.4, 4.0);
const Edge ROCK_EDGE = Edge(0.04, 0.2, 12.0);
const Edge WOOD_EDGE = Edge(0.02, 0.13, 12.0);
const Edge CROWN_EDGE = Edge(0.08, 0.5, 12.0);
const Edge SAND_EDGE = Edge(0.12, 0.5, 6.0);
const Edge SNOW_EDGE = Edge(0.05, 0.45, 12.0);

// The patterns of hundreds of metres and more.
struct CoarsePatterns {
    // Mottling, from the widest scale to the narrowest.
    PatternSample province;
    PatternSample region;
    PatternSample district;
    PatternSample plot;
    // Rock, likewise.
    PatternSample crags;
    PatternSample ledges;
    // The crowns of trees. The tone is their height, and each has a hue of its own.
    PatternSample crown;
};

// The conditions at a point, which decide what lies there.
struct Site {
    vec3 position;
    // True rise over run.
    float slope;
    // The share of the sky that the ground round about hides.
    float hollow;
    // Small-scale noise, which several layers share.
    float speckle;
    // How far it is above the tree line and the snow line, in band widths.
    float above_trees;
    float above_snow;
    // How far it is above the water, and how far up the beach reaches here, in true metres.
    float above_shore;
    float beach_height;
    // These two are positive where the ground is wetter than most, and where it tends to bare rock.
    float dampness;
    float stoniness;
};

// The layers that have been painted so far.
struct Cover {
    vec3 color;
    vec2 bump;
    // As in `Material`.
    vec2 visibility;
};

// The share of a texel in which a field is positive. Where the patterns in the field average out, so does the step.
float coverage(float field, Edge edge) {
    float width = mix(edge.crisp, edge.blurred, smoothstep(0.05, 1.0, tile.texel_size / edge.grain));
    return smooth_between(-width, width, field);
}

CoarsePatterns coarse_patterns(vec3 position) {
    CoarsePatterns coarse;
    coarse.province = planar(MOTTLE, position, KM_171);
    coarse.region = planar(MOTTLE, position, KM_22);
    coarse.district = planar(MOTTLE, position, KM_3);
    coarse.plot = planar(MOTTLE, position, METRES_373);
    coarse.crags = planar(ROCK, position, KM_3);
    coarse.ledges = planar(ROCK, position, METRES_373);
    coarse.crown = planar(CANOPY, position, METRES_373);
    return coarse;
}

Site site_at(vec3 position, vec3 normal, float hollow, CoarsePatterns coarse, FinePatterns fine) {
    float band_width = scene().band_width;
    Site site;
    site.position = position;
    site.slope = length(normal.xz) / max(normal.y, 0.05);
    site.hollow = hollow;
    site.speckle = 0.5 * coarse.plot.tone + 0.35 * fine.clumps.tone;

    // Slopes that face the pole, and hollows, are as cold as higher ground.
    float chill = 0.7 * coarse.region.tone + 0.6 * coarse.district.tone + 0.5 * site.speckle
        - 1.1 * normal.z * frame.hemisphere;
    float climate_height = position.y + band_width * chill;
    site.above_trees = (climate_height - frame.bands.y) / band_width;
    site.above_snow = (climate_height - frame.bands.z) / band_width + 4.0 * hollow;

    site.above_shore = height_on_map(position.y - frame.bands.x);
    float typical_beach = min(height_on_map(BEACH_IN_BAND_WIDTHS * band_width), HIGHEST_BEACH);
    site.beach_height = typical_beach * (1.0 + coarse.district.hue);

    site.dampness = 0.2 * coarse.province.hue + 0.25 * coarse.region.hue + 0.35 * coarse.district.hue
        + 2.5 * hollow - 0.5 * normal.z * frame.hemisphere;
    site.stoniness = site.slope - 0.85 + 0.75 * smoothstep(-1.0, 1.5, site.above_trees)
        + 0.3 * max(site.above_trees, 0.0) - 0.7 * hollow;
    return site;
}

// Grass is lush where it is damp, turns to heath toward the tree line, and wears through to soil on slopes.
Cover grassland(Site site, CoarsePatterns coarse, FinePatterns fine) {
    float dryness = 0.5 * coarse.plot.hue + 0.4 * fine.clumps.hue + 0.5 * fine.blades.hue - 0.7 * site.dampness;
    vec3 color = mix(LUSH, STRAW, smoothstep(-0.5, 1.2, dryness));
    color = mix(color, HEATH, smoothstep(-3.0, 0.5, site.above_trees + coarse.plot.hue) * 0.75);
    color *= 1.0 + 0.2 * coarse.district.tone + 0.28 * coarse.plot.tone + 0.36 * fine.clumps.tone
        + 0.75 * fine.blades.tone;

    float soil_field = site.speckle + 0.35 * fine.stone.tone - 0.3 * fine.blades.tone + 0.6 * site.slope - 0.95;
    color = mix(color, SOIL * (1.0 + 0.6 * fine.stone.tone), 0.8 * coverage(soil_field, SOIL_EDGE));

    vec2 bump = 0.14 * coarse.district.bump + 0.2 * coarse.plot.bump + 0.24 * fine.clumps.bump + fine.blades.bump;
    return Cover(color, bump, FULLY_VISIBLE);
}

// The tone of the strata in steep rock. A pattern is read along the height alone, so they lie level, and other
// patterns make them wander a little.
float strata_tone(Site site, CoarsePatterns coarse) {
    float along = pattern_coordinates(site.position, METRES_373).y + 0.03 * coarse.district.tone
        + 0.006 * coarse.plot.tone;
    float across = 0.3 + 0.02 * coarse.region.hue;
    float level = pattern_level(METRES_373, tile.texel_level + 0.5);
    return read_pattern(MOTTLE, vec2(along, across), level).x * smoothstep(0.5, 1.1, site.slope);
}

// Rock shows on steep ground and above the trees. Where it is gentler it is loose scree, which is paler and smoother.
void paint_rock(inout Cover cover, Site site, CoarsePatterns coarse, FinePatterns fine) {
    float field = site.stoniness + 0.22 * coarse.crags.tone + 0.25 * coarse.ledges.tone + 0.22 * fine.stone.tone
        - 0.08 * fine.blades.tone;
    float share = coverage(field, ROCK_EDGE);

    float strata = strata_tone(site, coarse);
    float warmth = 0.6 * coarse.region.hue + 0.4 * coarse.crags.hue + 0.3 * coarse.ledges.hue + 0.5 * strata
        + 0.4 * fine.stone.hue;
    vec3 bedrock = mix(DARK_ROCK, WARM_ROCK, smoothstep(-0.9, 0.9, warmth));
    float loose = smooth_between(0.9, 0.5, site.slope + 0.25 * coarse.crags.tone - site.hollow);
    float brightness = 1.0 + 0.32 * coarse.crags.tone + 0.45 * coarse.ledges.tone + 0.25 * strata
        + 0.7 * fine.stone.tone;
    vec2 bump = (0.5 * coarse.crags.bump + 0.62 * coarse.ledges.bump) * (1.0 - 0.4 * loose) + 0.75 * fine.stone.bump;

    cover.color = mix(cover.color, mix(bedrock, SCREE, 0.4 * loose) * brightness, share);
    cover.bump = mix(cover.bump, bump, share);
}

// Woods keep to the steeper ground, which draws the shape of the land. They avoid the heights, rock and the beach.
float woodland_field(Site site, CoarsePatterns coarse) {
    float sloping = min(site.slope * min(frame.slope_gain, 8.0), 0.45);
    float too_high = smoothstep(-2.5, 0.3, site.above_trees);
    float too_stony = smoothstep(-0.1, 0.35, site.stoniness);
    float too_near_shore = 1.0 - smooth_between(site.beach_height, 4.0 * site.beach_height + 1.0, site.above_shore);
    float field = site.dampness + 0.35 * coarse.plot.hue + 1.5 * sloping - 0.33 - too_high * 1.6;
    return field - (1.5 * too_stony + 1.5 * too_near_shore);
}

// Trees are broadleaved low down, and conifers toward the tree line.
void paint_forest(inout Cover cover, Site site, CoarsePatterns coarse, FinePatterns fine) {
    float woodland = woodland_field(site, coarse);
    // Each tree has its own threshold, so a wood thins out into single trees.
    float has_tree = coverage(woodland + 0.3 * coarse.crown.hue, WOOD_EDGE);
    float crown_field = coarse.crown.tone + 0.2 + 2.0 * max(woodland, 0.0) + 0.25 * fine.clumps.tone;
    float share = has_tree * coverage(crown_field, CROWN_EDGE);

    float conifer_field = 0.18 * site.above_trees + 0.9 + 0.6 * coarse.district.tone + 0.6 * coarse.crown.hue;
    vec3 leaves = mix(BROADLEAF, CONIFER, smoothstep(-0.7, 0.5, conifer_field));
    float brightness = 1.0 + 0.6 * coarse.crown.tone + 0.45 * coarse.district.tone + 0.4 * coarse.plot.tone
        + 0.5 * fine.clumps.tone + 0.7 * fine.blades.tone;
    vec2 bump = 0.25 * coarse.district.bump + 0.75 * coarse.crown.bump + 0.3 * fine.clumps.bump + fine.blades.bump;

    cover.color = mix(cover.color, leaves * brightness, share);
    cover.bump = mix(cover.bump, bump, share);
    // The low parts of the canopy are shaded by the high ones.
    cover.visibility = mix(cover.visibility, vec2(0.85 + 0.3 * coarse.crown.tone), share);
}

// Sand lies on gentle ground just above the water. Returns the share of the texel that it covers.
float paint_sand(inout Cover cover, Site site, FinePatterns fine) {
    float top_of_sand = site.beach_height * (1.0 + site.speckle - 0.3 * fine.blades.tone);
    float field = (top_of_sand - site.above_shore) / (site.beach_height + 1e-3);
    float share = coverage(field, SAND_EDGE) * smooth_between(0.6, 0.3, site.slope);

    // Sand is darker where it is wet.
    float dryness = 0.72 + 0.28 * smooth_between(0.0, 0.3 * site.beach_height + 1e-3, site.above_shore);
    float brightness = 1.0 + 0.1 * site.speckle + 0.12 * fine.stone.tone;

    cover.color = mix(cover.color, SAND * dryness * brightness, share);
    cover.bump = mix(cover.bump, 0.1 * fine.clumps.bump + 0.08 * fine.stone.bump, share);
    return share;
}

// Snow lies above its line, unless the ground is too steep to hold it. Returns the share of the texel that it covers.
float paint_snow(inout Cover cover, Site site, CoarsePatterns coarse, FinePatterns fine) {
    float held = 3.0 * (0.95 - site.slope + 1.2 * site.hollow) + 0.15 * site.above_snow;
    float field = min(site.above_snow, held) - 0.5 * coarse.crags.tone - 0.6 * coarse.ledges.tone
        - 0.45 * fine.stone.tone;
    float share = coverage(field, SNOW_EDGE);
    vec2 bump = 0.1 * coarse.crags.bump + 0.14 * coarse.plot.bump + 0.2 * fine.clumps.bump + 0.3 * fine.blades.bump;

    cover.color = mix(cover.color, SNOW * (1.0 + 0.03 * site.speckle), share);
    cover.bump = mix(cover.bump, bump, share);
    return share;
}

// `normal` is in map space, and `hollow` is the share of the sky that the ground round about hides.
Material natural_material(vec3 position, vec3 normal, float hollow) {
    CoarsePatterns coarse = coarse_patterns(position);
    FinePatterns fine = fine_patterns(position);
    Site site = site_at(position, normal, hollow, coarse, fine);

    Cover cover = grassland(site, coarse, fine);
    paint_rock(cover, site, coarse, fine);
    paint_forest(cover, site, coarse, fine);
    float sand = paint_sand(cover, site, fine);
    float snow = paint_snow(cover, site, coarse, fine);

    // Sand and snow cover the canopy's shade as well as its colour.
    vec2 visibility = mix(cover.visibility, FULLY_VISIBLE, max(snow, sand));
    return Material(cover.color, bumped(normal, cover.bump), visibility);
}

#endif
