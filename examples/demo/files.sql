-- After ogr2ogr has filled the schema "files": loads its tables as they are, and makes those that the map draws.

CREATE EXTENSION brknn;
SELECT jsonb_object_agg(role, '{"id": "row_number"}' || coalesce(:'mapping'::jsonb -> role, '{}')) AS columns
FROM unnest(ARRAY['edges', 'facilities', 'objects']) role \gset
SELECT FROM brknn_load('files.roads', 'files.facilities', 'files.objects', columns => :'columns') \gset

CREATE TABLE water (geom geometry);
CREATE TABLE edges AS SELECT row_number AS id, ST_Force2D(ST_CurveToLine(geom)) AS geom FROM files.roads;

-- Places are drawn where brknn puts them, whichever columns and coordinate system their file has.
CREATE FUNCTION pg_temp.placed(places regclass) RETURNS TABLE (id bigint, geom geometry) BEGIN ATOMIC
    SELECT DISTINCT ON (snapped.id) snapped.id, ST_EndPoint(ST_GeometryN(stretch, ST_NumGeometries(stretch)))
    FROM brknn_snap(places) snapped JOIN edges ON edges.id = edge_id,
    LATERAL ST_Multi(ST_LineSubstring(edges.geom, 0, greatest(fraction, 1e-6))) stretch;
END;

-- The load has given its warnings, and brknn_check will list the rest.
SET client_min_messages = error;
CREATE TABLE moving_objects AS SELECT * FROM pg_temp.placed('files.objects');
CREATE TABLE facilities AS
SELECT placed.id, coalesce(to_jsonb(given) ->> 'name', 'row ' || placed.id) AS name, placed.geom
FROM pg_temp.placed('files.facilities') placed JOIN files.facilities given ON row_number = placed.id;
