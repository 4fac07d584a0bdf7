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
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.t_archive (
    id integer NOT NULL,
    note character varying(20)
);
CREATE TABLE public.t_import (
    id integer NOT NULL,
    note character varying(20)
);
COPY public.t_archive (id, note) FROM stdin;
1	recorded
2	recorded
3	recorded
4	recorded
5	recorded
6	recorded
7	recorded
8	recorded
9	recorded
10	recorded
11	recorded
12	recorded
13	recorded
14	recorded
15	recorded
16	recorded
17	recorded
18	recorded
19	recorded
20	recorded
21	recorded
22	recorded
23	recorded
24	recorded
25	recorded
26	recorded
27	recorded
28	recorded
29	recorded
30	recorded
31	recorded
32	recorded
33	recorded
34	recorded
35	recorded
36	recorded
37	recorded
38	recorded
39	recorded
40	recorded
\.
COPY public.t_import (id, note) FROM stdin;
1	recorded
2	recorded
3	recorded
4	recorded
5	recorded
6	recorded
7	recorded
8	recorded
9	recorded
10	recorded
11	recorded
12	recorded
13	recorded
14	recorded
15	recorded
16	recorded
17	recorded
18	recorded
19	recorded
20	recorded
21	recorded
22	recorded
23	recorded
24	recorded
25	recorded
26	recorded
27	recorded
28	recorded
29	recorded
30	recorded
31	recorded
32	recorded
33	recorded
34	recorded
35	recorded
36	recorded
37	recorded
38	recorded
39	recorded
40	recorded
\.
ALTER TABLE ONLY public.t_archive
    ADD CONSTRAINT t_archive_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.t_import
    ADD CONSTRAINT t_import_pkey PRIMARY KEY (id);
CREATE PUBLICATION ral_j0101c62c56cd9b0667a11d31e29da3052433_dd49e936a629 WITH (publish = 'insert, update, delete');
CREATE PUBLICATION ral_j0101d408878631af7ab516c52d73126b6091_0669e28d7e22 WITH (publish = 'insert, update, delete');
ALTER PUBLICATION ral_j0101c62c56cd9b0667a11d31e29da3052433_dd49e936a629 ADD TABLE ONLY public.t_archive;
ALTER PUBLICATION ral_j0101d408878631af7ab516c52d73126b6091_0669e28d7e22 ADD TABLE ONLY public.t_import;
SELECT pg_create_logical_replication_slot('ral_j0101c62c56cd9b0667a11d31e29da3052433_dd49e936a629', 'pgoutput');
SELECT pg_create_logical_replication_slot('ral_j0101d408878631af7ab516c52d73126b6091_0669e28d7e22', 'pgoutput');
