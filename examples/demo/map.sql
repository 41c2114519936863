-- Prints an SVG map in which land has the colour of its nearest facility, and stars mark the best three new sites.

SET client_min_messages = error;

SELECT west, north, srid, 1000 / greatest(width, height) AS y_scale, 1000 / greatest(width, height) * squeeze AS x_scale,
       round(1000 * height / greatest(width, height)) AS height, greatest(2.6 - log(roads) ^ 2 / 12, 0.4) * 1.7 AS pen,
       -- The ground in one unit of the page.
       greatest(width, height) / 1000 * CASE WHEN is_in_degrees THEN 111200 ELSE 1 END AS pixel
FROM (SELECT ST_Extent(geom) AS box, (SELECT edge_count FROM brknn_networks WHERE network = 'default') AS roads,
             max(ST_SRID(geom)) AS srid FROM edges) e,
LATERAL (SELECT EXISTS (SELECT FROM spatial_ref_sys s WHERE s.srid = e.srid AND srtext LIKE 'GEOG%') AS is_in_degrees) unit,
LATERAL (SELECT ST_XMin(box) AS west, ST_YMax(box) AS north, CASE WHEN is_in_degrees THEN cosd(ST_YMax(box)) ELSE 1 END AS squeeze) corner,
LATERAL (SELECT (ST_XMax(box) - west) * squeeze + 1e-9 AS width, north - ST_YMin(box) AS height) size \gset

CREATE FUNCTION pg_temp.on_page(geom geometry) RETURNS geometry
RETURN ST_TransScale(geom, -(:west), -(:north), :x_scale, :y_scale);

-- Turning by the golden angle keeps the hues of successive ids far apart.
CREATE FUNCTION pg_temp.colour(id bigint, lightness int) RETURNS text
RETURN format('hsl(%s, 68%%, %s%%)', id * 1375 / 10 % 360, lightness + id % 3 * 5);

-- Whole units of the page, each relative to the one before, keep the file small.
CREATE FUNCTION pg_temp.path(geom geometry) RETURNS text
RETURN ST_AsSVG(ST_SnapToGrid(ST_Simplify(pg_temp.on_page(geom), 1.2, true), 1), 1, 0);

CREATE FUNCTION pg_temp.dot(geom geometry, radius float8, fill text, title text) RETURNS xml
RETURN xmlelement(name circle, xmlattributes(
    round(ST_X(geom)::numeric, 1) AS cx, round(-ST_Y(geom)::numeric, 1) AS cy, round(radius::numeric, 1) AS r, fill AS fill
), xmlelement(name title, title));

-- XML has no way to write control characters.
CREATE TEMP VIEW shown AS
SELECT id, regexp_replace(name, '[[:cntrl:]\uFFFE\uFFFF]', ' ', 'g') AS name, pg_temp.on_page(ST_PointOnSurface(geom)) AS geom
FROM facilities;

-- Where there are no vacant lots, the places of some objects stand in.
SELECT coalesce(to_regclass('vacant_lots'), 'moving_objects') AS lots \gset
CREATE TEMP TABLE sites AS SELECT id, geom FROM :lots ORDER BY hashint8(id) LIMIT 200;
CREATE TEMP TABLE chosen AS
SELECT id, pg_temp.on_page(geom) AS geom FROM brknn_choose_sites('sites', 3) JOIN sites ON id = site_id;

CREATE TEMP TABLE flaws AS
SELECT problem, pg_temp.on_page(ST_PointOnSurface(ewkb::geometry)) AS geom FROM brknn_check()
WHERE ST_SRID(ewkb::geometry) = :srid AND NOT ST_IsEmpty(ewkb::geometry) LIMIT 300;

SELECT xmlelement(name svg,
    xmlattributes('http://www.w3.org/2000/svg' AS xmlns, format('-20 -20 1040 %s', :height + 92) AS "viewBox",
                  'sans-serif' AS "font-family", 15 AS "font-size", 'round' AS "stroke-linecap", 'round' AS "stroke-linejoin"),
    xmlelement(name rect, xmlattributes(-20 AS x, -20 AS y, '100%' AS width, '100%' AS height, '#fbfaf7' AS fill)),
    xmlelement(name g, xmlattributes('white' AS stroke, round(:pen / 2, 1) AS "stroke-width"),
        (SELECT xmlagg(xmlelement(name path, xmlattributes(d AS d, pg_temp.colour(facility_id, 74) AS fill)) ORDER BY facility_id)
         FROM brknn_areas(ARRAY(SELECT id FROM facilities), 1, margin => 15 * :pixel, resolution => 1.5 * :pixel),
              pg_temp.path(ewkb::geometry) d WHERE d <> '')),
    xmlelement(name g, xmlattributes('none' AS fill),
        (SELECT xmlagg(xmlelement(name path, xmlattributes(pg_temp.path(geom) AS d, '#8fc1e3' AS stroke, 14 AS "stroke-width")))
         FROM water),
        (SELECT xmlelement(name path, xmlattributes(
                    string_agg(pg_temp.path(geom), ' ') AS d, '#222' AS stroke, 0.4 AS opacity, round(:pen / 2, 1) AS "stroke-width"))
         FROM edges)),
    xmlelement(name g, xmlattributes('#222' AS stroke, round(:pen / 3, 1) AS "stroke-width"),
        (SELECT xmlagg(pg_temp.dot(pg_temp.on_page(geom), :pen * size, 'white', :'object' || ' ' || id))
         -- More dots than this would hide the roads.
         FROM (SELECT * FROM moving_objects ORDER BY hashint8(id) LIMIT 3000) sample,
              (SELECT CASE WHEN count(*) > 500 THEN 0.6 ELSE 1.2 END AS size FROM moving_objects) crowding),
        (SELECT xmlagg(pg_temp.dot(geom, :pen * 2.6, pg_temp.colour(id, 42), name)) FROM shown)),
    xmlelement(name g, xmlattributes('gold' AS fill, '#222' AS stroke, 1.5 AS "stroke-width"),
        (SELECT xmlagg(xmlelement(name path, xmlattributes(
                    format('M %s %s m 0 -14 l 4 9 10 1 -8 7 3 10 -9 -6 -9 6 3 -10 -8 -7 10 -1 z', round(ST_X(geom)), round(-ST_Y(geom))) AS d),
                    xmlelement(name title, 'site ' || id)) ORDER BY id) FROM chosen)),
    xmlelement(name g, xmlattributes('#d00' AS stroke, 2 AS "stroke-width", 0 AS "fill-opacity"),
        (SELECT xmlagg(pg_temp.dot(geom, 9, 'white', problem)) FROM flaws)),
    -- Further names, and those that would overlap, are left to the tooltips.
    (SELECT xmlagg(xmlelement(name text, xmlattributes(
                round(ST_X(geom)) AS x, round(-ST_Y(geom)) - 15 AS y, 'middle' AS "text-anchor", 'bold' AS "font-weight",
                'white' AS stroke, 5 AS "stroke-width", 'stroke' AS "paint-order"), name))
     FROM shown WHERE id <= 12 AND (SELECT count(*) <= 50 FROM facilities) AND NOT EXISTS (
         SELECT FROM shown earlier WHERE earlier.id < shown.id AND abs(ST_Y(earlier.geom) - ST_Y(shown.geom)) < 18
         AND abs(ST_X(earlier.geom) - ST_X(shown.geom)) < 4.5 * length(earlier.name || shown.name))),
    xmlelement(name text, xmlattributes(0 AS x, :height + 40 AS y, '#444' AS fill),
        format('Land has the colour of its nearest %s by road. White dots are %s. ', :'facility', :'objects'),
        (SELECT 'Red rings are flaws in the data.' FROM flaws LIMIT 1)),
    xmlelement(name text, xmlattributes(0 AS x, :height + 60 AS y, '#444' AS fill),
        (SELECT format('Stars are the sites where new %s would shorten their trips most. ', :'facilities') FROM chosen LIMIT 1), :'credit'));
