-- Functions are named by their full signatures, since users may have overloads in the same schema.

\echo Use "ALTER EXTENSION brknn UPDATE" to load this file. \quit

-- Shared memory

CREATE FUNCTION brknn_free_released_layers() RETURNS void AS 'MODULE_PATHNAME' LANGUAGE c;
SELECT brknn_free_released_layers() FROM pg_catalog.pg_shmem_allocations WHERE name = 'brknn registry 1';
DROP FUNCTION brknn_free_released_layers();

CREATE FUNCTION brknn_free_layers_of_1_1() RETURNS void AS 'MODULE_PATHNAME' LANGUAGE c;
SELECT brknn_free_layers_of_1_1() FROM pg_catalog.pg_shmem_allocations WHERE name = 'brknn control 2';
DROP FUNCTION brknn_free_layers_of_1_1();

-- Networks that share roads

CREATE FUNCTION brknn_load_like(
    original text, facilities regclass = NULL, objects regclass = NULL, network text = 'default', columns jsonb = NULL,
    travel text = NULL
) RETURNS brknn_networks AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL UNSAFE COST 1000000;
COMMENT ON FUNCTION brknn_load_like(text, regclass, regclass, text, jsonb, text)
    IS 'defines or replaces a network over the roads of another';
REVOKE EXECUTE ON FUNCTION brknn_load_like(text, regclass, regclass, text, jsonb, text) FROM PUBLIC;

-- Turns

ALTER TABLE brknn_catalog ADD COLUMN turns brknn_relation;

-- Between any places

CREATE FUNCTION brknn_distance(origin anycompatible, destination anycompatible, network text = 'default')
RETURNS float8 AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 1000;
COMMENT ON FUNCTION brknn_distance(anycompatible, anycompatible, text) IS 'the distance by road from one place to another';

CREATE FUNCTION brknn_route(stops anycompatiblearray, network text = 'default', heading float8 = NULL)
RETURNS TABLE (leg integer, distance float8, length float8, edge_ids bigint[], ewkb bytea)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 1000 ROWS 1 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_route(anycompatiblearray, text, float8)
    IS 'the edges and the line of the best way from each stop to the next';

CREATE FUNCTION brknn_route_text(stops anycompatiblearray, network text = 'default', heading float8 = NULL)
RETURNS TABLE (leg integer, distance float8, length float8, edge_ids text[], ewkb bytea)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 1000 ROWS 1 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_route_text(anycompatiblearray, text, float8)
    IS 'brknn_route for ids of any type, which it returns as text';

CREATE FUNCTION brknn_matrix(
    origins anycompatiblearray, destinations anycompatiblearray, network text = 'default', max_distance float8 = NULL
) RETURNS TABLE (origin integer, destination integer, distance float8, length float8)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 100 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_matrix(anycompatiblearray, anycompatiblearray, text, float8)
    IS 'the distance and the length by road from each origin to each destination';

CREATE FUNCTION brknn_isochrones(
    places anycompatiblearray, limits float8[], network text = 'default', direction text = 'from', margin float8 = 100,
    resolution float8 = 20
) RETURNS TABLE (max_distance float8, ewkb bytea)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 100000 ROWS 3 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_isochrones(anycompatiblearray, float8[], text, text, float8, float8)
    IS 'the land within each limit from the nearest of some places, or to it';

CREATE FUNCTION brknn_road_near(place anycompatible, network text = 'default')
RETURNS TABLE (edge_id bigint, fraction float8, snap_distance float8, ewkb bytea)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 100 ROWS 1;
COMMENT ON FUNCTION brknn_road_near(anycompatible, text) IS 'the spot on the roads where a trip from a place starts';

CREATE FUNCTION brknn_road_near_text(place anycompatible, network text = 'default')
RETURNS TABLE (edge_id text, fraction float8, snap_distance float8, ewkb bytea)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 100 ROWS 1;
COMMENT ON FUNCTION brknn_road_near_text(anycompatible, text)
    IS 'brknn_road_near for ids of any type, which it returns as text';

-- Writers' privileges

-- PostgreSQL checks a trigger's condition against the writer, so every writer needs EXECUTE on brknn_note_write.
-- This gives it back after a REVOKE. It swallows errors, since it must not fail someone else's statement.
CREATE FUNCTION brknn_watch_revokes() RETURNS event_trigger
    LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    note_write oid;
BEGIN
    SELECT p.oid INTO note_write FROM pg_proc p JOIN pg_extension e ON e.extnamespace = p.pronamespace
    WHERE e.extname = 'brknn' AND p.proname = 'brknn_note_write' AND oidvectortypes(p.proargtypes) = 'regclass';
    IF NOT has_function_privilege('public', note_write, 'EXECUTE') THEN
        EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', note_write::regprocedure);
        RAISE NOTICE 'everyone keeps EXECUTE on function %', note_write::regprocedure
            USING DETAIL = 'Writes to the tables that brknn tracks would fail without it. It reads and reveals no rows.';
    END IF;
EXCEPTION WHEN OTHERS THEN
    RAISE DEBUG 'brknn cannot keep EXECUTE on brknn_note_write: %', SQLERRM;
END $$;
COMMENT ON FUNCTION brknn_watch_revokes() IS 'internal: gives everyone EXECUTE on brknn_note_write, and never fails';

CREATE EVENT TRIGGER brknn_keep_writers ON ddl_command_end WHEN TAG IN ('REVOKE') EXECUTE FUNCTION brknn_watch_revokes();
ALTER EVENT TRIGGER brknn_keep_writers ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER brknn_keep_writers IS 'keeps tracked tables writable after a REVOKE on brknn''s functions';

-- It may have been revoked before the update.
GRANT EXECUTE ON FUNCTION brknn_note_write(regclass) TO PUBLIC;

-- From one table to another

CREATE FUNCTION brknn_pairs(
    origins regclass, destinations regclass, k integer = NULL, network text = 'default', max_distance float8 = NULL,
    columns jsonb = NULL
) RETURNS TABLE (origin_id bigint, destination_id bigint, distance float8, length float8, rank integer)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 1000 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_pairs(regclass, regclass, integer, text, float8, jsonb)
    IS 'each origin with its k nearest destinations';

CREATE FUNCTION brknn_pairs_text(
    origins regclass, destinations regclass, k integer = NULL, network text = 'default', max_distance float8 = NULL,
    columns jsonb = NULL
) RETURNS TABLE (origin_id text, destination_id text, distance float8, length float8, rank integer)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 1000 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_pairs_text(regclass, regclass, integer, text, float8, jsonb)
    IS 'brknn_pairs for ids of any type, which it returns as text';

CREATE FUNCTION brknn_assign(
    origins regclass, destinations regclass, network text = 'default', max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (origin_id bigint, destination_id bigint, weight float8, distance float8)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 1000 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_assign(regclass, regclass, text, float8, jsonb)
    IS 'the assignment of origins to destinations with capacities that has the least travel';

CREATE FUNCTION brknn_assign_text(
    origins regclass, destinations regclass, network text = 'default', max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (origin_id text, destination_id text, weight float8, distance float8)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 1000 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_assign_text(regclass, regclass, text, float8, jsonb)
    IS 'brknn_assign for ids of any type, which it returns as text';
