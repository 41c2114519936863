-- After brknn-osm: the extract's restaurants become facilities, with couriers at random on its roads for cars.

CREATE VIEW edges AS SELECT geom FROM osm.car_roads WHERE highway <> 'ferry';
CREATE TABLE water (geom geometry);

CREATE TABLE moving_objects AS
SELECT row_number() OVER () AS id, ST_LineInterpolatePoint(geom, 0.4)::geometry(Point, 4326) AS geom
FROM (SELECT geom FROM osm.car_roads WHERE snappable ORDER BY md5(id::text) LIMIT (SELECT 1 + count(*) / 12 FROM edges)) roads;

CREATE TABLE facilities AS
SELECT row_number() OVER (ORDER BY name, id) AS id, coalesce(name, 'unnamed') AS name, geom FROM osm.places WHERE kind = 'restaurant';
-- Some extracts have no restaurants.
INSERT INTO facilities SELECT id, 'Depot ' || id, geom FROM moving_objects WHERE id <= 8 AND NOT EXISTS (TABLE facilities);

SELECT FROM brknn_load_like('car', 'facilities', 'moving_objects') \gset
