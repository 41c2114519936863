-- Keep this script in step with brknn--1.1.0.sql. CONTRIBUTING.md has the rules.

\echo Use "ALTER EXTENSION brknn UPDATE" to load this file. \quit

-- Row estimates

-- A connection that still has 1.0.0's library finds this symbol there, and is asked to reconnect.
CREATE FUNCTION brknn_estimate_rows(internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'brknn_list_networks' LANGUAGE c STABLE STRICT PARALLEL UNSAFE;
COMMENT ON FUNCTION brknn_estimate_rows IS 'internal: tells the planner how many rows a query returns';

ALTER FUNCTION brknn_batch SUPPORT brknn_estimate_rows;
ALTER FUNCTION brknn_count SUPPORT brknn_estimate_rows;
ALTER FUNCTION brknn_nearest SUPPORT brknn_estimate_rows;
ALTER FUNCTION brknn_sites SUPPORT brknn_estimate_rows;
ALTER FUNCTION brknn_zone SUPPORT brknn_estimate_rows;
ALTER FUNCTION brknn_snap SUPPORT brknn_estimate_rows;
