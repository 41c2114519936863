-- After osm2pgrouting: the extract's restaurants become facilities, with couriers at random on its roads.

SELECT f_geometry_column AS line FROM geometry_columns WHERE f_table_name = 'ways' \gset
CREATE VIEW edges AS SELECT :"line" AS geom FROM ways;
CREATE TABLE water (geom geometry);

CREATE TABLE moving_objects AS
SELECT row_number() OVER () AS id, ST_LineInterpolatePoint(geom, 0.4)::geometry(Point, 4326) AS geom
FROM (SELECT geom FROM edges ORDER BY md5(geom::text) LIMIT (SELECT 1 + count(*) / 12 FROM ways)) roads;

CREATE TABLE facilities AS
SELECT row_number() OVER (ORDER BY tags ->> 'name') AS id, coalesce(tags ->> 'name', 'unnamed') AS name, geom FROM restaurants;
-- Some extracts have no restaurants.
INSERT INTO facilities SELECT id, 'Depot ' || id, geom FROM moving_objects WHERE id <= 8 AND NOT EXISTS (TABLE restaurants);

CREATE EXTENSION brknn;
SELECT FROM brknn_load('ways', columns => '{"edges": {"cost": "cost_s", "reverse_cost": "reverse_cost_s"}}') \gset
