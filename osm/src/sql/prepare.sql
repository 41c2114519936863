-- Checks that nothing is in the way, and makes the tables that are lacking.
DO $$
DECLARE
    schema_name text := current_setting('brknn_osm.schema_name');
    networks jsonb := current_setting('brknn_osm.networks');
    wanted record;
    existing regclass;
BEGIN
    -- Two imports at once take turns.
    PERFORM pg_advisory_xact_lock(hashtext('brknn-osm'), 0);

    IF NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'postgis') THEN
        RAISE 'database "%" has no PostGIS', current_database() USING ERRCODE = 'object_not_in_prerequisite_state',
            HINT = E'Run this, and then import again:\nCREATE EXTENSION postgis;';
    END IF;
    IF NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'brknn') THEN
        CREATE EXTENSION brknn;
    ELSIF (SELECT extversion IN ('1.0.0', '1.1.0') FROM pg_extension WHERE extname = 'brknn') THEN
        RAISE 'brknn-osm needs brknn 1.2.0 or later' USING ERRCODE = 'object_not_in_prerequisite_state',
            HINT = E'Run this, and then import again:\nALTER EXTENSION brknn UPDATE;';
    END IF;
    PERFORM set_config('search_path', string_agg(extnamespace::regnamespace::text, ', ' ORDER BY extname), true)
    FROM pg_extension WHERE extname IN ('brknn', 'postgis');

    -- A network is an earlier import's if it reads that import's roads, or did until they were dropped.
    FOR wanted IN
        SELECT network FROM jsonb_to_recordset(networks) AS planned (network text, roads text)
        JOIN brknn_catalog stored USING (network)
        LEFT JOIN pg_class edges ON edges.oid::regclass::text = stored.edges::text
        WHERE (coalesce(edges.oid = to_regclass(format('%I.%I', schema_name, roads)),
                        edges.oid IS NULL
                        AND definition -> 'tables' -> 'edges' = jsonb_build_object('schema', schema_name, 'name', roads)
                        AND NOT definition -> 'tables' ?| ARRAY['facilities', 'objects'])) IS NOT TRUE
    LOOP
        RAISE 'network "%" exists, and brknn-osm did not make it', wanted.network USING ERRCODE = 'duplicate_object',
            HINT = 'Choose another schema with --schema, or drop the network with brknn_drop.';
    END LOOP;

    IF to_regnamespace(quote_ident(schema_name)) IS NULL THEN
        EXECUTE format('CREATE SCHEMA %I', schema_name);
    END IF;
    FOR wanted IN
        SELECT planned ->> 'roads' AS name,
               'id bigint, osm_id bigint NOT NULL, source bigint NOT NULL, target bigint NOT NULL,
                cost float8 NOT NULL, reverse_cost float8 NOT NULL, snappable boolean NOT NULL,
                highway text NOT NULL, name text, geom geometry(LineString, 4326) NOT NULL' AS columns
        FROM jsonb_array_elements(networks) planned
        UNION ALL
        SELECT planned ->> 'turns', 'id bigint, path bigint[] NOT NULL, via bigint, cost float8, osm_id bigint'
        FROM jsonb_array_elements(networks) planned
        UNION ALL
        SELECT 'places', 'id bigint, kind text NOT NULL, name text, geom geometry(Point, 4326) NOT NULL'
    LOOP
        existing := to_regclass(format('%I.%I', schema_name, wanted.name));
        IF existing IS NULL THEN
            EXECUTE format('CREATE TABLE %I.%I (%s)', schema_name, wanted.name, wanted.columns);
        -- The name of its primary key marks a table of an earlier import.
        ELSIF NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = existing AND conname = wanted.name || '_brknn_osm_pkey') THEN
            RAISE '%.% exists, and brknn-osm did not make it', quote_ident(schema_name), quote_ident(wanted.name)
                USING ERRCODE = 'duplicate_table', HINT = 'Choose another schema with --schema, or rename the table.';
        END IF;
    END LOOP;
END $$;
