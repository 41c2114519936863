SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE EXTENSION IF NOT EXISTS brknn WITH SCHEMA public;
COMMENT ON EXTENSION brknn IS 'batch reverse k-nearest-neighbour queries on road networks';
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.edges (
    id bigint NOT NULL,
    source bigint,
    target bigint,
    cost double precision,
    reverse_cost double precision
);
ALTER TABLE public.edges OWNER TO postgres;
CREATE TABLE public.facilities (
    id bigint NOT NULL,
    edge_id bigint,
    fraction double precision
);
ALTER TABLE public.facilities OWNER TO postgres;
CREATE TABLE public.moving_objects (
    id bigint NOT NULL,
    edge_id bigint,
    fraction double precision
);
ALTER TABLE public.moving_objects OWNER TO postgres;
CREATE TABLE public.vertices (
    id bigint,
    x double precision,
    y double precision
);
ALTER TABLE public.vertices OWNER TO postgres;
COPY public.brknn_catalog (network, generation, owner, edges, vertices, facilities, objects, tracked, definition, vertex_count, edge_count, facility_count, loaded_at) FROM stdin;
default	-2444982290449117756	postgres	public.edges	public.vertices	public.facilities	public.moving_objects	t	{"given": {}, "pinned": {"edges": {"id": "id", "cost": "cost", "geom": null, "source": "source", "target": "target", "reverse_cost": "reverse_cost"}, "objects": {"id": "id", "edge_id": "edge_id", "fraction": "fraction"}, "vertices": {"x": "x", "y": "y", "id": "id"}, "facilities": {"id": "id", "edge_id": "edge_id", "fraction": "fraction"}}, "tables": {"edges": {"name": "edges", "schema": "public"}, "objects": {"name": "moving_objects", "schema": "public"}, "vertices": {"name": "vertices", "schema": "public"}, "facilities": {"name": "facilities", "schema": "public"}}, "travel": "to_facility", "directed": true, "search_path": "public", "track_changes": true, "max_snap_distance": 1000.0, "min_component_size": 50}	4	4	3	2026-12-21 15:31:31.037671+00
outward	-390434400975067201	postgres	public.edges	public.vertices	public.facilities	public.moving_objects	f	{"given": {"edges": {"cost": "cost", "reverse_cost": null}}, "pinned": {"edges": {"id": "id", "cost": "cost", "geom": null, "source": "source", "target": "target", "reverse_cost": null}, "objects": {"id": "id", "edge_id": "edge_id", "fraction": "fraction"}, "vertices": {"x": "x", "y": "y", "id": "id"}, "facilities": {"id": "id", "edge_id": "edge_id", "fraction": "fraction"}}, "tables": {"edges": {"name": "edges", "schema": "public"}, "objects": {"name": "moving_objects", "schema": "public"}, "vertices": {"name": "vertices", "schema": "public"}, "facilities": {"name": "facilities", "schema": "public"}}, "travel": "from_facility", "directed": false, "search_path": "public", "track_changes": false, "max_snap_distance": null, "min_component_size": 50}	4	4	3	2026-12-21 15:31:31.040231+00
\.
COPY public.edges (id, source, target, cost, reverse_cost) FROM stdin;
1	1	2	8	8
2	2	3	16	-1
3	3	4	8	24
4	4	1	8	8
\.
COPY public.facilities (id, edge_id, fraction) FROM stdin;
1	1	0.5
2	2	0.25
3	3	1
\.
COPY public.moving_objects (id, edge_id, fraction) FROM stdin;
1	1	0.25
2	2	0.5
3	4	0.5
\.
COPY public.vertices (id, x, y) FROM stdin;
1	0	0
2	8	0
3	8	8
4	0	8
\.
ALTER TABLE ONLY public.edges
    ADD CONSTRAINT edges_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.facilities
    ADD CONSTRAINT facilities_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.moving_objects
    ADD CONSTRAINT moving_objects_pkey PRIMARY KEY (id);
CREATE TRIGGER brknn_track_16525 AFTER INSERT OR DELETE OR UPDATE ON public.edges FOR EACH ROW WHEN (public.brknn_note_write('public.edges'::regclass)) EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_16525 ON public.edges DEPENDS ON EXTENSION brknn;
ALTER TABLE public.edges ENABLE ALWAYS TRIGGER brknn_track_16525;
CREATE TRIGGER brknn_track_16530 AFTER INSERT OR DELETE OR UPDATE ON public.facilities FOR EACH ROW WHEN (public.brknn_note_write('public.facilities'::regclass)) EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_16530 ON public.facilities DEPENDS ON EXTENSION brknn;
ALTER TABLE public.facilities ENABLE ALWAYS TRIGGER brknn_track_16530;
CREATE TRIGGER brknn_track_16540 AFTER INSERT OR DELETE OR UPDATE ON public.vertices FOR EACH ROW WHEN (public.brknn_note_write('public.vertices'::regclass)) EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_16540 ON public.vertices DEPENDS ON EXTENSION brknn;
ALTER TABLE public.vertices ENABLE ALWAYS TRIGGER brknn_track_16540;
CREATE TRIGGER brknn_track_truncate AFTER TRUNCATE ON public.edges FOR EACH STATEMENT EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_truncate ON public.edges DEPENDS ON EXTENSION brknn;
ALTER TABLE public.edges ENABLE ALWAYS TRIGGER brknn_track_truncate;
CREATE TRIGGER brknn_track_truncate AFTER TRUNCATE ON public.facilities FOR EACH STATEMENT EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_truncate ON public.facilities DEPENDS ON EXTENSION brknn;
ALTER TABLE public.facilities ENABLE ALWAYS TRIGGER brknn_track_truncate;
CREATE TRIGGER brknn_track_truncate AFTER TRUNCATE ON public.vertices FOR EACH STATEMENT EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_truncate ON public.vertices DEPENDS ON EXTENSION brknn;
ALTER TABLE public.vertices ENABLE ALWAYS TRIGGER brknn_track_truncate;
