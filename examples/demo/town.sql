-- A made-up town: a bent grid of streets, one-way in the middle, and a river with three bridges.
-- Costs are seconds by bicycle. The same town comes out every time.

CREATE EXTENSION IF NOT EXISTS postgis;

-- A number from 0 to 1 that depends only on its arguments.
CREATE FUNCTION pg_temp.chance(what text, n int) RETURNS float8 IMMUTABLE
RETURN ('x' || left(md5(what || n), 6))::bit(24)::int / 16777216.0;

-- From blocks east and north of the middle to longitude and latitude.
CREATE FUNCTION pg_temp.spot(x float8, y float8) RETURNS geometry IMMUTABLE
RETURN ST_Point(9 + (x + 1.1 * sin(y / 5) + 0.12 * y) / 650, 50 + (y + 0.9 * sin(x / 6 + 1)) / 1000, 4326);

CREATE TEMP TABLE corners AS
SELECT n AS id, x, y, pg_temp.spot(x + 0.4 * pg_temp.chance('x', n) + sign(x - 2.5) * 0.3, y + 0.4 * pg_temp.chance('y', n)) AS geom
FROM generate_series(-22, 22) x, generate_series(-12, 12) y, LATERAL (SELECT (x + 30) * 100 + y + 50 AS n) numbered
WHERE abs(x / 22.0) ^ 2.6 + abs(y / 12.0) ^ 2.6 < 1 + 0.12 * sin(x / 2.5 + y / 3.0);

CREATE TABLE water AS
SELECT ST_MakeLine(pg_temp.spot(2.7, y / 2.0) ORDER BY y) AS geom FROM generate_series(-25, 26) y;

CREATE TABLE edges (
    id bigint PRIMARY KEY, source bigint, target bigint, cost float8, reverse_cost float8, geom geometry(LineString, 4326)
);
INSERT INTO edges
SELECT row_number() OVER (ORDER BY a.id, b.id), a.id, b.id,
       CASE WHEN is_one_way AND street % 2 = 0 THEN -1 ELSE seconds END,
       CASE WHEN is_one_way AND street % 2 <> 0 THEN -1 ELSE seconds END,
       ST_MakeLine(a.geom, b.geom)
FROM corners a
JOIN corners b ON b.id - a.id IN (1, 100),
LATERAL (SELECT CASE WHEN a.x = b.x THEN a.x ELSE a.y END AS street) s,
LATERAL (SELECT street % 8 = 0 AS is_avenue, street % 8 <> 0 AND abs(a.x + 6) < 7 AND abs(a.y) < 7 AS is_one_way) kind,
LATERAL (SELECT round(ST_Distance(a.geom::geography, b.geom) / CASE WHEN is_avenue THEN 7 ELSE 4.5 END) AS seconds) time
WHERE is_avenue OR ((a.x, b.x) <> (2, 3) AND (is_one_way OR pg_temp.chance('gap', a.id + b.id * 7) > 0.13));

CREATE TABLE facilities (id bigint PRIMARY KEY, name text, geom geometry(Point, 4326));
INSERT INTO facilities
SELECT id, name, pg_temp.spot(x, y) FROM (VALUES
    (1, 'Salt & Pepper', -6.4, 1.5), (2, 'The Ferry Inn', 4.6, 4.4), (3, 'Noodle Bar', -0.4, -4.5),
    (4, 'Green Bowl', -12.5, 6.6), (5, 'Taco Stand', -17.4, -0.5), (6, 'Curry Corner', -10.5, -7.4),
    (7, 'Pizza Oven', 9.5, -2.4), (8, 'Dumpling House', 16.5, 3.6), (9, 'Falafel Hut', 14.6, -7.4),
    (10, 'Fish Market', -2.5, 9.4), (11, 'Soup Kitchen', 10.6, 9.4), (12, 'Waffle Works', 5.5, -9.6)
) restaurants (id, name, x, y);
INSERT INTO facilities
SELECT n, (ARRAY['Old', 'Little', 'Golden', 'Blue', 'Hungry', 'Lucky'])[n / 6 - 1] || ' ' ||
          (ARRAY['Kettle', 'Goose', 'Lantern', 'Spoon', 'Anchor', 'Fig'])[n % 6 + 1], geom
FROM (SELECT 12 + row_number() OVER (ORDER BY pg_temp.chance('name', id))::int AS n, geom
      FROM corners c
      WHERE (x + 3 * y) % 11 = 0 AND y % 2 = 0 AND NOT EXISTS (SELECT FROM facilities f WHERE ST_DWithin(f.geom, c.geom, 0.0028))) spots
WHERE n <= 45;

CREATE TABLE moving_objects (id bigint PRIMARY KEY, is_idle boolean, geom geometry(Point, 4326));
INSERT INTO moving_objects
SELECT n, n % 3 = 0, ST_Translate(ST_LineInterpolatePoint(geom, pg_temp.chance('along', n)), 0.00004, 0.00003)
FROM generate_series(1, 150) n
JOIN edges ON edges.id = 1 + floor(pg_temp.chance('edge', n) * (SELECT count(*) FROM edges));
CREATE INDEX ON moving_objects USING gist (geom);

CREATE TABLE ambulance_stations (id bigint PRIMARY KEY, name text, geom geometry(Point, 4326));
INSERT INTO ambulance_stations VALUES (1, 'West', pg_temp.spot(-13, 0.1)), (2, 'East', pg_temp.spot(8.2, 2));

CREATE TABLE vacant_lots (id bigint PRIMARY KEY, geom geometry(Point, 4326));
INSERT INTO vacant_lots SELECT id, geom FROM corners WHERE pg_temp.chance('lot', id) < 0.03;

ANALYZE edges, facilities, moving_objects;
