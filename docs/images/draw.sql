-- Draws the manual's pictures into :folder. scripts/pictures runs it after the examples of planning.md.

\pset format unaligned
\pset tuples_only on

-- A unit of the page is about four metres.
CREATE FUNCTION pg_temp.on_page(geom geometry) RETURNS geometry
RETURN ST_TransScale(geom, -8.9605, -50.0142, 12700, 19800);

CREATE FUNCTION pg_temp.shape(geom geometry, style text) RETURNS text
RETURN format('<path d="%s" style="%s"/>', ST_AsSVG(ST_SnapToGrid(ST_Simplify(pg_temp.on_page(geom), 0.7, true), 1), 1, 0), style);

CREATE FUNCTION pg_temp.line(geom geometry, colour text, width float8) RETURNS text
RETURN pg_temp.shape(geom, format('fill:none;stroke:%s;stroke-width:%s', colour, round(width::numeric, 1)));

CREATE FUNCTION pg_temp.dot(geom geometry, radius float8, fill text, rim text = '#222') RETURNS text
RETURN format('<circle cx="%s" cy="%s" r="%s" fill="%s" stroke="%s"/>', round(ST_X(pg_temp.on_page(geom))),
              round(-ST_Y(pg_temp.on_page(geom))), round(radius::numeric, 1), fill, rim);

CREATE FUNCTION pg_temp.square(geom geometry, radius int, fill text) RETURNS text
RETURN format('<rect x="%s" y="%s" width="%s" height="%3$s" fill="%s" stroke="#222" stroke-width="1.5"/>',
              round(ST_X(pg_temp.on_page(geom))) - radius, round(-ST_Y(pg_temp.on_page(geom))) - radius, 2 * radius, fill);

-- Eight colours that most people can tell apart.
CREATE FUNCTION pg_temp.colour(n bigint) RETURNS text
RETURN ('{#0072b2, #e69f00, #009e73, #cc79a7, #56b4e9, #d55e00, #8c6d31, #6a3d9a}'::text[])[1 + (n - 1) % 8];

-- The town, with `below` under its streets and `above` over them. `box` is the part of the page that is shown.
CREATE FUNCTION pg_temp.picture(caption text[], below text, above text, box int[] = '{0, 0, 1000, 560}') RETURNS text
RETURN format(
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="%s %s %s %s" font-family="sans-serif" font-size="%s" stroke-linecap="round" '
    'stroke-linejoin="round"><rect x="%1$s" y="%2$s" width="100%%" height="100%%" fill="#fbfaf7"/>%6$s%s%s%s'
    '<rect x="%1$s" y="%10$s" width="100%%" height="100%%" fill="#fbfaf7"/>%s</svg>',
    box[1], box[2], box[3], box[4] + (cardinality(caption) + 1) * box[3] / 45, box[3] / 62, below,
    (SELECT pg_temp.line(geom, '#8fc1e3', 12) FROM water), (SELECT pg_temp.line(ST_Collect(geom ORDER BY id), '#0003', 1) FROM edges), above,
    box[2] + box[4],
    (SELECT string_agg(format('<text x="%s" y="%s" fill="#333">%s</text>', box[1] + box[3] / 50, box[2] + box[4] + n * box[3] / 45, words), '')
     FROM unnest(caption) WITH ORDINALITY lines (words, n)));

\o :folder/reverse.svg
WITH own AS (SELECT object_id id FROM brknn_batch('{4}', 1)),
     near AS (SELECT object_id id FROM facilities, brknn_objects_near(geom, 2 * (SELECT count(*) FROM own)::int) WHERE id = 4),
     ways AS (SELECT near.id, facility_id, ewkb::geometry geom
              FROM near, brknn_nearest(ARRAY[id], 1) first (o, f), brknn_routes(ARRAY[f], ARRAY[o]))
SELECT pg_temp.picture(
    ARRAY['Which couriers (dots) have the red restaurant (square) as their nearest by road? The red ones.',
          'The blue ones are close to it too, but each is closer still to another restaurant.'],
    (SELECT pg_temp.shape(ewkb::geometry, 'fill:#f7d9cf') FROM brknn_areas('{4}', 1, margin => 100, resolution => 5)),
    concat((SELECT string_agg(pg_temp.line(geom, CASE facility_id WHEN 4 THEN '#c8371c' ELSE '#0072b2' END, 2.2), '' ORDER BY id) FROM ways),
           (SELECT string_agg(pg_temp.square(geom, 5, CASE id WHEN 4 THEN '#c8371c' ELSE '#999' END), '' ORDER BY id) FROM facilities),
           (SELECT string_agg(pg_temp.dot(geom, 3.5, CASE WHEN id IN (TABLE own) THEN '#c8371c' WHEN id IN (TABLE near) THEN '#0072b2' ELSE 'white' END),
                              '' ORDER BY id) FROM moving_objects)),
    '{60, 20, 450, 220}');

\o :folder/bands.svg
SELECT pg_temp.picture(
    ARRAY['From dark to light: land within two, four and six minutes of the nearer station.'],
    (SELECT string_agg(pg_temp.shape(geom, 'fill-rule:evenodd;fill:' || ('{#e6550d, #fdae6b, #fee6ce}'::text[])[minutes / 2]), '' ORDER BY minutes) FROM bands),
    (SELECT string_agg(pg_temp.square(geom, 7, 'white'), '' ORDER BY id) FROM ambulance_stations));

\o :folder/districts.svg
SELECT pg_temp.picture(
    ARRAY['Each block (dot) has the colour of the school (square) that takes most of it.'], '',
    concat((SELECT string_agg(pg_temp.dot(geom, sqrt(people) / 2, pg_temp.colour(destination_id), 'none'), '' ORDER BY id)
            FROM (SELECT DISTINCT ON (origin_id) * FROM districts ORDER BY origin_id, weight DESC, destination_id) most JOIN blocks ON id = origin_id),
           (SELECT string_agg(pg_temp.square(geom, 9, pg_temp.colour(id)), '' ORDER BY id) FROM schools)));

\o :folder/sites.svg
WITH chosen AS (SELECT geom FROM brknn_choose_sites('vacant_lots', 3, 'coverage', 'rescue', max_distance => 180) JOIN vacant_lots ON id = site_id)
SELECT pg_temp.picture(
    ARRAY['Three minutes from today''s stations (grey), and from the best three (gold) of the vacant lots (white). Dots are blocks.'],
    concat((SELECT pg_temp.shape(ewkb::geometry, 'fill-rule:evenodd;fill:#fbe7a1') FROM brknn_isochrones(ARRAY(TABLE chosen), '{180}', 'rescue')),
           (SELECT pg_temp.shape(ewkb::geometry, 'fill-rule:evenodd;fill:#d4d4d4')
            FROM brknn_isochrones(ARRAY(SELECT geom FROM ambulance_stations), '{180}', 'rescue'))),
    concat((SELECT string_agg(pg_temp.dot(geom, sqrt(people) / 4, '#555', 'none'), '' ORDER BY id) FROM blocks),
           (SELECT string_agg(pg_temp.square(geom, 4, 'white'), '' ORDER BY id) FROM vacant_lots),
           (SELECT string_agg(pg_temp.square(geom, 8, '#999'), '' ORDER BY id) FROM ambulance_stations),
           (SELECT string_agg(pg_temp.square(geom, 8, 'gold'), '' ORDER BY geom) FROM chosen)));

\o :folder/flows.svg
SELECT pg_temp.picture(
    ARRAY['A street''s width shows how many people use it on the way to their school (square).'], '',
    concat((SELECT string_agg(pg_temp.line(lines, '#0072b2', width), '' ORDER BY width)
            FROM (SELECT ceil(people / 400) * 1.2 width, ST_Collect(geom ORDER BY id) lines FROM flows JOIN edges ON id = edge_id GROUP BY 1) classes),
           (SELECT string_agg(pg_temp.square(geom, 8, 'white'), '' ORDER BY id) FROM schools)));
\o
