-- A load would warn of roads that touch and do not join, as they are meant to at a closed barrier.
SET LOCAL client_min_messages = error;

-- Indexes the new tables, and loads the networks that are new or whose options have changed.
DO $$
DECLARE
    schema_name text := current_setting('brknn_osm.schema_name');
    networks jsonb := current_setting('brknn_osm.networks');
    new_tables text[] := '{}';
    wanted record;
    roads regclass;
    is_loaded boolean;
BEGIN
    FOR wanted IN
        SELECT name, has_geom, format('%I.%I', schema_name, name)::regclass AS relation
        FROM (SELECT planned ->> kind, kind = 'roads'
              FROM jsonb_array_elements(networks) planned, unnest(ARRAY['roads', 'turns']) kind
              UNION ALL SELECT 'places', true) tables (name, has_geom)
    LOOP
        CONTINUE WHEN EXISTS (SELECT FROM pg_constraint WHERE conrelid = wanted.relation AND contype = 'p');
        new_tables := new_tables || wanted.name;
        EXECUTE format('ALTER TABLE %s ADD CONSTRAINT %I PRIMARY KEY (id)', wanted.relation, wanted.name || '_brknn_osm_pkey');
        EXECUTE format('COMMENT ON TABLE %s IS %L', wanted.relation,
                       'Filled by brknn-osm. (c) OpenStreetMap contributors, ODbL.');
        IF wanted.has_geom THEN
            EXECUTE format('CREATE INDEX ON %s USING gist (geom)', wanted.relation);
        END IF;
    END LOOP;

    FOR wanted IN
        SELECT * FROM jsonb_to_recordset(networks) AS planned (network text, roads text, turns text, options jsonb)
    LOOP
        roads := format('%I.%I', schema_name, wanted.roads);
        is_loaded := EXISTS (SELECT FROM brknn_networks WHERE network = wanted.network AND edges = roads);
        -- The comment on the roads' primary key has the profile's options as of the last import.
        CONTINUE WHEN is_loaded AND wanted.turns <> ALL (new_tables) AND wanted.options::text =
            (SELECT obj_description(oid, 'pg_constraint') FROM pg_constraint WHERE conrelid = roads AND contype = 'p');
        IF NOT is_loaded THEN
            PERFORM brknn_drop(network) FROM brknn_networks WHERE network = wanted.network;
            PERFORM brknn_load(roads, facilities => '-', objects => '-', network => wanted.network,
                               columns => '{"edges": {"snappable": "snappable"}}');
        END IF;
        -- U-turns cost nothing but where a row of the turns says so.
        PERFORM brknn_alter(wanted.network, wanted.options
            || jsonb_build_object('turns', format('%I.%I', schema_name, wanted.turns))
            || CASE WHEN is_loaded THEN '{}' ELSE '{"u_turn_cost": 0}' END::jsonb);
        EXECUTE format('COMMENT ON CONSTRAINT %I ON %s IS %L', wanted.roads || '_brknn_osm_pkey', roads, wanted.options);
    END LOOP;
END $$;

\set QUIET off
COMMIT;
