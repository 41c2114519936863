-- Counts what brknn_check finds, by kind.

SELECT count(*) > 0 AS has_problems FROM brknn_check() \gset
\if :has_problems
\pset title 'What brknn_check() found'
\pset expanded on
SELECT problem, table_name AS "table", count(*) AS rows, (array_agg(concat_ws(': ', 'id ' || id, detail)))[1] AS example
FROM brknn_check() GROUP BY problem, table_name ORDER BY problem, table_name::text;
\else
\echo 'brknn_check() found nothing wrong.'
\endif
