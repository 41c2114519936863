-- Keep this script in step with brknn--1.1.0.sql. CONTRIBUTING.md has the rules.

\echo Use "ALTER EXTENSION brknn UPDATE" to load this file. \quit

-- Shared memory

CREATE FUNCTION brknn_free_released_layers() RETURNS void AS 'MODULE_PATHNAME' LANGUAGE c;
SELECT brknn_free_released_layers() FROM pg_catalog.pg_shmem_allocations WHERE name = 'brknn registry 1';
DROP FUNCTION brknn_free_released_layers;

-- Change tracking

-- A missing or broken library must not fail someone else's DROP, so this function swallows errors.
CREATE FUNCTION brknn_watch_drops() RETURNS event_trigger
    LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    EXECUTE format('SELECT %s.brknn_note_drop() IS NULL',
                   (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'brknn'));
EXCEPTION WHEN OTHERS THEN
    RAISE DEBUG 'brknn cannot free its shared memory: %', SQLERRM;
END $$;
COMMENT ON FUNCTION brknn_watch_drops IS 'internal: calls brknn_note_drop, and never fails';

DROP EVENT TRIGGER brknn_note_drop;
CREATE EVENT TRIGGER brknn_note_drop ON ddl_command_start
    WHEN TAG IN ('DROP EXTENSION', 'DROP SCHEMA', 'DROP OWNED') EXECUTE FUNCTION brknn_watch_drops();
ALTER EVENT TRIGGER brknn_note_drop ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER brknn_note_drop IS 'frees brknn''s shared memory when the extension is dropped';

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
