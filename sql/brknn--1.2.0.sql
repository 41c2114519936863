-- Functions are named by their full signatures, since users may have overloads in the same schema.

\echo Use "CREATE EXTENSION brknn" to load this file. \quit

-- Stored state

CREATE TYPE brknn_relation;
CREATE FUNCTION brknn_relation_in(cstring) RETURNS brknn_relation
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED;
CREATE FUNCTION brknn_relation_out(brknn_relation) RETURNS cstring
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED;
CREATE TYPE brknn_relation (INPUT = brknn_relation_in, OUTPUT = brknn_relation_out, LIKE = pg_catalog.oid);
CREATE CAST (pg_catalog.oid AS brknn_relation) WITHOUT FUNCTION AS ASSIGNMENT;
COMMENT ON TYPE brknn_relation IS 'a table or view that is dumped by name, and may have been dropped';
COMMENT ON FUNCTION brknn_relation_in(cstring) IS 'internal: reads a brknn_relation';
COMMENT ON FUNCTION brknn_relation_out(brknn_relation) IS 'internal: writes a brknn_relation';
COMMENT ON CAST (pg_catalog.oid AS brknn_relation) IS 'internal: stores a table in brknn_catalog';

CREATE TYPE brknn_role;
CREATE FUNCTION brknn_role_in(cstring) RETURNS brknn_role
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED;
CREATE FUNCTION brknn_role_out(brknn_role) RETURNS cstring
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED;
CREATE TYPE brknn_role (INPUT = brknn_role_in, OUTPUT = brknn_role_out, LIKE = pg_catalog.oid);
CREATE CAST (pg_catalog.oid AS brknn_role) WITHOUT FUNCTION AS ASSIGNMENT;
COMMENT ON TYPE brknn_role IS 'a role that is dumped by name, and may have been dropped';
COMMENT ON FUNCTION brknn_role_in(cstring) IS 'internal: reads a brknn_role';
COMMENT ON FUNCTION brknn_role_out(brknn_role) IS 'internal: writes a brknn_role';
COMMENT ON CAST (pg_catalog.oid AS brknn_role) IS 'internal: stores a role in brknn_catalog';

CREATE TABLE brknn_catalog (
    network        text COLLATE "C" PRIMARY KEY,
    generation     bigint NOT NULL,
    owner          brknn_role NOT NULL,
    edges          brknn_relation NOT NULL,
    vertices       brknn_relation NOT NULL,
    facilities     brknn_relation NOT NULL,
    objects        brknn_relation NOT NULL,
    tracked        boolean NOT NULL,
    definition     jsonb NOT NULL,
    vertex_count   bigint NOT NULL,
    edge_count     bigint NOT NULL,
    facility_count bigint NOT NULL,
    loaded_at      timestamptz NOT NULL,
    turns          brknn_relation
) USING heap;
SELECT pg_catalog.pg_extension_config_dump('brknn_catalog', '');
COMMENT ON TABLE brknn_catalog IS 'internal: how each network is built; read brknn_networks instead';

-- Truncation by vacuum would take a lock that writers wait for.
CREATE TABLE brknn_changes (
    relation oid,
    slot     bigint,
    token    bigint NOT NULL,
    PRIMARY KEY (relation, slot)
) USING heap WITH (vacuum_truncate = false);
COMMENT ON TABLE brknn_changes IS 'internal: tokens that tell which writes to a tracked table a snapshot sees';

GRANT SELECT ON brknn_catalog TO PUBLIC;

-- Change tracking

CREATE FUNCTION brknn_note_write(regclass) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE;
COMMENT ON FUNCTION brknn_note_write(regclass)
    IS 'internal: records a write to a tracked table, from a trigger''s condition';

CREATE FUNCTION brknn_track() RETURNS trigger AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION brknn_track() IS 'internal: the trigger on tracked tables';

-- Writers need these even where default privileges withhold new functions.
GRANT EXECUTE ON FUNCTION brknn_note_write(regclass), brknn_track() TO PUBLIC;

CREATE FUNCTION brknn_note_drop() RETURNS event_trigger AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION brknn_note_drop() IS 'internal: frees shared memory if the transaction drops the extension';

-- A missing or broken library must not fail someone else's DROP, so this function swallows errors.
CREATE FUNCTION brknn_watch_drops() RETURNS event_trigger
    LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    EXECUTE format('SELECT %s.brknn_note_drop() IS NULL',
                   (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'brknn'));
EXCEPTION WHEN OTHERS THEN
    RAISE DEBUG 'brknn cannot free its shared memory: %', SQLERRM;
END $$;
COMMENT ON FUNCTION brknn_watch_drops() IS 'internal: calls brknn_note_drop, and never fails';

CREATE EVENT TRIGGER brknn_note_drop ON ddl_command_start
    WHEN TAG IN ('DROP EXTENSION', 'DROP SCHEMA', 'DROP OWNED') EXECUTE FUNCTION brknn_watch_drops();
ALTER EVENT TRIGGER brknn_note_drop ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER brknn_note_drop IS 'frees brknn''s shared memory when the extension is dropped';

-- Status

CREATE FUNCTION brknn_list_networks() RETURNS TABLE (
    network text, vertex_count bigint, edge_count bigint, facility_count bigint, directed boolean,
    travel text, tracked boolean, built_at timestamptz, memory_bytes bigint, index_depth integer,
    owner regrole, edges regclass, vertices regclass, facilities regclass, objects regclass
) AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE ROWS 3;
COMMENT ON FUNCTION brknn_list_networks() IS 'internal: the rows of brknn_networks';

CREATE VIEW brknn_networks AS SELECT * FROM brknn_list_networks();
COMMENT ON VIEW brknn_networks IS 'the road networks of this database, and the shared memory that they use';

CREATE FUNCTION brknn_list_progress() RETURNS TABLE (
    pid integer, network text, layer text, phase text, done bigint, total bigint, started_at timestamptz
) AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL UNSAFE ROWS 1;
COMMENT ON FUNCTION brknn_list_progress() IS 'internal: the rows of brknn_progress';

CREATE VIEW brknn_progress AS SELECT * FROM brknn_list_progress();
COMMENT ON VIEW brknn_progress IS 'the loads and builds that are running in this database';

GRANT SELECT ON brknn_networks, brknn_progress TO PUBLIC;

CREATE FUNCTION brknn_stats() RETURNS jsonb AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL RESTRICTED;
COMMENT ON FUNCTION brknn_stats() IS 'what this connection''s last brknn query did';

-- Networks

CREATE FUNCTION brknn_load(
    edges regclass = NULL, facilities regclass = NULL, objects regclass = NULL,
    vertices regclass = NULL, network text = 'default', columns jsonb = NULL,
    directed boolean = NULL, travel text = 'to_facility', track_changes boolean = true,
    max_snap_distance float8 = 1000, min_component_size integer = 50
) RETURNS brknn_networks AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL UNSAFE COST 1000000;
COMMENT ON FUNCTION brknn_load(regclass, regclass, regclass, regclass, text, jsonb, boolean, text, boolean, float8, integer)
    IS 'defines or replaces a road network, and loads it into shared memory';
REVOKE EXECUTE ON FUNCTION brknn_load(regclass, regclass, regclass, regclass, text, jsonb, boolean, text, boolean, float8, integer)
    FROM PUBLIC;

CREATE FUNCTION brknn_load_like(
    original text, facilities regclass = NULL, objects regclass = NULL, network text = 'default', columns jsonb = NULL,
    travel text = NULL
) RETURNS brknn_networks AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL UNSAFE COST 1000000;
COMMENT ON FUNCTION brknn_load_like(text, regclass, regclass, text, jsonb, text)
    IS 'defines or replaces a network over the roads of another';
REVOKE EXECUTE ON FUNCTION brknn_load_like(text, regclass, regclass, text, jsonb, text) FROM PUBLIC;

CREATE FUNCTION brknn_refresh(network text = 'default') RETURNS brknn_networks
    AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL UNSAFE COST 1000000;
COMMENT ON FUNCTION brknn_refresh(text) IS 'reads a network''s tables again';

CREATE FUNCTION brknn_alter(network text, options jsonb) RETURNS brknn_networks
    AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL UNSAFE COST 1000000;
COMMENT ON FUNCTION brknn_alter(text, jsonb) IS 'changes a network''s options, and builds it again';

CREATE FUNCTION brknn_drop(network text = 'default') RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL UNSAFE;
COMMENT ON FUNCTION brknn_drop(text) IS 'forgets a network, and frees its memory and its triggers';

-- Queries. STABLE gives them the calling statement's snapshot. A rebuild must see the caller's own
-- writes and may take a new snapshot, which a parallel query rules out.

CREATE FUNCTION brknn_batch(
    facility_ids bigint[], k integer, network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (facility_id bigint, object_id bigint, distance float8)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 1000;
COMMENT ON FUNCTION brknn_batch(bigint[], integer, text, regclass, float8, jsonb)
    IS 'the objects that have each facility among their k nearest by road';

CREATE FUNCTION brknn_count(
    facility_ids bigint[], k integer, network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (facility_id bigint, object_count bigint)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 100;
COMMENT ON FUNCTION brknn_count(bigint[], integer, text, regclass, float8, jsonb)
    IS 'how many objects have each facility among their k nearest by road';

CREATE FUNCTION brknn_nearest(
    object_ids bigint[], k integer, network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (object_id bigint, facility_id bigint, distance float8, rank integer)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 1000;
COMMENT ON FUNCTION brknn_nearest(bigint[], integer, text, regclass, float8, jsonb)
    IS 'the k nearest facilities of each object by road';

CREATE FUNCTION brknn_sites(
    sites regclass, k integer, network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (site_id bigint, object_count bigint)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 100;
COMMENT ON FUNCTION brknn_sites(regclass, integer, text, regclass, float8, jsonb)
    IS 'how many objects a new facility at each site would win';

CREATE FUNCTION brknn_zone(
    facility_ids bigint[], k integer, network text = 'default', max_distance float8 = NULL
) RETURNS TABLE (
    facility_id bigint, edge_id bigint, source bigint, target bigint,
    from_fraction float8, to_fraction float8, ewkb bytea
) AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 1000;
COMMENT ON FUNCTION brknn_zone(bigint[], integer, text, float8)
    IS 'the stretches of road that have each facility among their k nearest';

CREATE FUNCTION brknn_snap(places regclass, network text = 'default', columns jsonb = NULL)
RETURNS TABLE (
    id bigint, edge_id bigint, source bigint, target bigint,
    fraction float8, snap_distance float8, status text
) AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 1000;
COMMENT ON FUNCTION brknn_snap(regclass, text, jsonb)
    IS 'where each row of a table lies on the network, or why it is left out';

-- Row estimates

-- A connection that still has 1.0.0's library finds this symbol there, and is asked to reconnect.
CREATE FUNCTION brknn_estimate_rows(internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'brknn_list_networks' LANGUAGE c STABLE STRICT PARALLEL UNSAFE;
COMMENT ON FUNCTION brknn_estimate_rows(internal) IS 'internal: tells the planner how many rows a query returns';

ALTER FUNCTION brknn_batch(bigint[], integer, text, regclass, float8, jsonb) SUPPORT brknn_estimate_rows;
ALTER FUNCTION brknn_count(bigint[], integer, text, regclass, float8, jsonb) SUPPORT brknn_estimate_rows;
ALTER FUNCTION brknn_nearest(bigint[], integer, text, regclass, float8, jsonb) SUPPORT brknn_estimate_rows;
ALTER FUNCTION brknn_sites(regclass, integer, text, regclass, float8, jsonb) SUPPORT brknn_estimate_rows;
ALTER FUNCTION brknn_zone(bigint[], integer, text, float8) SUPPORT brknn_estimate_rows;
ALTER FUNCTION brknn_snap(regclass, text, jsonb) SUPPORT brknn_estimate_rows;

-- Choosing sites

CREATE FUNCTION brknn_choose_sites(
    sites regclass, n integer, goal text = 'distance', network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL, k integer = 1
) RETURNS TABLE (site_id bigint, weight float8, objective float8, bound float8)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 10 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_choose_sites(regclass, integer, text, text, regclass, float8, jsonb, integer)
    IS 'the n sites that are best together, with a bound on every other choice';

CREATE FUNCTION brknn_choose_sites_text(
    sites regclass, n integer, goal text = 'distance', network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL, k integer = 1
) RETURNS TABLE (site_id text, weight float8, objective float8, bound float8)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 10 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_choose_sites_text(regclass, integer, text, text, regclass, float8, jsonb, integer)
    IS 'brknn_choose_sites for ids of any type, which it returns as text';

-- Enter and exit events

CREATE FUNCTION brknn_sync(
    members regclass, facility_ids bigint[], k integer, network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (facility_id bigint, object_id bigint, change text, distance float8)
    AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL UNSAFE COST 10000 ROWS 1000 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_sync(regclass, bigint[], integer, text, regclass, float8, jsonb)
    IS 'makes a table hold the pairs of brknn_batch, and returns those that enter and exit';

CREATE FUNCTION brknn_sync_text(
    members regclass, facility_ids anycompatiblearray, k integer, network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (facility_id text, object_id text, change text, distance float8)
    AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL UNSAFE COST 10000 ROWS 1000 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_sync_text(regclass, anycompatiblearray, integer, text, regclass, float8, jsonb)
    IS 'brknn_sync for ids of any type, which it returns as text';

-- Areas

CREATE FUNCTION brknn_areas(
    facility_ids bigint[], k integer = NULL, network text = 'default', max_distance float8 = NULL,
    margin float8 = NULL, resolution float8 = 20
) RETURNS TABLE (facility_id bigint, ewkb bytea)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 100000 ROWS 100 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_areas(bigint[], integer, text, float8, float8, float8)
    IS 'the land that has each facility among its k nearest, or within max_distance';

CREATE FUNCTION brknn_areas_text(
    facility_ids anycompatiblearray, k integer = NULL, network text = 'default', max_distance float8 = NULL,
    margin float8 = NULL, resolution float8 = 20
) RETURNS TABLE (facility_id text, ewkb bytea)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 100000 ROWS 100 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_areas_text(anycompatiblearray, integer, text, float8, float8, float8)
    IS 'brknn_areas for ids of any type, which it returns as text';

-- The queries' twins. An array of ids may have any type that ids may have; an untyped one is text[].

CREATE FUNCTION brknn_batch_text(
    facility_ids anycompatiblearray, k integer, network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (facility_id text, object_id text, distance float8)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 1000 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_batch_text(anycompatiblearray, integer, text, regclass, float8, jsonb)
    IS 'brknn_batch for ids of any type, which it returns as text';

CREATE FUNCTION brknn_count_text(
    facility_ids anycompatiblearray, k integer, network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (facility_id text, object_count bigint)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 100 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_count_text(anycompatiblearray, integer, text, regclass, float8, jsonb)
    IS 'brknn_count for ids of any type, which it returns as text';

CREATE FUNCTION brknn_nearest_text(
    object_ids anycompatiblearray, k integer, network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (object_id text, facility_id text, distance float8, rank integer)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 1000 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_nearest_text(anycompatiblearray, integer, text, regclass, float8, jsonb)
    IS 'brknn_nearest for ids of any type, which it returns as text';

CREATE FUNCTION brknn_sites_text(
    sites regclass, k integer, network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (site_id text, object_count bigint)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 100 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_sites_text(regclass, integer, text, regclass, float8, jsonb)
    IS 'brknn_sites for ids of any type, which it returns as text';

CREATE FUNCTION brknn_zone_text(
    facility_ids anycompatiblearray, k integer, network text = 'default', max_distance float8 = NULL
) RETURNS TABLE (
    facility_id text, edge_id text, source text, target text,
    from_fraction float8, to_fraction float8, ewkb bytea
) AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 1000 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_zone_text(anycompatiblearray, integer, text, float8)
    IS 'brknn_zone for ids of any type, which it returns as text';

CREATE FUNCTION brknn_snap_text(places regclass, network text = 'default', columns jsonb = NULL)
RETURNS TABLE (
    id text, edge_id text, source text, target text,
    fraction float8, snap_distance float8, status text
) AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 1000 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_snap_text(regclass, text, jsonb)
    IS 'brknn_snap for ids of any type, which it returns as text';

-- Queries about one place: a geometry, a geography, a point or the id of a vertex.

CREATE FUNCTION brknn_facilities_near(
    place anycompatible, k integer, network text = 'default', max_distance float8 = NULL
) RETURNS TABLE (facility_id bigint, distance float8, rank integer)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 1000 ROWS 10 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_facilities_near(anycompatible, integer, text, float8)
    IS 'the k nearest facilities of a place by road';

CREATE FUNCTION brknn_objects_near(
    place anycompatible, k integer, network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (object_id bigint, distance float8, rank integer)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 10 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_objects_near(anycompatible, integer, text, regclass, float8, jsonb)
    IS 'the k nearest objects to a place by road';

CREATE FUNCTION brknn_facilities_near_text(
    place anycompatible, k integer, network text = 'default', max_distance float8 = NULL
) RETURNS TABLE (facility_id text, distance float8, rank integer)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 1000 ROWS 10 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_facilities_near_text(anycompatible, integer, text, float8)
    IS 'brknn_facilities_near for ids of any type, which it returns as text';

CREATE FUNCTION brknn_objects_near_text(
    place anycompatible, k integer, network text = 'default', objects regclass = NULL,
    max_distance float8 = NULL, columns jsonb = NULL
) RETURNS TABLE (object_id text, distance float8, rank integer)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 10 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_objects_near_text(anycompatible, integer, text, regclass, float8, jsonb)
    IS 'brknn_objects_near for ids of any type, which it returns as text';

-- Routes

CREATE FUNCTION brknn_routes(
    facility_ids bigint[], object_ids bigint[], network text = 'default', objects regclass = NULL, columns jsonb = NULL
) RETURNS TABLE (facility_id bigint, object_id bigint, distance float8, edge_ids bigint[], ewkb bytea)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 100 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_routes(bigint[], bigint[], text, regclass, jsonb)
    IS 'the edges and the line of the best way between each facility and its object';

-- Two arguments of one polymorphic family would need the same type.
CREATE FUNCTION brknn_routes_text(
    facility_ids anyarray, object_ids anycompatiblearray, network text = 'default', objects regclass = NULL,
    columns jsonb = NULL
) RETURNS TABLE (facility_id text, object_id text, distance float8, edge_ids text[], ewkb bytea)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 10000 ROWS 100 SUPPORT brknn_estimate_rows;
COMMENT ON FUNCTION brknn_routes_text(anyarray, anycompatiblearray, text, regclass, jsonb)
    IS 'brknn_routes for ids of any type, which it returns as text';

-- Saying what is wrong

CREATE FUNCTION brknn_check(network text = 'default')
RETURNS TABLE (problem text, table_name regclass, id text, detail text, ewkb bytea)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL UNSAFE COST 1000000 ROWS 100;
COMMENT ON FUNCTION brknn_check(text) IS 'the rows and pieces of road that a load or a query could warn of';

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
