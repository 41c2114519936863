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
CREATE TABLE public.shops (
    key uuid NOT NULL,
    vertex_id text
);
ALTER TABLE public.shops OWNER TO postgres;
CREATE VIEW public.answers AS
 SELECT brknn_batch_text.facility_id,
    brknn_batch_text.object_id,
    brknn_batch_text.distance
   FROM public.brknn_batch_text(ARRAY( SELECT shops.key
           FROM public.shops), 2, 'named'::text) brknn_batch_text(facility_id, object_id, distance)
UNION ALL
 SELECT brknn_count_text.facility_id,
    'people'::text AS object_id,
    brknn_count_text.object_count AS distance
   FROM public.brknn_count_text(ARRAY( SELECT shops.key
           FROM public.shops), 1, 'named'::text) brknn_count_text(facility_id, object_count);
ALTER TABLE public.answers OWNER TO postgres;
CREATE TABLE public.answers_when_dumped (
    facility_id text,
    object_id text,
    distance double precision
);
ALTER TABLE public.answers_when_dumped OWNER TO postgres;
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
CREATE TABLE public.homes (
    id text,
    edge_id text,
    fraction double precision,
    people numeric
);
ALTER TABLE public.homes OWNER TO postgres;
CREATE TABLE public.links (
    code text NOT NULL,
    "Source" text,
    "Target" text,
    "COST" text,
    oneway text
);
ALTER TABLE public.links OWNER TO postgres;
CREATE TABLE public.moving_objects (
    id bigint NOT NULL,
    edge_id bigint,
    fraction double precision
);
ALTER TABLE public.moving_objects OWNER TO postgres;
COPY public.answers_when_dumped (facility_id, object_id, distance) FROM stdin;
c4ca4238-a0b9-2382-0dcc-509a6f75849b	007	25
c4ca4238-a0b9-2382-0dcc-509a6f75849b	7	125.25
c4ca4238-a0b9-2382-0dcc-509a6f75849b	people	18
c4ca4238-a0b9-2382-0dcc-509a6f75849b	x	200
c81e728d-9d4c-2f63-6f06-7f89cc14862c	007	425
c81e728d-9d4c-2f63-6f06-7f89cc14862c	7	525.25
c81e728d-9d4c-2f63-6f06-7f89cc14862c	people	0
c81e728d-9d4c-2f63-6f06-7f89cc14862c	x	200
\.
COPY public.brknn_catalog (network, generation, owner, edges, vertices, facilities, objects, tracked, definition, vertex_count, edge_count, facility_count, loaded_at) FROM stdin;
default	-7349300624828613555	postgres	public.edges	-	public.facilities	public.moving_objects	t	{"given": {}, "radii": [20.0], "pinned": {"edges": {"id": "id", "cost": "cost", "geom": null, "source": "source", "target": "target", "reverse_cost": "reverse_cost"}, "objects": {"id": "id", "edge_id": "edge_id", "fraction": "fraction"}, "facilities": {"id": "id", "edge_id": "edge_id", "fraction": "fraction"}}, "tables": {"edges": {"name": "edges", "schema": "public"}, "objects": {"name": "moving_objects", "schema": "public"}, "facilities": {"name": "facilities", "schema": "public"}}, "travel": "to_facility", "altered": [], "directed": true, "search_path": "public", "track_changes": true, "join_crossings": false, "join_tolerance": null, "has_turned_lines": false, "max_snap_distance": 1000.0, "min_component_size": 50, "is_direction_guessed": true}	4	4	3	2026-12-24 09:46:20.3391+00
named	6368573562225624344	postgres	public.links	-	public.shops	public.homes	t	{"given": {"objects": {"weight": "people"}}, "radii": [], "pinned": {"edges": {"id": "code", "cost": "COST", "geom": null, "oneway": "oneway", "source": "Source", "target": "Target", "reverse_cost": null}, "objects": {"id": "id", "weight": "people", "edge_id": "edge_id", "fraction": "fraction"}, "facilities": {"id": "key", "vertex_id": "vertex_id"}}, "tables": {"edges": {"name": "links", "schema": "public"}, "objects": {"name": "homes", "schema": "public"}, "facilities": {"name": "shops", "schema": "public"}}, "travel": "from_facility", "altered": ["travel"], "directed": true, "search_path": "public", "track_changes": true, "join_crossings": false, "join_tolerance": null, "has_turned_lines": false, "max_snap_distance": 1000.0, "min_component_size": 50, "is_direction_guessed": true}	3	3	2	2026-12-24 09:46:20.369582+00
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
COPY public.homes (id, edge_id, fraction, people) FROM stdin;
007	a	0.25	3
7	b	0.5	4.5
x	c	0.5	10
\.
COPY public.links (code, "Source", "Target", "COST", oneway) FROM stdin;
a	west	middle	100	no
b	middle	east	50,5	yes
c	east	west	400	no
\.
COPY public.moving_objects (id, edge_id, fraction) FROM stdin;
1	1	0.25
2	2	0.5
3	4	0.5
\.
COPY public.shops (key, vertex_id) FROM stdin;
c4ca4238-a0b9-2382-0dcc-509a6f75849b	west
c81e728d-9d4c-2f63-6f06-7f89cc14862c	east
\.
ALTER TABLE ONLY public.edges
    ADD CONSTRAINT edges_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.facilities
    ADD CONSTRAINT facilities_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.links
    ADD CONSTRAINT links_pkey PRIMARY KEY (code);
ALTER TABLE ONLY public.moving_objects
    ADD CONSTRAINT moving_objects_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.shops
    ADD CONSTRAINT shops_pkey PRIMARY KEY (key);
CREATE TRIGGER brknn_track_16455 AFTER INSERT OR DELETE OR UPDATE ON public.edges FOR EACH ROW WHEN (public.brknn_note_write('public.edges'::regclass)) EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_16455 ON public.edges DEPENDS ON EXTENSION brknn;
ALTER TABLE public.edges ENABLE ALWAYS TRIGGER brknn_track_16455;
CREATE TRIGGER brknn_track_16460 AFTER INSERT OR DELETE OR UPDATE ON public.facilities FOR EACH ROW WHEN (public.brknn_note_write('public.facilities'::regclass)) EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_16460 ON public.facilities DEPENDS ON EXTENSION brknn;
ALTER TABLE public.facilities ENABLE ALWAYS TRIGGER brknn_track_16460;
CREATE TRIGGER brknn_track_16474 AFTER INSERT OR DELETE OR UPDATE ON public.links FOR EACH ROW WHEN (public.brknn_note_write('public.links'::regclass)) EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_16474 ON public.links DEPENDS ON EXTENSION brknn;
ALTER TABLE public.links ENABLE ALWAYS TRIGGER brknn_track_16474;
CREATE TRIGGER brknn_track_16481 AFTER INSERT OR DELETE OR UPDATE ON public.shops FOR EACH ROW WHEN (public.brknn_note_write('public.shops'::regclass)) EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_16481 ON public.shops DEPENDS ON EXTENSION brknn;
ALTER TABLE public.shops ENABLE ALWAYS TRIGGER brknn_track_16481;
CREATE TRIGGER brknn_track_truncate AFTER TRUNCATE ON public.edges FOR EACH STATEMENT EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_truncate ON public.edges DEPENDS ON EXTENSION brknn;
ALTER TABLE public.edges ENABLE ALWAYS TRIGGER brknn_track_truncate;
CREATE TRIGGER brknn_track_truncate AFTER TRUNCATE ON public.facilities FOR EACH STATEMENT EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_truncate ON public.facilities DEPENDS ON EXTENSION brknn;
ALTER TABLE public.facilities ENABLE ALWAYS TRIGGER brknn_track_truncate;
CREATE TRIGGER brknn_track_truncate AFTER TRUNCATE ON public.links FOR EACH STATEMENT EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_truncate ON public.links DEPENDS ON EXTENSION brknn;
ALTER TABLE public.links ENABLE ALWAYS TRIGGER brknn_track_truncate;
CREATE TRIGGER brknn_track_truncate AFTER TRUNCATE ON public.shops FOR EACH STATEMENT EXECUTE FUNCTION public.brknn_track();
ALTER TRIGGER brknn_track_truncate ON public.shops DEPENDS ON EXTENSION brknn;
ALTER TABLE public.shops ENABLE ALWAYS TRIGGER brknn_track_truncate;
