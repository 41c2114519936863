-- The check that follows lists whatever a query would warn of.
SET client_min_messages = error;
\pset footer off
\echo
SELECT vertex_count AS junctions, edge_count AS streets, facility_count AS :"facilities",
       (SELECT count(*) FROM moving_objects) AS :"objects"
FROM brknn_networks WHERE network = 'default';

-- Three facilities that are near some object. This first call also builds the index.
SELECT coalesce(string_agg(facility_id::text, ', ' ORDER BY facility_id), '1') AS batch
FROM (SELECT facility_id FROM brknn_count(ARRAY(SELECT id FROM facilities), 10)
      WHERE object_count > 0 ORDER BY facility_id LIMIT 3) chosen \gset

\echo Which :objects have these :facilities 'among their 10 nearest by road?'
\set call '  SELECT * FROM brknn_batch(array[' :batch '], 10);'
\echo :call
\timing on
CREATE TEMP TABLE answer AS SELECT * FROM brknn_batch(array[:batch], 10);
\timing off
\echo

\pset title 'The nearest four for each'
SELECT name AS :"facility", total AS :"objects", object_id AS :"object", round(distance) AS :"distance"
FROM (SELECT *, count(*) OVER (PARTITION BY facility_id) AS total,
             row_number() OVER (PARTITION BY facility_id ORDER BY distance, object_id) AS place
      FROM answer) ranked
JOIN facilities ON id = facility_id
WHERE place <= 4
ORDER BY id, place;
