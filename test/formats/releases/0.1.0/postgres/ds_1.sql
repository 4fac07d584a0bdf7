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
CREATE SCHEMA ral_operator;
CREATE FUNCTION ral_operator.capture() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "DateStyle" TO 'ISO,MDY'
    SET "IntervalStyle" TO 'postgres'
    SET "TimeZone" TO 'UTC'
    SET extra_float_digits TO '3'
    SET bytea_output TO 'hex'
    SET lc_monetary TO 'C'
    AS $$
  DECLARE row_key text; was text; becomes text;
  BEGIN
    IF TG_OP = 'DELETE' AND TG_ARGV[2] <> '' THEN RAISE '%', TG_ARGV[2] USING ERRCODE = '0A000'; END IF;
    IF TG_OP = 'UPDATE' THEN
      EXECUTE TG_ARGV[1] INTO was USING OLD;
      EXECUTE TG_ARGV[1] INTO becomes USING NEW;
      IF was <> becomes THEN RAISE '%', TG_ARGV[3] USING ERRCODE = '0A000'; END IF;
    END IF;
    IF TG_OP = 'INSERT' THEN EXECUTE TG_ARGV[0] INTO row_key USING NEW; ELSE EXECUTE TG_ARGV[0] INTO row_key USING OLD; END IF;
    INSERT INTO ral_operator.undo (branch, relation, row_key, row_lock, layout, before_image, after_image)
    VALUES (current_setting('ral.branch'), TG_RELID, row_key,
            left(encode(sha256(convert_to(TG_RELID || row_key, 'UTF8')), 'hex'), 32),
            (SELECT string_agg(attnum || ':' || atttypid, ',' ORDER BY attnum) FROM pg_attribute
    WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped), OLD::text, NEW::text);
    RETURN NULL;
  END $$;
CREATE FUNCTION ral_operator.fence() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
  BEGIN
    IF pg_catalog.current_setting('ral_operator.passes_fence', true) = 'on' THEN RETURN NULL; END IF;
    RAISE read_only_sql_transaction USING SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME,
      MESSAGE = CASE TG_ARGV[0] WHEN 'stopped' THEN 'ral-operator: writing is stopped' ELSE 'ral-operator: table is on standby' END;
  END $$;
CREATE FUNCTION ral_operator.refuse_stale_write() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ BEGIN
    RAISE 'ral-operator: the encryption of this table has changed' USING ERRCODE = '25006',
      HINT = 'Write through a proxy that is up to date. To mend a row by hand, SET ral_operator.pass_guard = on.';
  END $$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.account_1 (
    id integer NOT NULL,
    balance bigint NOT NULL
);
CREATE TABLE public.by_both_0 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.by_both_1 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.by_boundary_1 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.by_hash_1 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.by_hash_3 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.by_mod_1 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.by_seconds_1 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.by_seconds_3 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.by_volume_1 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.by_volume_3 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.by_year_2023 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.by_year_2024 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.everywhere (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.t_archive_1 (
    id integer NOT NULL,
    note character varying(20)
);
CREATE TABLE public.t_card_1 (
    id integer NOT NULL,
    holder_cipher text,
    holder_cipher_ral_shadow text COLLATE pg_catalog."C",
    holder_ral_stamp text COLLATE pg_catalog."C"
);
CREATE TABLE public.t_import_1 (
    id integer NOT NULL,
    note character varying(20)
);
CREATE TABLE public.t_item_1 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.t_item_v2_1 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.t_order_1 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.t_order_v2_1 (
    id integer NOT NULL,
    name character varying(20),
    born date
);
CREATE TABLE public.t_ticket_1 (
    id integer NOT NULL,
    number integer NOT NULL,
    note text NOT NULL
);
CREATE SEQUENCE public.t_ticket_1_number_seq
    AS integer
    START WITH 1
    INCREMENT BY 2
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.t_ticket_1_number_seq OWNED BY public.t_ticket_1.number;
CREATE TABLE public.t_user_1 (
    id integer NOT NULL,
    gcm_cipher text,
    gcm_lookup text,
    aes_cipher text,
    aes_like text,
    aes_sha_cipher text,
    rc4_cipher text,
    rc4_lookup text,
    sm4_ecb_cipher text,
    sm4_ecb_lookup text,
    sm4_cbc_cipher text
);
CREATE TABLE ral_operator.chunks (
    job text NOT NULL,
    unit text NOT NULL,
    chunk integer NOT NULL,
    upper_key text,
    row_count bigint
);
CREATE TABLE ral_operator.claims (
    schema_name text NOT NULL,
    table_name text NOT NULL,
    job text NOT NULL,
    unit text NOT NULL,
    table_oid oid NOT NULL,
    made boolean NOT NULL
);
CREATE TABLE ral_operator.decider (
    format integer NOT NULL,
    mark text NOT NULL,
    compensations bigint NOT NULL
);
CREATE TABLE ral_operator.decisions (
    id text NOT NULL COLLATE pg_catalog."C",
    type text NOT NULL,
    sites text NOT NULL
);
CREATE TABLE ral_operator.encryption (
    database_name text NOT NULL,
    table_name text NOT NULL,
    format integer NOT NULL,
    revision bigint NOT NULL,
    state text NOT NULL
);
CREATE TABLE ral_operator.jobs (
    job text NOT NULL,
    unit text NOT NULL,
    format integer NOT NULL,
    epoch bigint NOT NULL,
    positions jsonb DEFAULT '{}'::jsonb NOT NULL,
    state json
);
CREATE TABLE ral_operator.placements (
    database_name text NOT NULL,
    table_name text NOT NULL,
    format integer NOT NULL,
    revision integer NOT NULL,
    layout json NOT NULL
);
CREATE TABLE ral_operator.undo (
    branch text NOT NULL COLLATE pg_catalog."C",
    change_number bigint NOT NULL,
    relation regclass NOT NULL,
    row_key text NOT NULL,
    row_lock text NOT NULL COLLATE pg_catalog."C",
    layout text NOT NULL,
    before_image text,
    after_image text
);
ALTER TABLE ral_operator.undo ALTER COLUMN change_number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME ral_operator.undo_change_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
ALTER TABLE ONLY public.t_ticket_1 ALTER COLUMN number SET DEFAULT nextval('public.t_ticket_1_number_seq'::regclass);
COPY public.account_1 (id, balance) FROM stdin;
1	100
3	110
\.
COPY public.by_both_0 (id, name, born) FROM stdin;
-7	Ann	2023-12-31
3	Zoë	2024-01-31
10	订单	2024-02-01
21	O Brien	2024-02-29
\.
COPY public.by_both_1 (id, name, born) FROM stdin;
0	ann	2024-01-01
2147483647	🙂	2024-03-31
\.
COPY public.by_boundary_1 (id, name, born) FROM stdin;
3	Zoë	2024-01-31
10	订单	2024-02-01
\.
COPY public.by_hash_1 (id, name, born) FROM stdin;
-7	Ann	2023-12-31
0	ann	2024-01-01
2147483647	🙂	2024-03-31
\.
COPY public.by_hash_3 (id, name, born) FROM stdin;
10	订单	2024-02-01
21	O Brien	2024-02-29
\.
COPY public.by_mod_1 (id, name, born) FROM stdin;
10	订单	2024-02-01
2147483647	🙂	2024-03-31
\.
COPY public.by_seconds_1 (id, name, born) FROM stdin;
-7	Ann	2023-12-31
0	ann	2024-01-01
\.
COPY public.by_seconds_3 (id, name, born) FROM stdin;
2147483647	🙂	2024-03-31
\.
COPY public.by_volume_1 (id, name, born) FROM stdin;
0	ann	2024-01-01
3	Zoë	2024-01-31
\.
COPY public.by_volume_3 (id, name, born) FROM stdin;
21	O Brien	2024-02-29
2147483647	🙂	2024-03-31
\.
COPY public.by_year_2023 (id, name, born) FROM stdin;
-7	Ann	2023-12-31
\.
COPY public.by_year_2024 (id, name, born) FROM stdin;
0	ann	2024-01-01
3	Zoë	2024-01-31
10	订单	2024-02-01
21	O Brien	2024-02-29
2147483647	🙂	2024-03-31
\.
COPY public.everywhere (id, name, born) FROM stdin;
-7	Ann	2023-12-31
0	ann	2024-01-01
3	Zoë	2024-01-31
10	订单	2024-02-01
21	O Brien	2024-02-29
2147483647	🙂	2024-03-31
\.
COPY public.t_archive_1 (id, note) FROM stdin;
1	recorded
3	recorded
5	recorded
7	recorded
9	recorded
11	recorded
13	recorded
15	recorded
17	recorded
19	recorded
21	recorded
23	recorded
25	recorded
27	recorded
29	recorded
31	recorded
33	recorded
35	recorded
37	recorded
39	recorded
\.
COPY public.t_card_1 (id, holder_cipher, holder_cipher_ral_shadow, holder_ral_stamp) FROM stdin;
-7	/NWPd2Yzx2vFkjOQih3hvw==	\N	\N
3	J7mDAahCxOJFPctqCkyJpQ==	\N	\N
21	CgJK3FoRU2iuFZtwjUd3Gw==	\N	\N
2147483647	rs8AyBZVw5RgXmepukaZBg==	\N	\N
\.
COPY public.t_import_1 (id, note) FROM stdin;
1	recorded
3	recorded
5	recorded
\.
COPY public.t_item_1 (id, name, born) FROM stdin;
-7	Ann	2023-12-31
3	Zoë	2024-01-31
21	O Brien	2024-02-29
2147483647	🙂	2024-03-31
\.
COPY public.t_item_v2_1 (id, name, born) FROM stdin;
-7	Ann	2023-12-31
2147483647	🙂	2024-03-31
10	订单	2024-02-01
\.
COPY public.t_order_1 (id, name, born) FROM stdin;
-7	Ann	2023-12-31
3	Zoë	2024-01-31
21	O Brien	2024-02-29
2147483647	🙂	2024-03-31
\.
COPY public.t_order_v2_1 (id, name, born) FROM stdin;
10	订单	2024-02-01
-7	Ann	2023-12-31
2147483647	🙂	2024-03-31
\.
COPY public.t_ticket_1 (id, number, note) FROM stdin;
1	2	
3	4	
\.
COPY public.t_user_1 (id, gcm_cipher, gcm_lookup, aes_cipher, aes_like, aes_sha_cipher, rc4_cipher, rc4_lookup, sm4_ecb_cipher, sm4_ecb_lookup, sm4_cbc_cipher) FROM stdin;
-7	AVav/kms8IKsPrV+5WjA6xNIW9wuqFNMJqPXlQupB8k=	4a52c05a34e1148eadf70f9936ce2ad787f4acddd15f8541be30f5c2d64af16f	/NWPd2Yzx2vFkjOQih3hvw==	@mm	fg2c6TSv/urlr/t4k5jXcw==	waFt	7bdb5450ba66e8b795580aa7b1ee1984	d933e3ee1f6d4faa7162e3739da576b6	c31e3031bf4e07c4476060b9edf330fa058255f6872e0510a8462124d4e38a0b	1128a81f657f7960e1f2f4bf699d80c8
3	AWymBSJcx0Se+GHaQh2KFWEDiwqi/p7Jt1NxUHB88UPb	33c97ab383dad7b03cd6748e342c4cf189bff3ab8b6a5cd7ad5cdb11a62cfbe4	J7mDAahCxOJFPctqCkyJpQ==	Ypl	yZmQTFV2QfHyrhappcb88w==	2qDATw==	6433f39cb1590b7a2995dc2de0f67d54	d646fe858e76a4a3114eee27586311f2	894651e2fab11c43e421874b58f33b2c88d71e8be90803c32dc46d81345f528c	0cda1ffac57fbedd48d5f827c789bde8
21	AUKb+PaXqhqjmwwrQgxu2FX7miX3dav3L5Pdsue+VGabB7p3	f7bc7a5802723643cc54530cfb8306699fc497a5ba6608aad8d15ad6ae443f8b	CgJK3FoRU2iuFZtwjUd3Gw==	P!Aqhdm	MITetPTt9IpjxEmI7DT9uw==	z+9BlpB2Aw==	7b45f3080bd26ec9d4b6cebaab4afb0f	5569bd1a448095a3c600fe8b22e5116b	2a994fc2e3fc58fb83423bfea15539bd63868b1f5e0168a3fc3cfe95d1dc6694	bea35891218683a86a561f727d8d2a56
2147483647	ASW3DXiUjBReo26tPgQIWvUPzvwRYMX7onbZim6GFtyP	35c1052541e6fa85f196b183d9b53cbe0fbb82f25c99469f7dbe2924f7de54db	rs8AyBZVw5RgXmepukaZBg==	嘼屁	ihpcIZM37k0Zenue//pntQ==	cFCaZg==	aee7d4f12230c477047cc918249bc566	bb26c20025deca66d4aeb41c39dcdd04	aa3df34c68cf68f0a3fc4885ae89dd02448b6b378ba8af7f818df11445ea3dbf	bf0cf403d1e41ad29866346f2f039178
\.
COPY ral_operator.chunks (job, unit, chunk, upper_key, row_count) FROM stdin;
j51016b007e7ddceee4c3dd4d3c8ec39fbe60	ds_1	1	\N	4
j51016b007e7ddceee4c3dd4d3c8ec39fbe60	ds_1	0	\N	2
j0101c62c56cd9b0667a11d31e29da3052433	ds_1	0	\N	40
j0101d408878631af7ab516c52d73126b6091	ds_1	0	6	5
\.
COPY ral_operator.claims (schema_name, table_name, job, unit, table_oid, made) FROM stdin;
public	t_item_1	j51016b007e7ddceee4c3dd4d3c8ec39fbe60	ds_1	16645	f
public	t_item_v2_1	j51016b007e7ddceee4c3dd4d3c8ec39fbe60	ds_1	16773	t
public	t_archive_1	j0101c62c56cd9b0667a11d31e29da3052433	ds_1	16815	t
public	t_import_1	j0101d408878631af7ab516c52d73126b6091	ds_1	16864	t
\.
COPY ral_operator.decider (format, mark, compensations) FROM stdin;
1	7d5be5b033b1020894170935ce959e2f	0
\.
COPY ral_operator.decisions (id, type, sites) FROM stdin;
\.
COPY ral_operator.encryption (database_name, table_name, format, revision, state) FROM stdin;
shop	t_user	1	2	{"revision":2,"columns":[{"name":"gcm","forms":[{"column":"gcm_cipher","algorithm":{"type":"AES_256_GCM","keysSecretRef":{"name":"ral-key-09c2b5fa1da83f608276","key":"keys-v1.json"}},"role":"Cipher","use":"Read"},{"column":"gcm_lookup","algorithm":{"type":"HMAC_SHA256","keysSecretRef":{"name":"ral-key-ed3c463a3a6c855b684b","key":"keys-v1.json"}},"role":"Assisted","use":"Read"}]},{"name":"aes","forms":[{"column":"aes_cipher","algorithm":{"type":"AES","keysSecretRef":{"name":"ral-key-edc8e5150d91b001676d","key":"keys-v1.json"}},"role":"Cipher","use":"Read"},{"column":"aes_like","algorithm":{"type":"CHAR_DIGEST_LIKE"},"role":"Like","use":"Read"}]},{"name":"aes_sha","forms":[{"column":"aes_sha_cipher","algorithm":{"type":"AES","properties":{"digest-algorithm-name":"SHA-256"},"keysSecretRef":{"name":"ral-key-edc8e5150d91b001676d","key":"keys-v1.json"}},"role":"Cipher","use":"Read"}]},{"name":"rc4","forms":[{"column":"rc4_cipher","algorithm":{"type":"RC4","keysSecretRef":{"name":"ral-key-a804cf6c30a35b5a47ba","key":"keys-v1.json"}},"role":"Cipher","use":"Read"},{"column":"rc4_lookup","algorithm":{"type":"MD5","keysSecretRef":{"name":"ral-key-e98605ee2d50ed7e803d","key":"keys-v1.json"}},"role":"Assisted","use":"Read"}]},{"name":"sm4_ecb","forms":[{"column":"sm4_ecb_cipher","algorithm":{"type":"SM4","properties":{"sm4-mode":"ECB"},"keysSecretRef":{"name":"ral-key-a90dfc2e4c0391486576","key":"keys-v1.json"}},"role":"Cipher","use":"Read"},{"column":"sm4_ecb_lookup","algorithm":{"type":"SM3","keysSecretRef":{"name":"ral-key-64b8a17a09d99a4d78ff","key":"keys-v1.json"}},"role":"Assisted","use":"Read"}]},{"name":"sm4_cbc","forms":[{"column":"sm4_cbc_cipher","algorithm":{"type":"SM4","properties":{"sm4-mode":"CBC"},"keysSecretRef":{"name":"ral-key-476c322f80912e161824","key":"keys-v1.json"}},"role":"Cipher","use":"Read"}]}],"complete":[],"parts":[{"unit":"ds_0","table":"t_user_0"},{"unit":"ds_1","table":"t_user_1"}],"retired":[],"keyChecks":{"ral-key-09c2b5fa1da83f608276":"03841bd12a71c096995ee431bf6be03718504d96350d6dbc06567b39c2a4126e","ral-key-ed3c463a3a6c855b684b":"15acb6aa572131cf0536638a1cb753e878ee1e072ca1ecd67f20d9db5a6bbd11","ral-key-edc8e5150d91b001676d":"b356ab8a85b7fc34e8a20cebba44e49a39ab98645446f80aa2483f6d8f63b8c4","ral-key-a804cf6c30a35b5a47ba":"920dc2e33615f8e1e6a3bfbb55b47d8e6436e81fe2c0873df50a68e073281978","ral-key-e98605ee2d50ed7e803d":"6f0b8ae9010d71076acc82769552f5bb3450c6f3953410daf9febc9a7257a852","ral-key-a90dfc2e4c0391486576":"c488433768340901c12b2b041d43622c1b3d3c3358e05e98d5b6217a159e369b","ral-key-64b8a17a09d99a4d78ff":"270156c54f28d13a822091b71004cada4b466a3c5dd150c044d49eef08ce3a66","ral-key-476c322f80912e161824":"f2c39344b74b9077270b83c4bb579cbeab0e0ea43c54e6327cadc9e0b1d7ee6b"},"accepted":"1980a43b1087079d7364da03f6a7cab2e69d30710c2d4dadc75169371e6813c8"}
shop	t_card	1	4	{"revision":4,"columns":[{"name":"holder","forms":[{"column":"holder_cipher","algorithm":{"type":"AES","keysSecretRef":{"name":"ral-key-daeac42253eba5aa3482","key":"keys-v1.json"}},"role":"Cipher","use":"Read"},{"column":"holder_cipher_ral_shadow","algorithm":{"type":"AES","keysSecretRef":{"name":"ral-key-0c6fc2b0cb79ab55cb13","key":"keys-v1.json"}},"role":"Cipher","use":"Write"},{"column":"holder_ral_stamp","role":"Stamp","use":"Write","algorithm":{"type":"STAMP","properties":{"revision":"4"}}}]}],"complete":[],"parts":[{"unit":"ds_0","table":"t_card_0"},{"unit":"ds_1","table":"t_card_1"}],"retired":[],"keyChecks":{"ral-key-daeac42253eba5aa3482":"45f3053968ed828b41a6479fa4773053e1a4b3902f11be8a3e7f929690d9aa9e","ral-key-0c6fc2b0cb79ab55cb13":"a0497f4b46bfd51a05470923d39a2d06cb223f1c2fb488d1480eaa0ceead754d"},"accepted":"c7616a0d9943b3e095fcb5b8d384767196e5337c383719f8879927ea72aca135","change":{"stage":"Writing","before":{"columns":[{"name":"holder","forms":[{"column":"holder_cipher","algorithm":{"type":"AES","keysSecretRef":{"name":"ral-key-daeac42253eba5aa3482","key":"keys-v1.json"}},"role":"Cipher","use":"Read"}]}],"complete":[]},"target":{"columns":[{"name":"holder","forms":[{"column":"holder_cipher","algorithm":{"type":"AES","keysSecretRef":{"name":"ral-key-0c6fc2b0cb79ab55cb13","key":"keys-v1.json"}},"role":"Cipher","use":"Read"}]}],"complete":[]},"sources":{"holder":{"column":"holder_cipher","algorithm":{"type":"AES","keysSecretRef":{"name":"ral-key-daeac42253eba5aa3482","key":"keys-v1.json"}},"role":"Cipher","use":"Read"}},"add":[{"name":"holder_cipher_ral_shadow","unicode":false},{"name":"holder_ral_stamp","unicode":false,"length":32}],"owner":"ef7294cb-8dd1-4277-9a35-21c71959b789"}}
\.
COPY ral_operator.jobs (job, unit, format, epoch, positions, state) FROM stdin;
enc576dc5355dbda8d58f08bd7f57206380	ds_1	1	1797750311140	{}	\N
j0101d408878631af7ab516c52d73126b6091	ds_1	1	1797750312445	{"ral_j0101d408878631af7ab516c52d73126b6091_0669e28d7e22": "40575152"}	\N
j0101c62c56cd9b0667a11d31e29da3052433	ds_1	1	1797750307792	{"ral_j0101c62c56cd9b0667a11d31e29da3052433_dd49e936a629": "40582328"}	\N
j51016b007e7ddceee4c3dd4d3c8ec39fbe60	ds_1	1	1797750306300	{"ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_ce34080538df_n3516342": "40493136", "ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_ce34080538df_n5837f7a": "40492592", "ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_ce34080538df_o3516342": "40471216", "ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_ce34080538df_o5837f7a": "40471416"}	\N
\.
COPY ral_operator.placements (database_name, table_name, format, revision, layout) FROM stdin;
shop	t_order	1	1	{"name":"t_order","type":"Sharded","nodes":[{"unit":"ds_0","table":"t_order_v2_0","alias":"t_order_0"},{"unit":"ds_1","table":"t_order_v2_1","alias":"t_order_1"},{"unit":"ds_0","table":"t_order_v2_2","alias":"t_order_2"}],"auto":{"column":"id","algorithm":{"type":"HASH_MOD","properties":{"sharding-count":"3"}}},"generation":2,"former":[{"placement":"9e498ea986c562c4","nodes":[{"unit":"ds_0","table":"t_order_0"},{"unit":"ds_1","table":"t_order_1"}],"job":"j510180269e772f0561a70c5d757e64e91f4f"}]}
shop	t_item	1	1	{"name":"t_item","type":"Sharded","nodes":[{"unit":"ds_0","table":"t_item_v2_0","alias":"t_item_0"},{"unit":"ds_1","table":"t_item_v2_1","alias":"t_item_1"},{"unit":"ds_0","table":"t_item_v2_2","alias":"t_item_2"}],"auto":{"column":"id","algorithm":{"type":"HASH_MOD","properties":{"sharding-count":"3"}}},"generation":2,"former":[{"placement":"2df6e6411c19f250","nodes":[{"unit":"ds_0","table":"t_item_0"},{"unit":"ds_1","table":"t_item_1"}],"job":"j51016b007e7ddceee4c3dd4d3c8ec39fbe60"}]}
\.
COPY ral_operator.undo (branch, change_number, relation, row_key, row_lock, layout, before_image, after_image) FROM stdin;
ral1.1a29244da2bd1f2810960a1.eab935557e3e.37243b2c8d31559f	2	public.account_1	(3)	8a680091b9d5c86ab85a7d0df4553833	1:23,2:20	(3,100)	(3,110)
\.
SELECT pg_catalog.setval('public.t_ticket_1_number_seq', 4, true);
SELECT pg_catalog.setval('ral_operator.undo_change_number_seq', 2, true);
ALTER TABLE ONLY public.account_1
    ADD CONSTRAINT account_1_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_both_0
    ADD CONSTRAINT by_both_0_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_both_1
    ADD CONSTRAINT by_both_1_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_boundary_1
    ADD CONSTRAINT by_boundary_1_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_hash_1
    ADD CONSTRAINT by_hash_1_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_hash_3
    ADD CONSTRAINT by_hash_3_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_mod_1
    ADD CONSTRAINT by_mod_1_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_seconds_1
    ADD CONSTRAINT by_seconds_1_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_seconds_3
    ADD CONSTRAINT by_seconds_3_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_volume_1
    ADD CONSTRAINT by_volume_1_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_volume_3
    ADD CONSTRAINT by_volume_3_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_year_2023
    ADD CONSTRAINT by_year_2023_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_year_2024
    ADD CONSTRAINT by_year_2024_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.everywhere
    ADD CONSTRAINT everywhere_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.t_archive_1
    ADD CONSTRAINT t_archive_pkey_t_archive_1 PRIMARY KEY (id);
ALTER TABLE ONLY public.t_card_1
    ADD CONSTRAINT t_card_1_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.t_item_1
    ADD CONSTRAINT t_item_1_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.t_item_v2_1
    ADD CONSTRAINT t_item_pkey_t_item_v2_1 PRIMARY KEY (id);
ALTER TABLE ONLY public.t_order_1
    ADD CONSTRAINT t_order_1_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.t_order_v2_1
    ADD CONSTRAINT t_order_pkey_t_order_v2_1 PRIMARY KEY (id);
ALTER TABLE ONLY public.t_ticket_1
    ADD CONSTRAINT t_ticket_1_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.t_user_1
    ADD CONSTRAINT t_user_1_pkey PRIMARY KEY (id);
ALTER TABLE ONLY ral_operator.chunks
    ADD CONSTRAINT chunks_pkey PRIMARY KEY (job, unit, chunk);
ALTER TABLE ONLY ral_operator.claims
    ADD CONSTRAINT claims_pkey PRIMARY KEY (schema_name, table_name);
ALTER TABLE ONLY ral_operator.decisions
    ADD CONSTRAINT decisions_pkey PRIMARY KEY (id);
ALTER TABLE ONLY ral_operator.encryption
    ADD CONSTRAINT encryption_pkey PRIMARY KEY (database_name, table_name);
ALTER TABLE ONLY ral_operator.jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (job, unit);
ALTER TABLE ONLY ral_operator.placements
    ADD CONSTRAINT placements_pkey PRIMARY KEY (database_name, table_name);
ALTER TABLE ONLY ral_operator.undo
    ADD CONSTRAINT undo_pkey PRIMARY KEY (branch, change_number);
CREATE INDEX undo_row_lock_idx ON ral_operator.undo USING btree (row_lock);
CREATE TRIGGER ral_operator_fence BEFORE INSERT OR DELETE OR UPDATE OR TRUNCATE ON public.t_item_1 FOR EACH STATEMENT EXECUTE FUNCTION ral_operator.fence('standby');
ALTER TABLE public.t_item_1 ENABLE ALWAYS TRIGGER ral_operator_fence;
CREATE TRIGGER ral_operator_fence BEFORE INSERT OR DELETE OR UPDATE OR TRUNCATE ON public.t_item_v2_1 FOR EACH STATEMENT WHEN (false) EXECUTE FUNCTION ral_operator.fence('open');
ALTER TABLE public.t_item_v2_1 ENABLE ALWAYS TRIGGER ral_operator_fence;
CREATE TRIGGER ral_operator_fence BEFORE INSERT OR DELETE OR UPDATE OR TRUNCATE ON public.t_order_1 FOR EACH STATEMENT EXECUTE FUNCTION ral_operator.fence('standby');
ALTER TABLE public.t_order_1 ENABLE ALWAYS TRIGGER ral_operator_fence;
CREATE TRIGGER ral_operator_guard_fc68ee8dea45_i AFTER INSERT ON public.t_card_1 FOR EACH ROW WHEN (((current_setting('ral_operator.pass_guard'::text, true) IS DISTINCT FROM 'on'::text) AND (((new.holder_cipher IS NOT NULL) OR (new.holder_cipher_ral_shadow IS NOT NULL)) AND (false OR (new.holder_cipher IS NOT NULL) OR (new.holder_cipher_ral_shadow IS NOT NULL)) AND (((new.holder_ral_stamp IS NOT NULL) AND ((split_part(new.holder_ral_stamp, ':'::text, 1))::bigint >= 4)) IS NOT TRUE)))) EXECUTE FUNCTION ral_operator.refuse_stale_write();
CREATE TRIGGER ral_operator_guard_fc68ee8dea45_u AFTER UPDATE OF holder_cipher, holder_cipher_ral_shadow ON public.t_card_1 FOR EACH ROW WHEN (((current_setting('ral_operator.pass_guard'::text, true) IS DISTINCT FROM 'on'::text) AND ((((new.holder_cipher COLLATE "C") IS DISTINCT FROM old.holder_cipher) OR ((new.holder_cipher_ral_shadow COLLATE "C") IS DISTINCT FROM old.holder_cipher_ral_shadow)) AND (false OR (new.holder_cipher IS NOT NULL) OR (new.holder_cipher_ral_shadow IS NOT NULL)) AND ((((new.holder_ral_stamp COLLATE "C") IS DISTINCT FROM old.holder_ral_stamp) AND ((split_part(new.holder_ral_stamp, ':'::text, 1))::bigint >= 4)) IS NOT TRUE)))) EXECUTE FUNCTION ral_operator.refuse_stale_write();
CREATE TRIGGER ral_operator_undo AFTER INSERT OR DELETE OR UPDATE ON public.account_1 FOR EACH ROW WHEN ((current_setting('ral.branch'::text, true) <> ''::text)) EXECUTE FUNCTION ral_operator.capture('SELECT ROW(($1).id)::text', 'SELECT ROW(($1).id)::text', '', 'a BASE transaction cannot undo a change of a primary key, or one that a foreign key cascades; use XA');
ALTER TABLE public.account_1 ENABLE ALWAYS TRIGGER ral_operator_undo;
ALTER TABLE ONLY ral_operator.chunks
    ADD CONSTRAINT chunks_job_unit_fkey FOREIGN KEY (job, unit) REFERENCES ral_operator.jobs(job, unit) ON DELETE CASCADE;
ALTER TABLE ONLY ral_operator.claims
    ADD CONSTRAINT claims_job_unit_fkey FOREIGN KEY (job, unit) REFERENCES ral_operator.jobs(job, unit) ON DELETE CASCADE;
CREATE PUBLICATION ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_ce34080538df_n5837f7a WITH (publish = 'insert, update, delete');
ALTER PUBLICATION ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_ce34080538df_n5837f7a ADD TABLE ONLY public.t_item_v2_1;
SELECT pg_create_logical_replication_slot('ral_j51016b007e7ddceee4c3dd4d3c8ec39fbe60_ce34080538df_n5837f7a', 'pgoutput');
