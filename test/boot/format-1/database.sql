-- A database of format 1, as pgx 1.0.0 wrote it from schemas.js beside this file (pg_dump --inserts --no-owner).
-- Every later release must open it, so never edit it or dump it again: a new format gets a new folder.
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

CREATE SCHEMA library;

CREATE TYPE library.state AS ENUM (
    'new',
    'worn'
);

CREATE FUNCTION library.pgx_adopt_xattrs(xattrs json, hash text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE
    AS $_$
BEGIN
  IF coalesce(json_typeof(xattrs), 'null') = 'null' THEN RETURN '{}'; END IF;
  IF json_typeof(xattrs) <> 'object' THEN RAISE data_exception; END IF;
  RETURN regexp_replace(xattrs::jsonb::text, '([{ ]")([$]+(date|binary|numberLong)": )', E'\\1$\\2', 'g');
EXCEPTION WHEN data_exception THEN
  RETURN "library".pgx_refuse_document(hash, NULL, 'has xattrs that are not an object, or hold a NUL. Mend that row with SQL');
END
$_$;

CREATE FUNCTION library.pgx_any_json(value anyelement) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  IF num_nulls(value) = 1 THEN RETURN 'null'; END IF;
  CASE pg_typeof(value)
    WHEN 'timestamptz'::regtype, 'timestamp'::regtype THEN RETURN "library".pgx_instant_json(extract(epoch FROM value));
    WHEN 'int8'::regtype, 'numeric'::regtype THEN RETURN "library".pgx_number_json(value);
    WHEN 'bytea'::regtype THEN RETURN "library".pgx_bytes_json(value);
    WHEN 'interval'::regtype THEN RETURN "library".pgx_interval_json(value);
    ELSE RETURN to_jsonb(value);
  END CASE;
END
$$;

CREATE FUNCTION library.pgx_any_json(value text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN RETURN coalesce(to_jsonb(value), 'null'); END
$$;

CREATE FUNCTION library.pgx_apply(root jsonb, steps jsonb, computed jsonb[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
  step jsonb;
  operand jsonb;
  keys text[];
BEGIN
  FOR i IN 0 .. jsonb_array_length(steps) - 1 LOOP
    step := steps -> i;
    operand := coalesce(step -> 'value', computed[(step ->> 'computed')::int]);
    -- A $rename whose source is absent.
    CONTINUE WHEN operand IS NULL AND step ->> 'op' = 'set';
    keys := '{}';
    FOR k IN 0 .. jsonb_array_length(step -> 'keys') - 1 LOOP keys := array_append(keys, step -> 'keys' ->> k); END LOOP;
    root := "library".pgx_change(root, keys, step, operand);
  END LOOP;
  RETURN root;
END
$_$;

CREATE FUNCTION library.pgx_arithmetic(op text, stored jsonb, operand jsonb, label text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  a numeric := "library".pgx_number(stored);
  b numeric := "library".pgx_number(operand);
  result numeric := CASE op WHEN 'inc' THEN a + b ELSE a * b END;
BEGIN
  IF result IS NULL THEN RETURN "library".pgx_refuse(label, format('cannot take $%s, which needs numbers', op), ''); END IF;
  IF a = trunc(a) AND b = trunc(b) THEN
    IF 'object' IN (jsonb_typeof(stored), jsonb_typeof(operand)) THEN RETURN jsonb_build_object('$numberLong', trunc(result)::text); END IF;
    IF abs(result) <= 9007199254740991 THEN RETURN to_jsonb(trunc(result)); END IF;
    IF greatest(abs(a), abs(b)) <= 9007199254740991 THEN RETURN "library".pgx_number_json(result); END IF;
  END IF;
  IF abs(result) > 1.7976931348623157e308 THEN RETURN "library".pgx_refuse(label, 'would become too large for a number', ''); END IF;
  IF abs(result) < 5e-324 THEN RETURN '0'; END IF;
  RETURN "library".pgx_text(CASE op WHEN 'inc' THEN a::float8 + b::float8 ELSE a::float8 * b::float8 END)::jsonb;
END
$_$;

CREATE FUNCTION library.pgx_bytes_json(value bytea) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  RETURN jsonb_build_object('$binary', jsonb_build_object('base64', replace(encode(value, 'base64'), E'\n', ''), 'subType', '00'));
END
$_$;

CREATE FUNCTION library.pgx_change(node jsonb, keys text[], step jsonb, operand jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
  op text := step ->> 'op';
  label text := step ->> 'label';
  missing boolean := node IS NULL OR node = 'null';
  removes boolean := op IN ('unset', 'pull', 'pop');
  kind text;
  child jsonb;
  slot int;
BEGIN
  IF cardinality(keys) = 0 THEN
    CASE
      WHEN op = 'set' THEN RETURN operand;
      WHEN op = 'unset' THEN RETURN NULL;
      WHEN op = 'merge' THEN RETURN "library".pgx_merge(node, operand);
      WHEN op IN ('inc', 'mul') THEN RETURN "library".pgx_arithmetic(op, CASE WHEN missing THEN '0' ELSE node END, operand, label);
      WHEN op IN ('min', 'max') THEN
        RETURN CASE WHEN missing OR "library".pgx_order(operand, node) = (CASE op WHEN 'min' THEN -1 ELSE 1 END) THEN operand ELSE node END;
      WHEN missing THEN RETURN CASE WHEN removes THEN node ELSE "library".pgx_change_list('[]', step, operand) END;
      WHEN jsonb_typeof(node) = 'array' THEN RETURN "library".pgx_change_list(node, step, operand);
      ELSE RETURN "library".pgx_refuse(label, format('cannot take $%s, which needs a list', op), '');
    END CASE;
  END IF;

  IF missing THEN
    IF removes THEN RETURN node; END IF;
    node := '{}';
  END IF;
  kind := "library".pgx_type(node);
  IF kind = 'object' THEN
    child := "library".pgx_change(node -> keys[1], keys[2:], step, operand);
    RETURN CASE WHEN child IS NULL THEN node - keys[1] ELSE node || jsonb_build_object(keys[1], child) END;
  END IF;
  IF kind = 'array' AND step ? 'moves' THEN RETURN "library".pgx_refuse(label, 'is inside a list, where $rename does not reach', ''); END IF;
  IF kind = 'array' AND keys[1] ~ '^(0|[1-9][0-9]{0,8})$' THEN
    slot := keys[1]::int;
    child := coalesce("library".pgx_change(node -> slot, keys[2:], step, operand), 'null');
    IF slot < jsonb_array_length(node) THEN RETURN jsonb_set(node, keys[1:1], child); END IF;
    IF removes THEN RETURN node; END IF;
    IF slot - jsonb_array_length(node) > 100000 THEN RETURN "library".pgx_refuse(label, 'is too far past the end of its list', ''); END IF;
    RETURN node || to_jsonb(array_append(array_fill('null'::jsonb, ARRAY[slot - jsonb_array_length(node)]), child));
  END IF;
  IF op = 'unset' THEN RETURN node; END IF;
  RETURN "library".pgx_refuse(label, CASE WHEN kind = 'array' THEN 'leads into a list; name the element by its position, as parts.0.qty'
    ELSE 'leads into a value that is not an object; replace that value instead' END, '');
END
$_$;

CREATE FUNCTION library.pgx_change_list(stored jsonb, step jsonb, operand jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  items jsonb[];
  cut int := (step ->> 'position')::int;
  keep int := (step ->> 'slice')::int;
BEGIN
  CASE step ->> 'op'
    WHEN 'pop' THEN RETURN stored - operand::int;
    WHEN 'pull' THEN
      RETURN to_jsonb(ARRAY(SELECT item FROM jsonb_array_elements(stored) WITH ORDINALITY AS list(item, n)
        WHERE n NOT IN (SELECT jsonb_array_elements(operand)::int) ORDER BY n));
    WHEN 'addToSet' THEN
      -- By key, since 5 and 5n are one value.
      RETURN stored || to_jsonb(ARRAY(SELECT item FROM (
        SELECT DISTINCT ON ("library".pgx_key(item)) item, n FROM jsonb_array_elements(stored || operand) WITH ORDINALITY AS list(item, n)
        ORDER BY "library".pgx_key(item), n) AS firsts WHERE n > jsonb_array_length(stored) ORDER BY n));
    ELSE
      IF cut IS NULL AND keep IS NULL THEN RETURN stored || operand; END IF;
      items := ARRAY(SELECT jsonb_array_elements(stored));
      cut := CASE WHEN cut < 0 THEN greatest(0, cardinality(items) + cut) ELSE least(cut, cardinality(items)) END;
      items := items[:cut] || ARRAY(SELECT jsonb_array_elements(operand)) || items[cut + 1:];
      RETURN to_jsonb(CASE WHEN keep IS NULL THEN items WHEN keep < 0 THEN items[cardinality(items) + keep + 1:] ELSE items[:keep] END);
  END CASE;
END
$$;

CREATE FUNCTION library.pgx_compare(items jsonb[], comparison text, operand jsonb) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  wanted jsonb := "library".pgx_key(operand);
  item jsonb;
  found_key jsonb;
  side int;
BEGIN
  FOREACH item IN ARRAY items LOOP
    found_key := "library".pgx_key(item);
    CONTINUE WHEN (found_key -> 0 = wanted -> 0) IS NOT TRUE;
    side := CASE WHEN jsonb_typeof(item) = 'array' THEN "library".pgx_order(item, operand) ELSE jsonb_cmp(found_key, wanted) END;
    IF (side < 0 AND comparison IN ('<', '<=')) OR (side > 0 AND comparison IN ('>', '>=')) OR (side = 0 AND comparison IN ('<=', '>=')) THEN RETURN true; END IF;
  END LOOP;
  RETURN false;
END
$$;

CREATE FUNCTION library.pgx_either(one jsonb, other jsonb, hash text, field text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE
    AS $$
BEGIN
  IF nullif(one, 'null') <> nullif(other, 'null') THEN
    RETURN "library".pgx_refuse_document(hash, field, 'has two different values for this field, and one would be lost. Choose between them with a map');
  END IF;
  RETURN coalesce(nullif(one, 'null'), other);
END
$$;

CREATE FUNCTION library.pgx_evaluate(subject anyelement, expression text, kind anycompatible) RETURNS anycompatible
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  EXECUTE 'SELECT ' || expression INTO kind USING subject;
  RETURN kind;
END
$$;

CREATE FUNCTION library.pgx_exact(value numeric, decimals integer, label text) RETURNS numeric
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF value <> round(value, decimals) THEN
    PERFORM "library".pgx_refuse(label, format('keeps %s decimals, and the result has more; to round it, set it with pgx.sql', decimals), '');
  END IF;
  RETURN value;
END
$$;

CREATE FUNCTION library.pgx_float_json(value anyelement) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    SET extra_float_digits TO '1'
    AS $$
BEGIN
  -- PostgreSQL spells a few large numbers longer than JavaScript does: 1e23 as 9.999999999999999e22.
  IF abs(value) BETWEEN 1e15 AND 1e300 THEN
    IF value::numeric::float8 = value THEN RETURN to_jsonb(value::numeric); END IF;
  END IF;
  RETURN to_jsonb(value);
END
$$;

CREATE FUNCTION library.pgx_format_date(value text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF value !~ '^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$' THEN RETURN false; END IF;
  -- The calendar repeats after 400 years, and PostgreSQL has no year 0.
  RETURN extract(day FROM make_date(left(value, 4)::int + 400, substr(value, 6, 2)::int, 1) + (right(value, 2)::int - 1)) = right(value, 2)::int;
END
$_$;

CREATE FUNCTION library.pgx_format_date_time(value text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  zone text[];
BEGIN
  IF NOT "library".pgx_format_date(left(value, 10))
    OR substr(value, 11) !~ '^[Tt ]([01][0-9]|2[0-3]):[0-5][0-9]:([0-5][0-9]|60)([.][0-9]+)?([Zz]|[-+]([01][0-9]|2[0-3])(:?[0-5][0-9])?)$'
  THEN RETURN false; END IF;
  IF substr(value, 18, 2) <> '60' THEN RETURN true; END IF;
  -- A leap second ends a day in UTC.
  zone := regexp_match(substr(value, 20), '([-+])([0-9]{2}):?([0-9]{2})?$');
  RETURN (substr(value, 12, 2)::int * 60 + substr(value, 15, 2)::int + 1
    - coalesce((zone[1] || '1')::int * (zone[2]::int * 60 + coalesce(zone[3]::int, 0)), 0)) % 1440 = 0;
END
$_$;

CREATE FUNCTION library.pgx_format_email(value text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT value ~ '^[-0-9A-Z^-~!#-''*+/=?]+([.][-0-9A-Z^-~!#-''*+/=?]+)*@[0-9A-Za-z]+(-+[0-9A-Za-z]+)*([.][0-9A-Za-z]+(-+[0-9A-Za-z]+)*)+$'
$_$;

CREATE FUNCTION library.pgx_format_ipv4(value text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT value || '.' ~ '^(([0-9]|[1-9][0-9]|1[0-9][0-9]|2[0-4][0-9]|25[0-5])[.]){4}$'
$_$;

CREATE FUNCTION library.pgx_format_ipv6(value text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  tail text := split_part(value, ':', -1);
  groups int;
BEGIN
  -- An IPv4 address at the end stands for two groups.
  IF "library".pgx_format_ipv4(tail) THEN value := left(value, -length(tail)) || '0:0'; END IF;
  IF value !~ '^([0-9A-Fa-f]{1,4}(:[0-9A-Fa-f]{1,4})*)?(::([0-9A-Fa-f]{1,4}(:[0-9A-Fa-f]{1,4})*)?)?$' THEN RETURN false; END IF;
  groups := cardinality(array_remove(string_to_array(value, ':'), ''));
  RETURN CASE WHEN strpos(value, '::') > 0 THEN groups < 8 ELSE groups = 8 END;
END
$_$;

CREATE FUNCTION library.pgx_format_uri(value text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  address text;
BEGIN
  IF strpos(value, '[') > 0 THEN
    address := substring(value FROM '^[^:]+://(?:[^/?#@]*@)?[[]([^]]*)[]](?::[0-9]*)?(?:[/?#]|$)');
    IF ("library".pgx_format_ipv6(address) OR address ~ '^[Vv][0-9A-Fa-f]+[.][-0-9A-Za-z._~!$&-,;=:]+$') IS NOT TRUE THEN RETURN false; END IF;
    value := overlay(value PLACING 'host' FROM strpos(value, '[') FOR length(address) + 2);
  END IF;
  RETURN value ~ '^[A-Za-z][-0-9A-Za-z+.]*:(?![?#]|$)([!$&-;=?-Z_a-z~]|%[0-9A-Fa-f]{2})*(#([!$&-;=?-Z_a-z~]|%[0-9A-Fa-f]{2})*)?$';
END
$_$;

CREATE FUNCTION library.pgx_format_uuid(value text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT value ~ '^(urn:uuid:)?[0-9A-Fa-f]{8}(-[0-9A-Fa-f]{4}){4}[0-9A-Fa-f]{8}$'
$_$;

CREATE FUNCTION library.pgx_from_text(spelled text, sample anyelement) RETURNS anyelement
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    SET "DateStyle" TO 'ISO, YMD'
    SET "IntervalStyle" TO 'postgres'
    SET "TimeZone" TO 'UTC'
    AS $$
BEGIN sample := spelled; RETURN sample; END
$$;

CREATE FUNCTION library.pgx_hash() RETURNS text
    LANGUAGE sql
    AS $$
  SELECT lpad(to_hex(floor(extract(epoch FROM clock_timestamp()) * 4096000)::int8), 14, '0')
    || translate(left(encode(sha256(uuid_send(gen_random_uuid())), 'base64'), 16),
         'ABCDEFGHIJKLMNOPQRSTUVWXYZwxyz+/', '0123456789abcdefghijklmnopqrstuv')
$$;

CREATE FUNCTION library.pgx_hex_float(hex text) RETURNS double precision
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  bits int8 := ('x' || regexp_replace(hex, repeat('(..)', 8), E'\\8\\7\\6\\5\\4\\3\\2\\1'))::bit(64)::int8;
  exponent int := (bits >> 52) & 2047;
BEGIN
  IF exponent = 2047 THEN RETURN 'NaN'; END IF;
  RETURN sign(bits::float8) * ((bits & 4503599627370495) + (least(exponent, 1)::int8 << 52)) * 2::float8 ^ -52 * 2::float8 ^ (greatest(exponent, 1) - 1023);
END
$$;

CREATE FUNCTION library.pgx_history_book_92719fe0() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    SET search_path TO 'library', 'library', 'pg_temp'
    AS $_$
DECLARE
  was jsonb := '{}';
  became jsonb := '{}';
  old_value jsonb;
  new_value jsonb;
  whole jsonb;
  unchanged text[];
  hashes text[];
  tagging boolean := coalesce(current_setting('pgx.tags', true), '') <> '';
BEGIN
  IF TG_OP = 'UPDATE' AND OLD."book_hash" = NEW."book_hash" THEN
    IF OLD."book_xattrs" IS DISTINCT FROM NEW."book_xattrs" THEN
      old_value := (CASE WHEN jsonb_typeof(OLD."book_xattrs") = 'object' THEN OLD."book_xattrs" - ARRAY['title', 'number', 'grams', 'price', 'state', 'added', 'tags', 'details', 'shelf', 'book_hash'] ELSE '{}' END);
      new_value := (CASE WHEN jsonb_typeof(NEW."book_xattrs") = 'object' THEN NEW."book_xattrs" - ARRAY['title', 'number', 'grams', 'price', 'state', 'added', 'tags', 'details', 'shelf', 'book_hash'] ELSE '{}' END);
      unchanged := ARRAY(SELECT key FROM jsonb_object_keys(old_value) AS key WHERE old_value -> key = new_value -> key);
      was := old_value - unchanged;
      became := new_value - unchanged;
    END IF;
    IF record_image_ne(ROW(OLD."title"), ROW(NEW."title")) THEN
      old_value := "library".pgx_json(OLD."title");
      new_value := "library".pgx_json(NEW."title");
      IF old_value::text IS DISTINCT FROM new_value::text THEN
        IF old_value IS NOT NULL THEN was := was || jsonb_build_object('title', old_value); END IF;
        IF new_value IS NOT NULL THEN became := became || jsonb_build_object('title', new_value); END IF;
      END IF;
    END IF;
    IF record_image_ne(ROW(OLD."number"), ROW(NEW."number")) THEN
      old_value := "library".pgx_json(OLD."number");
      new_value := "library".pgx_json(NEW."number");
      IF old_value::text IS DISTINCT FROM new_value::text THEN
        IF old_value IS NOT NULL THEN was := was || jsonb_build_object('number', old_value); END IF;
        IF new_value IS NOT NULL THEN became := became || jsonb_build_object('number', new_value); END IF;
      END IF;
    END IF;
    IF record_image_ne(ROW(OLD."grams"), ROW(NEW."grams")) THEN
      old_value := "library".pgx_json(OLD."grams");
      new_value := "library".pgx_json(NEW."grams");
      IF old_value::text IS DISTINCT FROM new_value::text THEN
        IF old_value IS NOT NULL THEN was := was || jsonb_build_object('grams', old_value); END IF;
        IF new_value IS NOT NULL THEN became := became || jsonb_build_object('grams', new_value); END IF;
      END IF;
    END IF;
    IF record_image_ne(ROW(OLD."price"), ROW(NEW."price")) THEN
      old_value := CASE WHEN scale(OLD."price") > 0 AND abs(OLD."price") > 9007199254740991 THEN to_jsonb(OLD."price"::text) ELSE "library".pgx_number_json(OLD."price") END;
      new_value := CASE WHEN scale(NEW."price") > 0 AND abs(NEW."price") > 9007199254740991 THEN to_jsonb(NEW."price"::text) ELSE "library".pgx_number_json(NEW."price") END;
      IF old_value::text IS DISTINCT FROM new_value::text THEN
        IF old_value IS NOT NULL THEN was := was || jsonb_build_object('price', old_value); END IF;
        IF new_value IS NOT NULL THEN became := became || jsonb_build_object('price', new_value); END IF;
      END IF;
    END IF;
    IF record_image_ne(ROW(OLD."state"), ROW(NEW."state")) THEN
      old_value := "library".pgx_json(OLD."state");
      new_value := "library".pgx_json(NEW."state");
      IF old_value::text IS DISTINCT FROM new_value::text THEN
        IF old_value IS NOT NULL THEN was := was || jsonb_build_object('state', old_value); END IF;
        IF new_value IS NOT NULL THEN became := became || jsonb_build_object('state', new_value); END IF;
      END IF;
    END IF;
    IF record_image_ne(ROW(OLD."added"), ROW(NEW."added")) THEN
      old_value := CASE WHEN (OLD."added" AT TIME ZONE 'UTC') >= '0001-01-01' AND (OLD."added" AT TIME ZONE 'UTC') < '10000-01-01' THEN jsonb_build_object('$date', to_char((OLD."added" AT TIME ZONE 'UTC'), 'YYYY-MM-DD"T"HH24:MI:SS.' || CASE WHEN (OLD."added" AT TIME ZONE 'UTC') = date_trunc('milliseconds', (OLD."added" AT TIME ZONE 'UTC')) THEN 'MS"Z"' ELSE 'US"Z"' END)) ELSE "library".pgx_instant_json(extract(epoch FROM OLD."added" AT TIME ZONE 'UTC')) END;
      new_value := CASE WHEN (NEW."added" AT TIME ZONE 'UTC') >= '0001-01-01' AND (NEW."added" AT TIME ZONE 'UTC') < '10000-01-01' THEN jsonb_build_object('$date', to_char((NEW."added" AT TIME ZONE 'UTC'), 'YYYY-MM-DD"T"HH24:MI:SS.' || CASE WHEN (NEW."added" AT TIME ZONE 'UTC') = date_trunc('milliseconds', (NEW."added" AT TIME ZONE 'UTC')) THEN 'MS"Z"' ELSE 'US"Z"' END)) ELSE "library".pgx_instant_json(extract(epoch FROM NEW."added" AT TIME ZONE 'UTC')) END;
      IF old_value::text IS DISTINCT FROM new_value::text THEN
        IF old_value IS NOT NULL THEN was := was || jsonb_build_object('added', old_value); END IF;
        IF new_value IS NOT NULL THEN became := became || jsonb_build_object('added', new_value); END IF;
      END IF;
    END IF;
    IF record_image_ne(ROW(OLD."tags"), ROW(NEW."tags")) THEN
      old_value := "library".pgx_json(OLD."tags");
      new_value := "library".pgx_json(NEW."tags");
      IF old_value::text IS DISTINCT FROM new_value::text THEN
        IF old_value IS NOT NULL THEN was := was || jsonb_build_object('tags', old_value); END IF;
        IF new_value IS NOT NULL THEN became := became || jsonb_build_object('tags', new_value); END IF;
      END IF;
    END IF;
    IF record_image_ne(ROW(OLD."details"), ROW(NEW."details")) THEN
      old_value := nullif(OLD."details", 'null');
      new_value := nullif(NEW."details", 'null');
      IF old_value IS DISTINCT FROM new_value THEN
        IF old_value IS NOT NULL THEN was := was || jsonb_build_object('details', old_value); END IF;
        IF new_value IS NOT NULL THEN became := became || jsonb_build_object('details', new_value); END IF;
      END IF;
    END IF;
    IF record_image_ne(ROW(OLD."shelf"), ROW(NEW."shelf")) THEN
      old_value := "library".pgx_json(OLD."shelf");
      new_value := "library".pgx_json(NEW."shelf");
      IF old_value::text IS DISTINCT FROM new_value::text THEN
        IF old_value IS NOT NULL THEN was := was || jsonb_build_object('shelf', old_value); END IF;
        IF new_value IS NOT NULL THEN became := became || jsonb_build_object('shelf', new_value); END IF;
      END IF;
    END IF;
    IF was <> '{}' OR became <> '{}' THEN
      -- After a purge there is nothing to build on. An older snapshot would miss that, but fails on the lock.
      IF current_setting('transaction_isolation') = 'read committed' THEN
        PERFORM FROM "library".pgx_commits c WHERE c.schema_name = 'book' AND c.hash = NEW."book_hash" ORDER BY c.id DESC LIMIT 1;
      ELSE
        PERFORM FROM "library".pgx_commits c WHERE c.schema_name = 'book' AND c.hash = NEW."book_hash" ORDER BY c.id DESC LIMIT 1 FOR KEY SHARE;
      END IF;
      IF NOT FOUND THEN whole := ((jsonb_build_object('title', "library".pgx_json(NEW."title"), 'number', "library".pgx_json(NEW."number"), 'grams', "library".pgx_json(NEW."grams"), 'price', CASE WHEN scale(NEW."price") > 0 AND abs(NEW."price") > 9007199254740991 THEN to_jsonb(NEW."price"::text) ELSE "library".pgx_number_json(NEW."price") END, 'state', "library".pgx_json(NEW."state"), 'added', CASE WHEN (NEW."added" AT TIME ZONE 'UTC') >= '0001-01-01' AND (NEW."added" AT TIME ZONE 'UTC') < '10000-01-01' THEN jsonb_build_object('$date', to_char((NEW."added" AT TIME ZONE 'UTC'), 'YYYY-MM-DD"T"HH24:MI:SS.' || CASE WHEN (NEW."added" AT TIME ZONE 'UTC') = date_trunc('milliseconds', (NEW."added" AT TIME ZONE 'UTC')) THEN 'MS"Z"' ELSE 'US"Z"' END)) ELSE "library".pgx_instant_json(extract(epoch FROM NEW."added" AT TIME ZONE 'UTC')) END, 'tags', "library".pgx_json(NEW."tags"), 'details', nullif(NEW."details", 'null'), 'shelf', "library".pgx_json(NEW."shelf")) - ARRAY[CASE WHEN num_nulls(NEW."title") = 1 THEN 'title' END, CASE WHEN num_nulls(NEW."number") = 1 THEN 'number' END, CASE WHEN num_nulls(NEW."grams") = 1 THEN 'grams' END, CASE WHEN num_nulls(NEW."price") = 1 THEN 'price' END, CASE WHEN num_nulls(NEW."state") = 1 THEN 'state' END, CASE WHEN num_nulls(NEW."added") = 1 THEN 'added' END, CASE WHEN num_nulls(NEW."tags") = 1 THEN 'tags' END, CASE WHEN num_nulls(nullif(NEW."details", 'null')) = 1 THEN 'details' END, CASE WHEN num_nulls(NEW."shelf") = 1 THEN 'shelf' END]) || (CASE WHEN jsonb_typeof(NEW."book_xattrs") = 'object' THEN NEW."book_xattrs" - ARRAY['title', 'number', 'grams', 'price', 'state', 'added', 'tags', 'details', 'shelf', 'book_hash'] ELSE '{}' END)); END IF;
      INSERT INTO "library".pgx_commits (schema_name, hash, operation, old_values, new_values, state)
      VALUES ('book', NEW."book_hash", 'update', was, became, whole);
      IF pg_trigger_depth() > 1 THEN PERFORM set_config('pgx.nested_write', 'on', true); END IF;
    END IF;
    IF tagging THEN hashes := ARRAY[NEW."book_hash"]; END IF;

  ELSIF TG_OP = 'INSERT' THEN
    INSERT INTO "library".pgx_commits (schema_name, hash, operation, new_values)
    SELECT 'book', t."book_hash", 'insert', ((jsonb_build_object('title', "library".pgx_json(t."title"), 'number', "library".pgx_json(t."number"), 'grams', "library".pgx_json(t."grams"), 'price', CASE WHEN scale(t."price") > 0 AND abs(t."price") > 9007199254740991 THEN to_jsonb(t."price"::text) ELSE "library".pgx_number_json(t."price") END, 'state', "library".pgx_json(t."state"), 'added', CASE WHEN (t."added" AT TIME ZONE 'UTC') >= '0001-01-01' AND (t."added" AT TIME ZONE 'UTC') < '10000-01-01' THEN jsonb_build_object('$date', to_char((t."added" AT TIME ZONE 'UTC'), 'YYYY-MM-DD"T"HH24:MI:SS.' || CASE WHEN (t."added" AT TIME ZONE 'UTC') = date_trunc('milliseconds', (t."added" AT TIME ZONE 'UTC')) THEN 'MS"Z"' ELSE 'US"Z"' END)) ELSE "library".pgx_instant_json(extract(epoch FROM t."added" AT TIME ZONE 'UTC')) END, 'tags', "library".pgx_json(t."tags"), 'details', nullif(t."details", 'null'), 'shelf', "library".pgx_json(t."shelf")) - ARRAY[CASE WHEN num_nulls(t."title") = 1 THEN 'title' END, CASE WHEN num_nulls(t."number") = 1 THEN 'number' END, CASE WHEN num_nulls(t."grams") = 1 THEN 'grams' END, CASE WHEN num_nulls(t."price") = 1 THEN 'price' END, CASE WHEN num_nulls(t."state") = 1 THEN 'state' END, CASE WHEN num_nulls(t."added") = 1 THEN 'added' END, CASE WHEN num_nulls(t."tags") = 1 THEN 'tags' END, CASE WHEN num_nulls(nullif(t."details", 'null')) = 1 THEN 'details' END, CASE WHEN num_nulls(t."shelf") = 1 THEN 'shelf' END]) || (CASE WHEN jsonb_typeof(t."book_xattrs") = 'object' THEN t."book_xattrs" - ARRAY['title', 'number', 'grams', 'price', 'state', 'added', 'tags', 'details', 'shelf', 'book_hash'] ELSE '{}' END)) FROM written t;
    IF current_setting('pgx.nested_write', true) = 'on' THEN
      PERFORM "library".pgx_history_reorder('book', ARRAY(SELECT t."book_hash" FROM written t));
    END IF;
    IF tagging THEN hashes := ARRAY(SELECT t."book_hash" FROM written t); END IF;

  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO "library".pgx_commits (schema_name, hash, operation, old_values)
    SELECT 'book', t."book_hash", 'erase', ((jsonb_build_object('title', "library".pgx_json(t."title"), 'number', "library".pgx_json(t."number"), 'grams', "library".pgx_json(t."grams"), 'price', CASE WHEN scale(t."price") > 0 AND abs(t."price") > 9007199254740991 THEN to_jsonb(t."price"::text) ELSE "library".pgx_number_json(t."price") END, 'state', "library".pgx_json(t."state"), 'added', CASE WHEN (t."added" AT TIME ZONE 'UTC') >= '0001-01-01' AND (t."added" AT TIME ZONE 'UTC') < '10000-01-01' THEN jsonb_build_object('$date', to_char((t."added" AT TIME ZONE 'UTC'), 'YYYY-MM-DD"T"HH24:MI:SS.' || CASE WHEN (t."added" AT TIME ZONE 'UTC') = date_trunc('milliseconds', (t."added" AT TIME ZONE 'UTC')) THEN 'MS"Z"' ELSE 'US"Z"' END)) ELSE "library".pgx_instant_json(extract(epoch FROM t."added" AT TIME ZONE 'UTC')) END, 'tags', "library".pgx_json(t."tags"), 'details', nullif(t."details", 'null'), 'shelf', "library".pgx_json(t."shelf")) - ARRAY[CASE WHEN num_nulls(t."title") = 1 THEN 'title' END, CASE WHEN num_nulls(t."number") = 1 THEN 'number' END, CASE WHEN num_nulls(t."grams") = 1 THEN 'grams' END, CASE WHEN num_nulls(t."price") = 1 THEN 'price' END, CASE WHEN num_nulls(t."state") = 1 THEN 'state' END, CASE WHEN num_nulls(t."added") = 1 THEN 'added' END, CASE WHEN num_nulls(t."tags") = 1 THEN 'tags' END, CASE WHEN num_nulls(nullif(t."details", 'null')) = 1 THEN 'details' END, CASE WHEN num_nulls(t."shelf") = 1 THEN 'shelf' END]) || (CASE WHEN jsonb_typeof(t."book_xattrs") = 'object' THEN t."book_xattrs" - ARRAY['title', 'number', 'grams', 'price', 'state', 'added', 'tags', 'details', 'shelf', 'book_hash'] ELSE '{}' END)) FROM written t;
    IF tagging THEN hashes := ARRAY(SELECT t."book_hash" FROM written t); END IF;

  ELSIF TG_OP = 'TRUNCATE' THEN
    INSERT INTO "library".pgx_commits (schema_name, hash, operation, old_values)
    SELECT 'book', t."book_hash", 'erase', ((jsonb_build_object('title', "library".pgx_json(t."title"), 'number', "library".pgx_json(t."number"), 'grams', "library".pgx_json(t."grams"), 'price', CASE WHEN scale(t."price") > 0 AND abs(t."price") > 9007199254740991 THEN to_jsonb(t."price"::text) ELSE "library".pgx_number_json(t."price") END, 'state', "library".pgx_json(t."state"), 'added', CASE WHEN (t."added" AT TIME ZONE 'UTC') >= '0001-01-01' AND (t."added" AT TIME ZONE 'UTC') < '10000-01-01' THEN jsonb_build_object('$date', to_char((t."added" AT TIME ZONE 'UTC'), 'YYYY-MM-DD"T"HH24:MI:SS.' || CASE WHEN (t."added" AT TIME ZONE 'UTC') = date_trunc('milliseconds', (t."added" AT TIME ZONE 'UTC')) THEN 'MS"Z"' ELSE 'US"Z"' END)) ELSE "library".pgx_instant_json(extract(epoch FROM t."added" AT TIME ZONE 'UTC')) END, 'tags', "library".pgx_json(t."tags"), 'details', nullif(t."details", 'null'), 'shelf', "library".pgx_json(t."shelf")) - ARRAY[CASE WHEN num_nulls(t."title") = 1 THEN 'title' END, CASE WHEN num_nulls(t."number") = 1 THEN 'number' END, CASE WHEN num_nulls(t."grams") = 1 THEN 'grams' END, CASE WHEN num_nulls(t."price") = 1 THEN 'price' END, CASE WHEN num_nulls(t."state") = 1 THEN 'state' END, CASE WHEN num_nulls(t."added") = 1 THEN 'added' END, CASE WHEN num_nulls(t."tags") = 1 THEN 'tags' END, CASE WHEN num_nulls(nullif(t."details", 'null')) = 1 THEN 'details' END, CASE WHEN num_nulls(t."shelf") = 1 THEN 'shelf' END]) || (CASE WHEN jsonb_typeof(t."book_xattrs") = 'object' THEN t."book_xattrs" - ARRAY['title', 'number', 'grams', 'price', 'state', 'added', 'tags', 'details', 'shelf', 'book_hash'] ELSE '{}' END)) FROM "library"."books" t;
    IF tagging THEN hashes := ARRAY(SELECT t."book_hash" FROM "library"."books" t); END IF;

  -- Plain SQL has changed the hash.
  ELSE
    INSERT INTO "library".pgx_commits (schema_name, hash, operation, old_values, new_values)
    VALUES ('book', OLD."book_hash", 'erase', ((jsonb_build_object('title', "library".pgx_json(OLD."title"), 'number', "library".pgx_json(OLD."number"), 'grams', "library".pgx_json(OLD."grams"), 'price', CASE WHEN scale(OLD."price") > 0 AND abs(OLD."price") > 9007199254740991 THEN to_jsonb(OLD."price"::text) ELSE "library".pgx_number_json(OLD."price") END, 'state', "library".pgx_json(OLD."state"), 'added', CASE WHEN (OLD."added" AT TIME ZONE 'UTC') >= '0001-01-01' AND (OLD."added" AT TIME ZONE 'UTC') < '10000-01-01' THEN jsonb_build_object('$date', to_char((OLD."added" AT TIME ZONE 'UTC'), 'YYYY-MM-DD"T"HH24:MI:SS.' || CASE WHEN (OLD."added" AT TIME ZONE 'UTC') = date_trunc('milliseconds', (OLD."added" AT TIME ZONE 'UTC')) THEN 'MS"Z"' ELSE 'US"Z"' END)) ELSE "library".pgx_instant_json(extract(epoch FROM OLD."added" AT TIME ZONE 'UTC')) END, 'tags', "library".pgx_json(OLD."tags"), 'details', nullif(OLD."details", 'null'), 'shelf', "library".pgx_json(OLD."shelf")) - ARRAY[CASE WHEN num_nulls(OLD."title") = 1 THEN 'title' END, CASE WHEN num_nulls(OLD."number") = 1 THEN 'number' END, CASE WHEN num_nulls(OLD."grams") = 1 THEN 'grams' END, CASE WHEN num_nulls(OLD."price") = 1 THEN 'price' END, CASE WHEN num_nulls(OLD."state") = 1 THEN 'state' END, CASE WHEN num_nulls(OLD."added") = 1 THEN 'added' END, CASE WHEN num_nulls(OLD."tags") = 1 THEN 'tags' END, CASE WHEN num_nulls(nullif(OLD."details", 'null')) = 1 THEN 'details' END, CASE WHEN num_nulls(OLD."shelf") = 1 THEN 'shelf' END]) || (CASE WHEN jsonb_typeof(OLD."book_xattrs") = 'object' THEN OLD."book_xattrs" - ARRAY['title', 'number', 'grams', 'price', 'state', 'added', 'tags', 'details', 'shelf', 'book_hash'] ELSE '{}' END)), '{}'), ('book', NEW."book_hash", 'insert', '{}', ((jsonb_build_object('title', "library".pgx_json(NEW."title"), 'number', "library".pgx_json(NEW."number"), 'grams', "library".pgx_json(NEW."grams"), 'price', CASE WHEN scale(NEW."price") > 0 AND abs(NEW."price") > 9007199254740991 THEN to_jsonb(NEW."price"::text) ELSE "library".pgx_number_json(NEW."price") END, 'state', "library".pgx_json(NEW."state"), 'added', CASE WHEN (NEW."added" AT TIME ZONE 'UTC') >= '0001-01-01' AND (NEW."added" AT TIME ZONE 'UTC') < '10000-01-01' THEN jsonb_build_object('$date', to_char((NEW."added" AT TIME ZONE 'UTC'), 'YYYY-MM-DD"T"HH24:MI:SS.' || CASE WHEN (NEW."added" AT TIME ZONE 'UTC') = date_trunc('milliseconds', (NEW."added" AT TIME ZONE 'UTC')) THEN 'MS"Z"' ELSE 'US"Z"' END)) ELSE "library".pgx_instant_json(extract(epoch FROM NEW."added" AT TIME ZONE 'UTC')) END, 'tags', "library".pgx_json(NEW."tags"), 'details', nullif(NEW."details", 'null'), 'shelf', "library".pgx_json(NEW."shelf")) - ARRAY[CASE WHEN num_nulls(NEW."title") = 1 THEN 'title' END, CASE WHEN num_nulls(NEW."number") = 1 THEN 'number' END, CASE WHEN num_nulls(NEW."grams") = 1 THEN 'grams' END, CASE WHEN num_nulls(NEW."price") = 1 THEN 'price' END, CASE WHEN num_nulls(NEW."state") = 1 THEN 'state' END, CASE WHEN num_nulls(NEW."added") = 1 THEN 'added' END, CASE WHEN num_nulls(NEW."tags") = 1 THEN 'tags' END, CASE WHEN num_nulls(nullif(NEW."details", 'null')) = 1 THEN 'details' END, CASE WHEN num_nulls(NEW."shelf") = 1 THEN 'shelf' END]) || (CASE WHEN jsonb_typeof(NEW."book_xattrs") = 'object' THEN NEW."book_xattrs" - ARRAY['title', 'number', 'grams', 'price', 'state', 'added', 'tags', 'details', 'shelf', 'book_hash'] ELSE '{}' END)));
    hashes := ARRAY[OLD."book_hash", NEW."book_hash"];
  END IF;

  IF tagging THEN PERFORM "library".pgx_history_tag('book', hashes); END IF;
  RETURN NULL;
END
$_$;

CREATE FUNCTION library.pgx_history_catch_up(of_schema text, documents text, written boolean, conversions jsonb) RETURNS void
    LANGUAGE plpgsql
    SET jit TO 'off'
    AS $$
DECLARE
  alive text := format(
    'SELECT hash, id FROM (SELECT DISTINCT ON (hash) hash, id, operation FROM %s WHERE schema_name = %L ORDER BY hash DESC, id DESC) heads
     WHERE operation <> ''erase''', pg_typeof(NULL::"library".pgx_commits), of_schema);
  entry record;
  recorded jsonb;
  was jsonb;
  became jsonb;
  field text;
BEGIN
  FOR entry IN EXECUTE format(
    'SELECT coalesce(a.hash, d.hash) AS hash, a.id, d.fields FROM (%s) a FULL JOIN (%s) d(hash, fields) ON a.hash = d.hash', alive, documents)
  LOOP
    IF entry.id IS NULL THEN
      INSERT INTO "library".pgx_commits (schema_name, hash, operation, new_values) VALUES (of_schema, entry.hash, 'insert', entry.fields);
      CONTINUE;
    END IF;
    recorded := "library".pgx_history_state(of_schema, entry.hash, entry.id);
    IF entry.fields IS NULL THEN
      INSERT INTO "library".pgx_commits (schema_name, hash, operation, old_values) VALUES (of_schema, entry.hash, 'erase', recorded);
      CONTINUE;
    END IF;
    CONTINUE WHEN recorded::text = entry.fields::text;

    was := CASE WHEN written THEN "library".pgx_history_minus(recorded, entry.fields) ELSE '{}' END;
    became := CASE WHEN written THEN "library".pgx_history_minus(entry.fields, recorded) ELSE '{}' END;
    FOR field IN SELECT key FROM jsonb_object_keys(was) AS key WHERE conversions ? key LOOP
      IF (CASE WHEN was -> field = 'null' THEN NOT became ? field
          ELSE ("library".pgx_history_convert(conversions ->> field, jsonb_build_array(was -> field)))[1]::jsonb = became -> field END) THEN
        was := was - field;
        became := became - field;
      END IF;
    END LOOP;

    IF was = '{}' AND became = '{}' THEN
      UPDATE "library".pgx_commits c SET state = entry.fields WHERE c.schema_name = of_schema AND c.hash = entry.hash AND c.id = entry.id;
    ELSE
      INSERT INTO "library".pgx_commits (schema_name, hash, operation, old_values, new_values, state)
      VALUES (of_schema, entry.hash, 'update', was, became,
        nullif(entry.fields, (recorded - ARRAY(SELECT jsonb_object_keys(was))) || became));
    END IF;
  END LOOP;
END
$$;

CREATE FUNCTION library.pgx_history_changed(mine jsonb, theirs jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT
    AS $$
BEGIN
  RETURN (SELECT coalesce(jsonb_object_agg(key, value), '{}') FROM jsonb_each(mine) WHERE value::text IS DISTINCT FROM (theirs -> key)::text);
END
$$;

CREATE FUNCTION library.pgx_history_convert(expression text, items jsonb) RETURNS text[]
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  converted text[];
BEGIN
  EXECUTE format('SELECT ARRAY(SELECT (%s)::text FROM jsonb_array_elements($1) WITH ORDINALITY AS recorded(value, place) ORDER BY place)', expression)
    INTO converted USING items;
  RETURN converted;
EXCEPTION WHEN data_exception OR integrity_constraint_violation OR syntax_error OR feature_not_supported OR internal_error OR SQLSTATE 'PX001' THEN
  IF jsonb_array_length(items) = 1 THEN RETURN '{NULL}'; END IF;
  RETURN ARRAY(
    SELECT ("library".pgx_history_convert(expression, jsonb_build_array(value)))[1]
    FROM jsonb_array_elements(items) WITH ORDINALITY AS recorded(value, place) ORDER BY place);
END
$_$;

CREATE FUNCTION library.pgx_history_document(of_schema text, of_hash text, ids bigint[]) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF cardinality(ids) = 0 THEN RAISE no_data_found USING MESSAGE = 'the history of this document has no such ref'; END IF;
  IF cardinality(ids) > 1 THEN RAISE too_many_rows USING MESSAGE = 'several oids start with this prefix; give more of it'; END IF;
  RETURN "library".pgx_history_state(of_schema, of_hash, ids[1]) || jsonb_build_object(of_schema || '_hash', of_hash);
END
$$;

CREATE FUNCTION library.pgx_history_find(of_schema text, of_hash text, ref text) RETURNS bigint[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    AS $_$
DECLARE
  parts text[] := regexp_match(ref, '^(.+)~([0-9]{0,15})$');
  ids bigint[] := ARRAY(SELECT t.id FROM "library".pgx_tags t WHERE t.schema_name = of_schema AND t.hash = of_hash AND t.tag = ref);
BEGIN
  IF cardinality(ids) > 0 THEN RETURN ids; END IF;
  IF ref IN ('HEAD', 'main') THEN
    RETURN ARRAY(SELECT c.id FROM "library".pgx_commits c WHERE c.schema_name = of_schema AND c.hash = of_hash ORDER BY c.id DESC LIMIT 1);
  END IF;
  IF ref ~ '^[0-9a-fA-F]{4,40}$' THEN
    RETURN ARRAY(
      SELECT c.id FROM "library".pgx_commits c
      WHERE c.schema_name = of_schema AND c.hash = of_hash AND starts_with("library".pgx_history_oid(c.hash, c.id), lower(ref)) LIMIT 2);
  END IF;
  IF parts IS NULL OR length(ref) > 300 THEN RETURN '{}'; END IF;
  ids := "library".pgx_history_find(of_schema, of_hash, parts[1]);
  IF cardinality(ids) <> 1 THEN RETURN ids; END IF;
  RETURN ARRAY(
    SELECT c.id FROM "library".pgx_commits c WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.id <= ids[1]
    ORDER BY c.id DESC OFFSET coalesce(nullif(parts[2], '')::bigint, 1) LIMIT 1);
END
$_$;

CREATE FUNCTION library.pgx_history_find(of_schema text, of_hash text, ref timestamp with time zone) RETURNS bigint[]
    LANGUAGE sql STABLE
    SET enable_seqscan TO 'off'
    AS $$
  SELECT ARRAY(
    SELECT id FROM (
      SELECT c.id, c.operation FROM "library".pgx_commits c
      WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.committed_at <= ref ORDER BY c.id DESC LIMIT 1
    ) latest WHERE operation <> 'erase')
$$;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE library.pgx_commits (
    id bigint NOT NULL,
    committed_at timestamp with time zone DEFAULT date_trunc('milliseconds'::text, clock_timestamp()) NOT NULL,
    schema_name text NOT NULL COLLATE pg_catalog."C",
    hash text NOT NULL COLLATE pg_catalog."C",
    operation text NOT NULL,
    message text DEFAULT COALESCE(current_setting('pgx.message'::text, true), ''::text) NOT NULL,
    author_name text DEFAULT COALESCE(NULLIF(current_setting('pgx.author_name'::text, true), ''::text), NULLIF(current_setting('role'::text), 'none'::text), (SESSION_USER)::text) NOT NULL,
    author_email text DEFAULT COALESCE(current_setting('pgx.author_email'::text, true), ''::text) NOT NULL,
    old_values jsonb DEFAULT '{}'::jsonb NOT NULL,
    new_values jsonb DEFAULT '{}'::jsonb NOT NULL,
    state jsonb
);

CREATE FUNCTION library.pgx_history_latest(of_schema text, of_hash text, depth bigint, from_id bigint) RETURNS SETOF library.pgx_commits
    LANGUAGE sql STABLE ROWS 20
    SET enable_seqscan TO 'off'
    SET enable_sort TO 'off'
    AS $$
  SELECT * FROM "library".pgx_commits c
  WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.id <= coalesce(from_id, 9223372036854775807) ORDER BY c.id DESC LIMIT depth
$$;

CREATE FUNCTION library.pgx_history_minus(mine jsonb, theirs jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  RETURN (SELECT coalesce(jsonb_object_agg(key, value), '{}') FROM jsonb_each(mine) WHERE value IS DISTINCT FROM theirs -> key);
END
$$;

CREATE FUNCTION library.pgx_history_oid(hash text, id bigint) RETURNS text
    LANGUAGE sql STABLE PARALLEL SAFE
    AS $$
  SELECT left(encode(sha256(int8send(id) || convert_to(hash, 'UTF8')), 'hex'), 40)
$$;

CREATE FUNCTION library.pgx_history_pin_path(recorder regprocedure, recorded regclass) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  EXECUTE format('ALTER FUNCTION %s SET search_path = %s, pg_temp', recorder, (
    SELECT string_agg(space::regnamespace::text, ', ' ORDER BY rank) FROM (
      SELECT pronamespace, 1 FROM pg_proc WHERE oid = recorder
      UNION
      SELECT unnest(ARRAY[own.typnamespace, base.typnamespace]), 2
      FROM pg_attribute JOIN pg_type own ON own.oid = atttypid LEFT JOIN pg_type base ON base.oid = own.typbasetype
      WHERE attrelid = recorded
    ) AS spaces(space, rank) WHERE space <> 'pg_catalog'::regnamespace));
END
$$;

CREATE FUNCTION library.pgx_history_rename_fields(of_schema text, renames jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  names text[] := ARRAY(SELECT unnest(ARRAY[key, value]) FROM jsonb_each_text(renames));
  entry record;
  last_hash text;
  held jsonb;
  was jsonb;
  became jsonb;
BEGIN
  FOR entry IN
    SELECT c.hash, c.id, c.operation, "library".pgx_pick(c.old_values, names) AS old_values,
      "library".pgx_pick(c.new_values, names) AS new_values, "library".pgx_pick(c.state, names) AS state
    FROM "library".pgx_commits c
    WHERE c.schema_name = of_schema AND (c.old_values ?| names OR c.new_values ?| names OR c.state IS NOT NULL OR c.operation <> 'update')
    ORDER BY c.hash, c.id
  LOOP
    IF entry.hash IS DISTINCT FROM last_hash OR entry.operation <> 'update' THEN held := '{}'; END IF;
    last_hash := entry.hash;
    was := held || entry.old_values;
    became := (was - ARRAY(SELECT jsonb_object_keys(entry.old_values))) || entry.new_values;
    held := coalesce(entry.state, became);
    CONTINUE WHEN was = '{}' AND became = '{}' AND held = '{}';
    was := "library".pgx_history_renamed(was, renames);
    became := "library".pgx_history_renamed(became, renames);
    UPDATE "library".pgx_commits c SET
      old_values = (c.old_values - names) || "library".pgx_history_changed(was, became),
      new_values = (c.new_values - names) || "library".pgx_history_changed(became, was),
      state = "library".pgx_history_renamed(c.state, renames)
    WHERE c.schema_name = of_schema AND c.hash = entry.hash AND c.id = entry.id;
  END LOOP;
END
$$;

CREATE FUNCTION library.pgx_history_renamed(fields jsonb, renames jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT
    AS $$
DECLARE
  kept jsonb := fields - ARRAY(SELECT jsonb_object_keys(renames));
  moved jsonb := '{}';
  former text;
  latter text;
BEGIN
  FOR former, latter IN SELECT key, value FROM jsonb_each_text(renames) WHERE fields ? key LOOP
    IF kept ? latter THEN moved := jsonb_build_object(former, kept -> latter) || moved; END IF;
    moved := moved || jsonb_build_object(latter, fields -> former);
  END LOOP;
  RETURN kept || moved;
END
$$;

CREATE FUNCTION library.pgx_history_reorder(of_schema text, hashes text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  early record;
BEGIN
  FOR early IN
    SELECT c.hash, c.id FROM "library".pgx_commits c
    WHERE c.schema_name = of_schema AND c.hash = ANY (hashes) AND c.operation = 'update'
      AND c.committed_at >= date_trunc('milliseconds', statement_timestamp())
      AND NOT EXISTS (
        SELECT FROM "library".pgx_commits later
        WHERE later.schema_name = of_schema AND later.hash = c.hash AND later.id > c.id AND later.operation = 'erase')
    ORDER BY c.id
  LOOP
    UPDATE "library".pgx_commits c SET id = DEFAULT, committed_at = DEFAULT
    WHERE c.schema_name = of_schema AND c.hash = early.hash AND c.id = early.id;
  END LOOP;
END
$$;

CREATE FUNCTION library.pgx_history_state(of_schema text, of_hash text, at_id bigint) RETURNS jsonb
    LANGUAGE plpgsql STABLE STRICT
    SET enable_seqscan TO 'off'
    AS $$
DECLARE
  base_id bigint;
  base jsonb;
BEGIN
  SELECT c.id, coalesce(c.state, CASE c.operation WHEN 'erase' THEN c.old_values ELSE c.new_values END) INTO base_id, base
  FROM "library".pgx_commits c
  WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.id <= at_id AND (c.state IS NOT NULL OR c.operation <> 'update')
  ORDER BY c.id DESC LIMIT 1;
  IF base_id IS NULL OR base_id = at_id THEN RETURN base; END IF;
  RETURN (
    SELECT (base - coalesce(array_agg(key), '{}')) || coalesce(jsonb_object_agg(key, value) FILTER (WHERE value IS NOT NULL), '{}')
    FROM (
      SELECT DISTINCT ON (key COLLATE "C") key, c.new_values -> key AS value
      FROM "library".pgx_commits c, jsonb_object_keys(c.old_values || c.new_values) AS key
      WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.id > base_id AND c.id <= at_id
      ORDER BY key COLLATE "C", c.id DESC
    ) latest);
END
$$;

CREATE FUNCTION library.pgx_history_tag(of_schema text, hashes text[]) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  setting text := btrim(current_setting('pgx.tags', true));
  tags text[] := CASE WHEN setting LIKE '[%' THEN ARRAY(SELECT jsonb_array_elements_text(setting::jsonb))
    ELSE array_remove(regexp_split_to_array(setting, '\s*,\s*'), '') END;
BEGIN
  IF EXISTS (SELECT FROM unnest(tags) AS tag WHERE tag IS NULL OR length(tag) > 255 OR tag ~ '^(|(HEAD|main)(~[0-9]*)*|[0-9a-f]{40})$') THEN
    RAISE invalid_parameter_value USING MESSAGE = 'pgx.tags: a tag has 1 to 255 characters, and is not HEAD, main or an oid';
  END IF;
  INSERT INTO "library".pgx_tags (schema_name, hash, tag, id)
  SELECT DISTINCT of_schema, head.hash, given.tag, head.id
  FROM unnest(hashes) AS written(hash), unnest(tags) AS given(tag), LATERAL (
    SELECT c.hash, c.id FROM "library".pgx_commits c WHERE c.schema_name = of_schema AND c.hash = written.hash ORDER BY c.id DESC LIMIT 1) head
  ON CONFLICT (schema_name, hash, tag) DO UPDATE SET id = excluded.id;
END
$_$;

CREATE FUNCTION library.pgx_history_tags(schema_name text, hash text, id bigint) RETURNS text[]
    LANGUAGE plpgsql STABLE
    AS $_$
BEGIN
  RETURN ARRAY(SELECT t.tag FROM "library".pgx_tags t WHERE t.schema_name = $1 AND t.hash = $2 AND t.id = $3 ORDER BY t.tag);
END
$_$;

CREATE FUNCTION library.pgx_index_key(root jsonb, path text[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  step text;
BEGIN
  FOREACH step IN ARRAY path LOOP
    EXIT WHEN jsonb_typeof(root) = 'array';
    root := root -> step;
  END LOOP;
  RETURN CASE WHEN jsonb_typeof(root) = 'array' THEN '[0]' ELSE "library".pgx_key(root) END;
END
$$;

CREATE FUNCTION library.pgx_instant(value date) RETURNS timestamp with time zone
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT value::timestamp AT TIME ZONE 'UTC'
$$;

CREATE FUNCTION library.pgx_instant(value timestamp without time zone) RETURNS timestamp with time zone
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT date_trunc('milliseconds', value) AT TIME ZONE 'UTC'
$$;

CREATE FUNCTION library.pgx_instant(value timestamp with time zone) RETURNS timestamp with time zone
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT date_trunc('milliseconds', value AT TIME ZONE 'UTC') AT TIME ZONE 'UTC'
$$;

CREATE FUNCTION library.pgx_instant_json(seconds numeric) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  millis numeric := floor(seconds * 1000);
  micros numeric := (seconds * 1000 - millis) * 1000;
  instant timestamp;
BEGIN
  IF seconds IN ('Infinity', '-Infinity') THEN RETURN to_jsonb(lower(seconds::text)); END IF;
  instant := timestamp 'epoch' + make_interval(days => div(seconds, 86400)::int, secs => mod(seconds, 86400)::float8);
  IF millis NOT BETWEEN -62167219200000 AND 253402300799999 THEN
    -- This spelling has no room for microseconds, nor a Date for the last years, so those are kept as text.
    IF micros <> 0 OR millis > 8.64e15 THEN RETURN to_jsonb(instant); END IF;
    RETURN jsonb_build_object('$date', jsonb_build_object('$numberLong', millis::text));
  END IF;
  -- ISO 8601's year 0 is PostgreSQL's 1 BC.
  RETURN jsonb_build_object('$date', to_char(instant,
    CASE WHEN millis < -62135596800000 THEN '"0000"' ELSE 'YYYY' END || '-MM-DD"T"HH24:MI:SS.'
    || CASE WHEN micros = 0 THEN 'MS' ELSE 'US' END || '"Z"'));
END
$_$;

CREATE FUNCTION library.pgx_interval_json(value interval) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF NOT isfinite(value) THEN RETURN to_jsonb(value::text); END IF;
  RETURN jsonb_strip_nulls(jsonb_build_object(
    'years', nullif(extract(year FROM value), 0), 'months', nullif(extract(month FROM value), 0),
    'days', nullif(extract(day FROM value), 0), 'hours', nullif(extract(hour FROM value), 0),
    'minutes', nullif(extract(minute FROM value), 0), 'seconds', nullif(trunc(extract(second FROM value)), 0),
    'milliseconds', nullif(trim_scale(mod(extract(milliseconds FROM value), 1000)), 0)));
END
$$;

CREATE FUNCTION library.pgx_items_json(texts jsonb, form text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  RETURN to_jsonb(ARRAY(
    SELECT CASE
      WHEN jsonb_typeof(item) = 'array' THEN "library".pgx_items_json(item, form)
      WHEN form = 'number' THEN "library".pgx_number_json(spelled::numeric)
      WHEN form = 'float' THEN "library".pgx_float_json(spelled::float8)
      WHEN form = 'money' THEN "library".pgx_money_json(spelled::money)
      WHEN form = 'instant' THEN "library".pgx_instant_json(extract(epoch FROM spelled::timestamptz))
      WHEN form = 'interval' THEN "library".pgx_interval_json(spelled::interval)
      WHEN form = 'bytes' THEN "library".pgx_bytes_json(spelled::bytea)
      WHEN form = 'shape' THEN "library".pgx_shape_json(spelled)
      WHEN form = 'place' THEN "library".pgx_place_json(spelled)
      ELSE item END
    FROM ROWS FROM (jsonb_array_elements(texts), jsonb_array_elements_text(texts)) WITH ORDINALITY AS items(item, spelled, n) ORDER BY n));
END
$$;

CREATE FUNCTION library.pgx_json(value anyelement) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN RETURN to_jsonb(value); END
$$;

CREATE FUNCTION library.pgx_json_bytes(value jsonb) RETURNS bytea
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF value = 'null' THEN RETURN NULL; END IF;
  IF value #>> '{$binary,base64}' IS NULL THEN RAISE invalid_text_representation USING MESSAGE = 'not a Buffer'; END IF;
  RETURN decode(value #>> '{$binary,base64}', 'base64');
END
$_$;

CREATE FUNCTION library.pgx_json_date(value jsonb) RETURNS date
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  instant timestamp := "library".pgx_json_instant(value) AT TIME ZONE 'UTC';
BEGIN
  IF instant <> instant::date THEN RAISE invalid_datetime_format USING MESSAGE = 'a date would lose the time of day'; END IF;
  RETURN instant::date;
END
$$;

CREATE FUNCTION library.pgx_json_float4(value jsonb) RETURNS real
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    SET extra_float_digits TO '1'
    AS $$
DECLARE
  wide float8 := "library".pgx_json_float8(value);
  narrow float4 := wide::text::float4;
BEGIN
  IF narrow <> wide AND narrow::text::float8 <> wide AND narrow::numeric::float8 <> wide THEN
    RAISE data_exception USING MESSAGE = 'the value would be rounded';
  END IF;
  RETURN narrow;
END
$$;

CREATE FUNCTION library.pgx_json_float8(value jsonb) RETURNS double precision
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  spelled text := "library".pgx_scalar_text(value);
BEGIN
  IF jsonb_typeof(value) <> 'number' THEN
    PERFORM "library".pgx_unchanged(spelled::numeric, ("library".pgx_float_json(spelled::float8) #>> '{}')::numeric);
  END IF;
  RETURN spelled::float8;
END
$$;

CREATE FUNCTION library.pgx_json_instant(value jsonb) RETURNS timestamp with time zone
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    SET "TimeZone" TO 'UTC'
    AS $_$
DECLARE
  spelled text := "library".pgx_scalar_text(coalesce(value -> '$date', value));
BEGIN
  IF spelled IS NULL THEN RETURN NULL; END IF;
  IF jsonb_typeof(coalesce(value -> '$date', value)) <> 'string' AND spelled ~ '^-?\d+$' THEN
    RETURN timestamptz 'epoch' + make_interval(days => div(spelled::numeric, 86400000)::int) + (mod(spelled::numeric, 86400000) || ' milliseconds')::interval;
  END IF;
  IF spelled ~ '\.\d{6}\d*[1-9]' THEN RAISE invalid_datetime_format USING MESSAGE = 'finer than a microsecond'; END IF;
  IF spelled LIKE '0000-%' THEN RETURN ('0001' || substr(spelled, 5) || ' BC')::timestamptz; END IF;
  IF spelled !~ '^(\d{4,6}-\d\d-\d\d|-?infinity$)' THEN
    RAISE invalid_datetime_format USING MESSAGE = 'not a Date, an ISO 8601 string or epoch milliseconds';
  END IF;
  RETURN spelled::timestamptz;
END
$_$;

CREATE FUNCTION library.pgx_json_interval(value jsonb) RETURNS interval
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    SET "IntervalStyle" TO 'postgres'
    AS $$
BEGIN
  IF jsonb_typeof(value) = 'number' THEN RAISE invalid_datetime_format USING MESSAGE = 'a number has no unit'; END IF;
  IF value::text ~ '\.\d{6}\d*[1-9]' OR value ->> 'milliseconds' ~ '\.\d{3}\d*[1-9]' THEN
    RAISE invalid_datetime_format USING MESSAGE = 'finer than a microsecond';
  END IF;
  IF jsonb_typeof(value) <> 'object' THEN RETURN "library".pgx_scalar_text(value)::interval; END IF;
  RETURN (SELECT coalesce(sum((amount || ' ' || unit)::interval), '0') FROM jsonb_each_text(value) AS parts(unit, amount));
END
$$;

CREATE FUNCTION library.pgx_json_number(value jsonb, decimals integer) RETURNS numeric
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  amount numeric := "library".pgx_scalar_text(value);
BEGIN
  IF amount <> round(amount, decimals) THEN RAISE data_exception USING MESSAGE = 'the value would be rounded'; END IF;
  RETURN round(amount, decimals);
END
$$;

CREATE FUNCTION library.pgx_json_place(value jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  parts float8[] := regexp_split_to_array(regexp_replace("library".pgx_json_shape(value, '{lon,lat}'), '^POINT *[(] *| *[)]$', '', 'gi'), '[ ,]+');
BEGIN
  IF parts IS NULL THEN RETURN NULL; END IF;
  IF parts = '{NaN,NaN}' THEN RETURN 'POINT EMPTY'; END IF;
  IF cardinality(parts) <> 2 OR abs(parts[1]) > 180 OR abs(parts[2]) > 90 THEN
    RAISE numeric_value_out_of_range USING MESSAGE = 'not a longitude and a latitude';
  END IF;
  RETURN format('POINT(%s %s)', "library".pgx_text(parts[1]), "library".pgx_text(parts[2]));
END
$_$;

CREATE FUNCTION library.pgx_json_shape(value jsonb, keys text[]) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF jsonb_typeof(value) <> 'object' THEN RETURN "library".pgx_scalar_text(value); END IF;
  IF NOT value ?& keys OR value - keys <> '{}' OR jsonb_strip_nulls(value) <> value THEN
    RAISE invalid_text_representation USING MESSAGE = format('not an object of %s', array_to_string(keys, ', '));
  END IF;
  RETURN array_to_string(ARRAY(SELECT "library".pgx_text("library".pgx_json_float8(value -> part)) FROM unnest(keys) AS part), ',');
END
$$;

CREATE FUNCTION library.pgx_json_text(value jsonb, max_length integer, in_bytes boolean) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  spelled text := "library".pgx_scalar_text(value);
BEGIN
  IF (CASE WHEN in_bytes THEN octet_length(spelled) ELSE length(spelled) END) > max_length THEN
    RAISE string_data_right_truncation USING MESSAGE = 'the value is too long for this type';
  END IF;
  RETURN spelled;
END
$$;

CREATE FUNCTION library.pgx_key(value jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $_$
DECLARE
  kind text := jsonb_typeof(value);
  iso text;
BEGIN
  IF kind = 'number' THEN RETURN '[1]'::jsonb || value; END IF;
  IF kind = 'string' THEN RETURN '[2]'::jsonb || value; END IF;
  kind := "library".pgx_type(value);
  IF kind = 'date' THEN
    IF jsonb_typeof(value -> '$date') = 'object' THEN RETURN jsonb_build_array(7, (value #>> '{$date,$numberLong}')::numeric); END IF;
    -- Counted from the first of the month, 400 years on, so that no day that matched the pattern can raise an error.
    iso := value ->> '$date';
    RETURN jsonb_build_array(7, floor(1000 * (
      (make_date(left(iso, 4)::int + 400, substr(iso, 6, 2)::int, 1) - make_date(2370, 1, 1) + substr(iso, 9, 2)::int - 1) * 86400::numeric
      + substr(iso, 12, 2)::int * 3600 + substr(iso, 15, 2)::int * 60
      + CASE WHEN right(iso, 1) = 'Z' THEN left(substr(iso, 18), -1)::numeric
        ELSE left(substr(iso, 18), -6)::numeric - left(right(iso, 6), 3)::int * 3600 - (left(right(iso, 6), 1) || right(iso, 2))::int * 60 END)));
  END IF;
  RETURN CASE kind
    WHEN 'long' THEN jsonb_build_array(1, (value ->> '$numberLong')::numeric)
    WHEN 'object' THEN jsonb_build_array(3, value)
    WHEN 'array' THEN jsonb_build_array(4, value)
    WHEN 'binData' THEN jsonb_build_array(5, CASE WHEN value #>> '{$binary,base64}' ~ '^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$'
      THEN encode(decode(value #>> '{$binary,base64}', 'base64'), 'hex') END)
    WHEN 'bool' THEN jsonb_build_array(6, value)
  END;
END
$_$;

CREATE FUNCTION library.pgx_key_bound(value jsonb, above boolean) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN RETURN jsonb_build_array(("library".pgx_key(value) ->> 0)::int + above::int, NULL); END
$$;

CREATE FUNCTION library.pgx_keys(items jsonb[]) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN RETURN ARRAY(SELECT "library".pgx_key(item) FROM unnest(items) AS item); END
$$;

CREATE FUNCTION library.pgx_layout_0a71e2952415d31a() RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$SELECT true$$;

CREATE FUNCTION library.pgx_layout_486e09431ae6863e() RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$SELECT true$$;

CREATE FUNCTION library.pgx_leaves(list jsonb) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  items jsonb[] := ARRAY(SELECT jsonb_array_elements(list));
BEGIN
  WHILE jsonb_typeof(items[1]) = 'array' LOOP
    IF EXISTS (SELECT FROM unnest(items) AS item WHERE jsonb_array_length(item) <> greatest(jsonb_array_length(items[1]), 1)) THEN
      RAISE array_subscript_error USING MESSAGE = 'the inner lists must have one length, and not be empty';
    END IF;
    items := ARRAY(SELECT jsonb_array_elements(item) FROM unnest(items) AS item);
  END LOOP;
  RETURN items;
END
$$;

CREATE FUNCTION library.pgx_list_json(list anyarray, form text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    SET "DateStyle" TO 'ISO, YMD'
    SET "IntervalStyle" TO 'postgres'
    SET "TimeZone" TO 'UTC'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    AS $$
BEGIN RETURN "library".pgx_items_json(to_jsonb(list::text[]), form); END
$$;

CREATE FUNCTION library.pgx_log(schema text, hash text, depth bigint DEFAULT NULL::bigint) RETURNS TABLE(oid text, operation text, message text, author jsonb, "timestamp" timestamp with time zone, tags text[], changes jsonb)
    LANGUAGE sql STABLE
    AS $_$
  SELECT "library".pgx_history_oid(c.hash, c.id), c.operation, c.message,
    jsonb_build_object('name', c.author_name, 'email', c.author_email), c.committed_at, "library".pgx_history_tags($1, $2, c.id),
    (SELECT coalesce(jsonb_agg(
        jsonb_build_object('field', key, 'old', o.value, 'new', n.value)
          - ARRAY[CASE WHEN o.value IS NULL THEN 'old' END, CASE WHEN n.value IS NULL THEN 'new' END]
        ORDER BY key COLLATE "C"), '[]')
     FROM jsonb_each(c.old_values) o FULL JOIN jsonb_each(c.new_values) n USING (key))
  FROM "library".pgx_history_latest($1, $2, $3, NULL) c ORDER BY c.id DESC
$_$;

CREATE FUNCTION library.pgx_matching(spelled text, pattern text) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF spelled !~* pattern THEN RAISE invalid_text_representation USING MESSAGE = 'not in a form that this type keeps'; END IF;
  RETURN spelled;
END
$$;

CREATE FUNCTION library.pgx_merge(stored jsonb, operand jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  IF "library".pgx_type(stored) = 'object' AND "library".pgx_type(operand) = 'object' THEN RETURN stored || operand; END IF;
  IF jsonb_typeof(stored) = 'array' AND jsonb_typeof(operand) = 'array' THEN
    RETURN to_jsonb(ARRAY(SELECT "library".pgx_merge(stored -> i, operand -> i)
      FROM generate_series(0, greatest(jsonb_array_length(stored), jsonb_array_length(operand)) - 1) AS i ORDER BY i));
  END IF;
  RETURN coalesce(operand, stored);
END
$$;

CREATE FUNCTION library.pgx_money_json(value money) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN RETURN to_jsonb(value::numeric::text); END
$$;

CREATE FUNCTION library.pgx_nest(leaves anyarray, list jsonb) RETURNS anyarray
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  nested leaves%TYPE := '{}';
  size int;
BEGIN
  IF jsonb_typeof(list -> 0) IS DISTINCT FROM 'array' THEN RETURN leaves; END IF;
  size := cardinality(leaves) / jsonb_array_length(list);
  FOR i IN 0 .. jsonb_array_length(list) - 1 LOOP
    nested := array_cat(nested, ARRAY["library".pgx_nest(leaves[i * size + 1 : (i + 1) * size], list -> i)]);
  END LOOP;
  RETURN nested;
END
$$;

CREATE FUNCTION library.pgx_number(value jsonb) RETURNS numeric
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $_$
BEGIN
  IF jsonb_typeof(value) = 'number' THEN RETURN value::numeric; END IF;
  IF "library".pgx_type(value) = 'long' THEN RETURN (value ->> '$numberLong')::numeric; END IF;
  RETURN NULL;
END
$_$;

CREATE FUNCTION library.pgx_number_json(value numeric) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF value IN ('NaN', 'Infinity', '-Infinity') THEN RETURN to_jsonb(value::text); END IF;
  IF value = trunc(value) THEN
    RETURN CASE WHEN abs(value) <= 9007199254740991 THEN to_jsonb(value) ELSE jsonb_build_object('$numberLong', trunc(value)::text) END;
  END IF;
  IF abs(value) BETWEEN 1e-300 AND 1e300 AND "library".pgx_text(value::float8)::numeric = value THEN RETURN to_jsonb(value); END IF;
  RETURN to_jsonb(value::text);
END
$_$;

CREATE FUNCTION library.pgx_order(a jsonb, b jsonb) RETURNS integer
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  side int;
BEGIN
  IF jsonb_typeof(a) <> 'array' OR jsonb_typeof(b) <> 'array' THEN
    RETURN sign(jsonb_cmp(coalesce("library".pgx_key(a), '[0]'), coalesce("library".pgx_key(b), '[0]')));
  END IF;
  FOR i IN 0 .. least(jsonb_array_length(a), jsonb_array_length(b)) - 1 LOOP
    side := "library".pgx_order(a -> i, b -> i);
    IF side <> 0 THEN RETURN side; END IF;
  END LOOP;
  RETURN sign(jsonb_array_length(a) - jsonb_array_length(b));
END
$$;

CREATE FUNCTION library.pgx_pick(root jsonb, keys text[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  picked jsonb := '{}';
  wanted text;
BEGIN
  FOREACH wanted IN ARRAY keys LOOP
    IF root ? wanted THEN picked := picked || jsonb_build_object(wanted, root -> wanted); END IF;
  END LOOP;
  RETURN picked;
END
$$;

CREATE FUNCTION library.pgx_place_json(hex text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  RETURN jsonb_build_object(
    'lon', "library".pgx_float_json("library".pgx_hex_float(left(right(hex, 32), 16))), 'lat', "library".pgx_float_json("library".pgx_hex_float(right(hex, 16))));
END
$$;

CREATE FUNCTION library.pgx_reach(root jsonb, path text[], spread boolean) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE COST 10 PARALLEL SAFE
    AS $_$
DECLARE
  level jsonb[] := ARRAY[root];
  below jsonb[];
  step text;
  node jsonb;
BEGIN
  FOREACH step IN ARRAY path LOOP
    below := '{}';
    FOREACH node IN ARRAY level LOOP
      IF jsonb_typeof(node) IS DISTINCT FROM 'array' THEN
        below := array_append(below, node -> step);
      ELSIF step ~ '^(0|[1-9][0-9]{0,8})$' THEN
        below := array_append(below, node -> step::int) || ARRAY(SELECT item -> step FROM jsonb_array_elements(node) AS item WHERE item -> step IS NOT NULL);
      ELSE
        below := below || ARRAY(SELECT item -> step FROM jsonb_array_elements(node) AS item WHERE jsonb_typeof(item) = 'object' AND NOT item ?| '{$date,$numberLong,$binary}');
      END IF;
    END LOOP;
    level := below;
  END LOOP;
  IF spread THEN
    below := level;
    FOREACH node IN ARRAY below LOOP
      IF jsonb_typeof(node) = 'array' THEN level := level || ARRAY(SELECT jsonb_array_elements(node)); END IF;
    END LOOP;
  END IF;
  RETURN level;
END
$_$;

CREATE FUNCTION library.pgx_refuse(label text, reason text, anchor text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN RAISE SQLSTATE 'PX001' USING MESSAGE = reason, COLUMN = label, HINT = label; END
$$;

CREATE FUNCTION library.pgx_refuse_document(hash text, field text, message text) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
BEGIN
  RAISE SQLSTATE 'PX003' USING MESSAGE = message, DETAIL = coalesce(hash, ''), COLUMN = coalesce(field, '');
END
$$;

CREATE FUNCTION library.pgx_resolve(schema text, hash text, ref text DEFAULT 'HEAD'::text) RETURNS jsonb
    LANGUAGE sql STABLE STRICT
    AS $_$
  SELECT "library".pgx_history_document($1, $2, "library".pgx_history_find($1, $2, $3))
$_$;

CREATE FUNCTION library.pgx_resolve(schema text, hash text, ref timestamp with time zone) RETURNS jsonb
    LANGUAGE sql STABLE STRICT
    AS $_$
  SELECT "library".pgx_history_document($1, $2, "library".pgx_history_find($1, $2, $3))
$_$;

CREATE FUNCTION library.pgx_rule_document(document jsonb, fields jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  name text;
BEGIN
  document := (fields -> 'defaults') || (document - ARRAY(SELECT jsonb_array_elements_text(fields -> 'hidden')));
  FOR name IN SELECT jsonb_array_elements_text(fields -> 'columns') LOOP
    IF document -> name = 'null' THEN
      document := document - name;
    ELSIF document ? name AND fields -> 'numbers' ? name THEN
      document := document || jsonb_build_object(name, "library".pgx_rule_number(document -> name));
    END IF;
  END LOOP;
  RETURN document;
END
$$;

CREATE FUNCTION library.pgx_rule_issue(issues jsonb, path jsonb, message text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  issue jsonb := jsonb_build_array(jsonb_build_object('path', path, 'message', message));
BEGIN
  RETURN CASE WHEN issues IS NULL THEN issue WHEN jsonb_array_length(issues) < 1000 THEN issues || issue ELSE issues END;
END
$$;

CREATE FUNCTION library.pgx_rule_issues(issues jsonb, path jsonb, inner_issues jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  FOR i IN 0 .. jsonb_array_length(inner_issues) - 1 LOOP
    issues := "library".pgx_rule_issue(issues, path || (inner_issues -> i -> 'path'), inner_issues -> i ->> 'message');
  END LOOP;
  RETURN issues;
END
$$;

CREATE FUNCTION library.pgx_rule_key(key text) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT CASE WHEN starts_with(key, '$' || '$') AND key ~ '^[$]+(date|binary|numberLong)$' THEN substr(key, 2) ELSE key END
$_$;

CREATE FUNCTION library.pgx_rule_number(value jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF jsonb_typeof(value) = 'number' THEN RETURN value; END IF;
  IF jsonb_typeof(value) = 'array' THEN
    RETURN to_jsonb(ARRAY(SELECT "library".pgx_rule_number(item) FROM jsonb_array_elements(value) AS items(item)));
  END IF;
  RETURN CASE
    WHEN value IN ('"Infinity"', '"-Infinity"') THEN replace(value #>> '{}', 'Infinity', '1e1000')::jsonb
    WHEN value #>> '{}' ~ '^-?[0-9]+([.][0-9]+)?$' THEN to_jsonb((value #>> '{}')::numeric)
    ELSE value END;
END
$_$;

CREATE FUNCTION library.pgx_rule_plain(value jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF jsonb_typeof(value) NOT IN ('object', 'array') OR strpos(value::text, '"$') = 0 THEN RETURN value; END IF;
  IF jsonb_typeof(value) = 'array' THEN
    RETURN (SELECT jsonb_agg("library".pgx_rule_plain(item) ORDER BY n) FROM jsonb_array_elements(value) WITH ORDINALITY AS items(item, n));
  END IF;
  value := "library".pgx_rule_untag(value);
  IF jsonb_typeof(value) <> 'object' THEN RETURN value; END IF;
  RETURN (SELECT jsonb_object_agg(key, "library".pgx_rule_plain(member)) FROM jsonb_each(value) AS members(key, member));
END
$_$;

CREATE FUNCTION library.pgx_rule_reject(issues jsonb, schema_name text, hash text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  RAISE SQLSTATE 'PX002' USING
    MESSAGE = format('validation failed: %s: %s',
      array_to_string(schema_name || ARRAY(SELECT jsonb_array_elements_text(issues -> 0 -> 'path')), '.'), issues -> 0 ->> 'message'),
    DETAIL = issues::text,
    HINT = jsonb_build_object('schema', schema_name, 'hash', hash)::text;
END
$$;

CREATE FUNCTION library.pgx_rule_report(issues jsonb, document jsonb, fields jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  listed jsonb := '[]';
  issue jsonb;
BEGIN
  FOR issue IN
    SELECT jsonb_build_object('path', jsonb_build_array(name), 'message', 'is required')
      FROM jsonb_array_elements_text(fields -> 'required') AS required(name) WHERE coalesce(document -> name, fields -> 'defaults' -> name, 'null') = 'null'
    UNION ALL SELECT jsonb_array_elements(issues)
  LOOP
    CONTINUE WHEN fields -> 'supplied' ? (issue #>> '{path,0}') AND NOT document ? (issue #>> '{path,0}');
    CONTINUE WHEN EXISTS (SELECT FROM jsonb_array_elements(listed) AS earlier(item) WHERE item = issue);
    listed := listed || issue;
  END LOOP;
  RETURN listed;
END
$$;

CREATE FUNCTION library.pgx_rule_unique(list jsonb) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF jsonb_array_length(list) < 2 THEN RETURN true; END IF;
  RETURN (SELECT count(DISTINCT item) = count(*) FROM jsonb_array_elements("library".pgx_rule_plain(list)) AS items(item));
END
$$;

CREATE FUNCTION library.pgx_rule_untag(value jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  instant timestamp;
  year int;
BEGIN
  IF jsonb_typeof(value -> '$date') = 'string' AND value - '$date' = '{}' THEN
    RETURN CASE WHEN value ->> '$date' ~ '^[0-9]{4}-[0-9]{2}-[0-9]{2}T' THEN value -> '$date' ELSE value END;
  ELSIF jsonb_typeof(value -> '$numberLong') = 'string' AND value - '$numberLong' = '{}' AND value ->> '$numberLong' ~ '^-?[0-9]+$' THEN
    RETURN to_jsonb((value ->> '$numberLong')::numeric);
  ELSIF jsonb_typeof(value #> '{$binary,base64}') = 'string' AND value - '$binary' = '{}' THEN
    RETURN value #> '{$binary,base64}';
  ELSIF value #>> '{$date,$numberLong}' ~ '^(-?[0-9]{1,14}|-1[0-9]{14}|[1-8]?[0-9]{15})$' AND value - '$date' = '{}' THEN
    instant := "library".pgx_json_instant(value) AT TIME ZONE 'UTC';
    year := extract(year FROM instant) + CASE WHEN instant < '0001-01-01' THEN 1 ELSE 0 END;
    RETURN to_jsonb(to_char(year, CASE WHEN year BETWEEN 0 AND 9999 THEN 'FM0000' ELSE 'SG000000' END) || to_char(instant, '-MM-DD"T"HH24:MI:SS.MS"Z"'));
  END IF;
  RETURN value;
END
$_$;

CREATE FUNCTION library.pgx_rules_0cec4aff91d4d04a(rule integer, v0 jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  issues jsonb; referred jsonb;
  t0 text; k0 text; n0 int;
  v1 jsonb; t1 text; k1 text; n1 int;
BEGIN
  t0 := jsonb_typeof(v0);
  IF t0 = 'object' AND v0 ?| '{$date,$numberLong,$binary}'::text[] THEN v0 := "library".pgx_rule_untag(v0); t0 := jsonb_typeof(v0); END IF;
  IF rule = 0 THEN
    IF t0 = 'object' THEN
      v1 := v0 -> 'grams';
      IF v1 IS NOT NULL THEN
        t1 := jsonb_typeof(v1);
        IF t1 = 'object' AND v1 ?| '{$date,$numberLong,$binary}'::text[] THEN v1 := "library".pgx_rule_untag(v1); t1 := jsonb_typeof(v1); END IF;
        IF t1 = 'number' THEN
          IF NOT (v1::numeric >= 1) THEN issues := "library".pgx_rule_issue(issues, jsonb_build_array('grams'), 'must be at least 1'); END IF;
        END IF;
      END IF;
      v1 := v0 -> 'copies';
      IF v1 IS NOT NULL THEN
        t1 := jsonb_typeof(v1);
        IF t1 = 'object' AND v1 ?| '{$date,$numberLong,$binary}'::text[] THEN v1 := "library".pgx_rule_untag(v1); t1 := jsonb_typeof(v1); END IF;
        IF NOT ((CASE WHEN t1 = 'number' THEN v1::numeric % 1 = 0 ELSE false END)) THEN issues := "library".pgx_rule_issue(issues, jsonb_build_array('copies'), 'must be a whole number'); END IF;
        IF t1 = 'number' THEN
          IF NOT (v1::numeric >= 0) THEN issues := "library".pgx_rule_issue(issues, jsonb_build_array('copies'), 'must be at least 0'); END IF;
        END IF;
      END IF;
    END IF;
  ELSIF rule = 1 THEN
    IF NOT ((CASE WHEN t0 = 'number' THEN v0::numeric % 1 = 0 ELSE false END)) THEN issues := "library".pgx_rule_issue(issues, jsonb_build_array(), 'must be a whole number'); END IF;
    IF t0 = 'number' THEN
      IF NOT (v0::numeric >= 0) THEN issues := "library".pgx_rule_issue(issues, jsonb_build_array(), 'must be at least 0'); END IF;
    END IF;
  END IF;
  RETURN issues;
END
$_$;

CREATE FUNCTION library.pgx_rules_0cec4aff91d4d04a_row(stored record) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF (stored.f2 IS NOT DISTINCT FROM NULL OR (stored.f2 >= 1)) AND (CASE jsonb_typeof(stored.f1 -> 'copies') WHEN 'number' THEN ((CASE WHEN 'number' = 'number' THEN (stored.f1 -> 'copies')::numeric % 1 = 0 ELSE false END)) AND ((stored.f1 -> 'copies')::numeric >= 0) ELSE "library".pgx_rules_0cec4aff91d4d04a(1, (stored.f1 -> 'copies')) IS NULL END) THEN RETURN NULL; END IF;
  RETURN "library".pgx_rules_0cec4aff91d4d04a(0, jsonb_strip_nulls(jsonb_build_object('grams', stored.f2))
    || CASE WHEN stored.f1 ?| '{"grams"}'::text[] THEN stored.f1 - '{"grams"}'::text[] WHEN jsonb_typeof(stored.f1) = 'object' THEN stored.f1 ELSE '{}' END);
END
$$;

CREATE FUNCTION library.pgx_scalar_text(value jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF jsonb_typeof(value) NOT IN ('object', 'array') THEN RETURN value #>> '{}'; END IF;
  IF jsonb_typeof(value -> '$numberLong') = 'string' AND value - '$numberLong' = '{}' THEN RETURN value ->> '$numberLong'; END IF;
  IF jsonb_typeof(value -> '$date') = 'string' AND value - '$date' = '{}' THEN RETURN value ->> '$date'; END IF;
  RAISE invalid_text_representation USING MESSAGE = 'an object or a list does not fit this type';
END
$_$;

CREATE FUNCTION library.pgx_shape_json(spelled text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  parts float8[] := string_to_array(translate(spelled, '<()>', ''), ',');
BEGIN
  RETURN jsonb_strip_nulls(jsonb_build_object(
    'x', "library".pgx_float_json(parts[1]), 'y', "library".pgx_float_json(parts[2]), 'radius', "library".pgx_float_json(parts[3])));
END
$$;

CREATE FUNCTION library.pgx_sort_key(root jsonb, path text[], descending boolean) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  keys jsonb[] := ARRAY(
    SELECT "library".pgx_key(item) AS item_key
    FROM unnest("library".pgx_reach(root, path, false)) AS node,
      jsonb_array_elements(CASE WHEN jsonb_typeof(node) = 'array' THEN node ELSE jsonb_build_array(node) END) AS item
    WHERE item <> 'null' ORDER BY item_key);
BEGIN
  RETURN keys[CASE WHEN descending THEN cardinality(keys) ELSE 1 END];
END
$$;

CREATE FUNCTION library.pgx_text(value anyelement) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    SET "DateStyle" TO 'ISO, YMD'
    SET "IntervalStyle" TO 'postgres'
    SET "TimeZone" TO 'UTC'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    AS $$
BEGIN RETURN concat(value); END
$$;

CREATE FUNCTION library.pgx_type(value jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $_$
BEGIN
  RETURN CASE jsonb_typeof(value)
    WHEN 'boolean' THEN 'bool'
    WHEN 'number' THEN CASE WHEN value::numeric = trunc(value::numeric) AND value::numeric BETWEEN -2147483648 AND 2147483647 THEN 'int' ELSE 'double' END
    WHEN 'object' THEN CASE
      WHEN NOT value ?| '{$date,$numberLong,$binary}' THEN 'object'
      WHEN value - '$date' = '{}' AND (value #>> '{$date,$numberLong}' ~ '^-?\d{1,16}$'
        OR value ->> '$date' ~ '^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?(Z|[+-]\d\d:\d\d)$') THEN 'date'
      WHEN value - '$numberLong' = '{}' AND jsonb_typeof(value -> '$numberLong') = 'string' AND value ->> '$numberLong' ~ '^-?\d+$' THEN 'long'
      WHEN value - '$binary' = '{}' AND jsonb_typeof(value #> '{$binary,base64}') = 'string' THEN 'binData'
      ELSE 'object' END
    ELSE jsonb_typeof(value) END;
END
$_$;

CREATE FUNCTION library.pgx_unchanged(value anycompatible, stored anycompatible) RETURNS anycompatible
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF value <> stored THEN RAISE data_exception USING MESSAGE = 'the value would be rounded or cut'; END IF;
  RETURN value;
END
$$;

CREATE FUNCTION library.pgx_unique_key(root jsonb, path text[], label text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  value_key jsonb := "library".pgx_index_key(root, path);
BEGIN
  IF value_key = '[0]' THEN RAISE SQLSTATE 'PX001' USING MESSAGE = 'is unique, so it cannot hold a list or stand inside one', COLUMN = label, HINT = label; END IF;
  RETURN value_key;
END
$$;

CREATE FUNCTION library.pgx_upsert_turn(wanted integer) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  INSERT INTO "library".pgx_upsert_turns VALUES (wanted) ON CONFLICT (slot) DO UPDATE SET slot = excluded.slot;
END
$$;

CREATE FUNCTION library.pgx_utf16(subject text) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
BEGIN
  IF octet_length(subject) = length(subject) OR subject !~ '[\U00010000-\U0010ffff]' THEN RETURN subject; END IF;
  RETURN array_to_string(ARRAY(
    SELECT CASE WHEN ascii(letter) < 65536 THEN letter ELSE chr(65536 + (ascii(letter) - 65536) / 1024) || chr(66560 + ascii(letter) % 1024) END
    FROM unnest(string_to_array(subject, NULL)) AS letter), '');
END
$$;

CREATE FUNCTION library.pgx_validate(schema_name text, document jsonb) RETURNS jsonb
    LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  part text := $namespace$"library"$namespace$ || '.pgx_validate_' || left(encode(sha256(convert_to(schema_name, 'UTF8')), 'hex'), 16);
  issues jsonb;
BEGIN
  IF to_regproc(part) IS NULL THEN
    RAISE invalid_parameter_value USING MESSAGE = format('There is no schema %s', to_json(schema_name));
  END IF;
  IF jsonb_typeof(document) <> 'object' THEN RETURN "library".pgx_rule_issue(NULL, '[]', 'must be an object'); END IF;
  EXECUTE format('SELECT %s($1)', part) INTO issues USING document;
  RETURN issues;
END
$_$;

CREATE FUNCTION library.pgx_validate_3eefa42d52064c48(document jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE fields jsonb := '{"columns":[],"hidden":["shelf_hash"],"numbers":[],"required":["label"],"supplied":[],"defaults":{}}';
BEGIN RETURN "library".pgx_rule_report(NULL, document, fields); END
$$;

CREATE FUNCTION library.pgx_validate_92719fe0cf8cd515(document jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE fields jsonb := '{"columns":["grams"],"hidden":["book_hash"],"numbers":[],"required":["title"],"supplied":[],"defaults":{}}';
BEGIN RETURN "library".pgx_rule_report("library".pgx_rules_0cec4aff91d4d04a(0, "library".pgx_rule_document(document, fields)), document, fields); END
$$;

CREATE FUNCTION library.pgx_words(items jsonb[]) RETURNS text
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN RETURN array_to_string(ARRAY(SELECT item #>> '{}' FROM unnest(items) AS item WHERE jsonb_typeof(item) = 'string'), ' '); END
$$;

CREATE TABLE library.books (
    title text NOT NULL,
    number integer NOT NULL,
    price numeric(8,2),
    state library.state DEFAULT 'new'::library.state,
    added timestamp with time zone,
    tags text[],
    details jsonb,
    shelf character varying(31),
    grams integer,
    book_hash character varying(31) DEFAULT library.pgx_hash() NOT NULL,
    book_xattrs jsonb DEFAULT '{}'::jsonb NOT NULL,
    CONSTRAINT pgx_rules_books_92719fe0 CHECK (library.pgx_rule_reject(library.pgx_rules_0cec4aff91d4d04a_row(ROW(book_xattrs, grams)), 'book'::text, (book_hash)::text))
);

ALTER TABLE library.books ALTER COLUMN number ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME library.books_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

ALTER TABLE library.pgx_commits ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME library.pgx_commits_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE library.pgx_records (
    kind text NOT NULL,
    key text NOT NULL,
    value json NOT NULL
);

CREATE TABLE library.pgx_retired_fields (
    schema_name text NOT NULL COLLATE pg_catalog."C",
    field text NOT NULL COLLATE pg_catalog."C",
    permissions jsonb NOT NULL
);

CREATE TABLE library.pgx_tags (
    schema_name text NOT NULL COLLATE pg_catalog."C",
    hash text NOT NULL COLLATE pg_catalog."C",
    tag text NOT NULL COLLATE pg_catalog."C",
    id bigint NOT NULL
);

CREATE TABLE library.pgx_upsert_turns (
    slot integer NOT NULL
);

CREATE TABLE library.shelf (
    label character varying(63) NOT NULL,
    shelf_hash character varying(31) DEFAULT library.pgx_hash() NOT NULL,
    shelf_xattrs jsonb DEFAULT '{}'::jsonb NOT NULL
);

INSERT INTO library.books VALUES ('אור ראשון', 2, NULL, 'new', NULL, NULL, NULL, NULL, NULL, 'light', '{"isbn": "222", "copies": 10}');
INSERT INTO library.books VALUES ('The Tide''s Edge', 1, 12.50, 'worn', '2024-03-01 09:30:00+00', '{sea,atlas}', '{"printed": {"$date": "1998-01-01T00:00:00.000Z"}}', 'maps', 300, 'tide', '{"isbn": "111", "blurb": "Whales and harbours", "cover": {"$binary": {"base64": "AP8=", "subType": "00"}}, "copies": 3, "serial": {"$numberLong": "1180591620717411303424"}, "checked": {"$date": "2025-01-02T03:04:05.678Z"}, "literal": {"$$date": "text"}, "nothing": null}');

INSERT INTO library.pgx_commits OVERRIDING SYSTEM VALUE VALUES (2, '2026-12-21 16:59:14.406+00', 'book', 'tide', 'update', 'Correct it', 'postgres', '', '{"state": "new", "title": "Tides", "copies": 4}', '{"state": "worn", "title": "The Tide''s Edge", "copies": 3}', NULL);
INSERT INTO library.pgx_commits OVERRIDING SYSTEM VALUE VALUES (3, '2026-12-21 16:59:14.409+00', 'book', 'light', 'insert', '', 'postgres', '', '{}', '{"isbn": "222", "state": "new", "title": "אור ראשון", "copies": 10, "number": 2}', NULL);
INSERT INTO library.pgx_commits OVERRIDING SYSTEM VALUE VALUES (4, '2026-12-21 16:59:14.411+00', 'book', 'gone', 'insert', '', 'postgres', '', '{}', '{"state": "new", "title": "Withdrawn", "number": 3}', NULL);
INSERT INTO library.pgx_commits OVERRIDING SYSTEM VALUE VALUES (5, '2026-12-21 16:59:14.415+00', 'book', 'gone', 'erase', '', 'postgres', '', '{"state": "new", "title": "Withdrawn", "number": 3}', '{}', NULL);
INSERT INTO library.pgx_commits OVERRIDING SYSTEM VALUE VALUES (1, '2026-12-21 16:59:14.389+00', 'book', 'tide', 'insert', 'Catalogue it', 'importer', '', '{}', '{"isbn": "111", "tags": ["sea", "atlas"], "added": {"$date": "2024-03-01T09:30:00.000Z"}, "blurb": "Whales and harbours", "cover": {"$binary": {"base64": "AP8=", "subType": "00"}}, "grams": "300 g", "price": 12.50, "shelf": "maps", "state": "new", "title": "Tides", "copies": 4, "number": 1, "serial": {"$numberLong": "1180591620717411303424"}, "checked": {"$date": "2025-01-02T03:04:05.678Z"}, "details": {"printed": {"$date": "1998-01-01T00:00:00.000Z"}}, "literal": {"$$date": "text"}, "nothing": null}', NULL);
INSERT INTO library.pgx_commits OVERRIDING SYSTEM VALUE VALUES (6, '2026-12-21 16:59:14.662+00', 'book', 'tide', 'update', 'Changed by boot', 'postgres', '', '{"grams": "300 g"}', '{"grams": 300}', NULL);

INSERT INTO library.pgx_records VALUES ('setting', 'format', '1');
INSERT INTO library.pgx_records VALUES ('schema', 'shelf', '{"definition":{"fields":{"label":{"type":"varchar(63)","required":true,"unique":true}}},"tableName":"shelf","layout":"486e09431ae6863e","epoch":1,"maps":[],"renames":[],"defaults":[],"borrowed":[]}');
INSERT INTO library.pgx_records VALUES ('layout', '486e09431ae6863e', '1');
INSERT INTO library.pgx_records VALUES ('layout', '5cf8e6a155eb239e', '1');
INSERT INTO library.pgx_records VALUES ('object', 'sql:values/arrays.sql', '{"digest":"7774ab87a693de7f","position":1,"description":"the functions that convert values (arrays.sql)"}');
INSERT INTO library.pgx_records VALUES ('object', 'sql:values/geometry.sql', '{"digest":"c6c4b41952977e54","position":2,"description":"the functions that convert values (geometry.sql)"}');
INSERT INTO library.pgx_records VALUES ('object', 'sql:values/instants.sql', '{"digest":"54c31ea4c5e46faf","position":3,"description":"the functions that convert values (instants.sql)"}');
INSERT INTO library.pgx_records VALUES ('object', 'sql:values/numbers.sql', '{"digest":"bed8d3e63237e6ab","position":4,"description":"the functions that convert values (numbers.sql)"}');
INSERT INTO library.pgx_records VALUES ('object', 'sql:values/values.sql', '{"digest":"d22f1d40a4fcc563","position":5,"description":"the functions that convert values (values.sql)"}');
INSERT INTO library.pgx_records VALUES ('object', 'sql:query/filters.sql', '{"digest":"508cb87c8a99763a","position":6,"description":"the functions behind filters"}');
INSERT INTO library.pgx_records VALUES ('object', 'sql:query/updates.sql', '{"digest":"c86a452b77497ef2","position":7,"description":"the functions behind updates"}');
INSERT INTO library.pgx_records VALUES ('object', 'sql:boot/boot.sql', '{"digest":"dcd292a64a6a3d7c","position":8,"description":"the functions that boot checks documents with"}');
INSERT INTO library.pgx_records VALUES ('object', 'layout:486e09431ae6863e', '{"digest":"5d253f115aa37b84","position":9,"description":"the layout guard","drop":"DROP FUNCTION IF EXISTS \"library\".pgx_layout_486e09431ae6863e()","schema":"shelf"}');
INSERT INTO library.pgx_records VALUES ('object', 'index:shelf_label_3d6eb704', '{"digest":"ea907c45cb939538","position":10,"description":"the index shelf_label_3d6eb704","drop":"DROP INDEX IF EXISTS \"library\".\"shelf_label_3d6eb704\"","schema":"shelf"}');
INSERT INTO library.pgx_records VALUES ('object', 'index:books_title_989eecda', '{"digest":"83e25f77f5a5b878","position":12,"description":"the index books_title_989eecda","drop":"DROP INDEX IF EXISTS \"library\".\"books_title_989eecda\"","schema":"book"}');
INSERT INTO library.pgx_records VALUES ('object', 'index:books_shelf_fd830689', '{"digest":"9f854bbc43311256","position":13,"description":"the index books_shelf_fd830689","drop":"DROP INDEX IF EXISTS \"library\".\"books_shelf_fd830689\"","schema":"book"}');
INSERT INTO library.pgx_records VALUES ('object', 'index:books_copies_aa0fb198', '{"digest":"461ecba19aa5b020","position":15,"description":"the index books_copies_aa0fb198","drop":"DROP INDEX IF EXISTS \"library\".\"books_copies_aa0fb198\"","schema":"book"}');
INSERT INTO library.pgx_records VALUES ('object', 'index:books_xattrs_1754479f', '{"digest":"0dc7718c9942baeb","position":16,"description":"the index books_xattrs_1754479f","drop":"DROP INDEX IF EXISTS \"library\".\"books_xattrs_1754479f\"","schema":"book"}');
INSERT INTO library.pgx_records VALUES ('object', 'index:books_search_9fbd3865', '{"digest":"6b35006e65767c84","position":17,"description":"the index books_search_9fbd3865","drop":"DROP INDEX IF EXISTS \"library\".\"books_search_9fbd3865\"","schema":"book"}');
INSERT INTO library.pgx_records VALUES ('object', 'sql:history/tables.sql', '{"digest":"b65a511bf52cb594","position":19,"description":"the tables that hold history"}');
INSERT INTO library.pgx_records VALUES ('object', 'sql:history/read.sql', '{"digest":"e33ea31f05c238e1","position":20,"description":"the functions that read history"}');
INSERT INTO library.pgx_records VALUES ('object', 'sql:history/record.sql', '{"digest":"937e411c81d1ac39","position":21,"description":"the functions that record history"}');
INSERT INTO library.pgx_records VALUES ('object', 'sql:history/follow-boot.sql', '{"digest":"1a905ad49de3aefc","position":22,"description":"the functions that keep history in step with boot"}');
INSERT INTO library.pgx_records VALUES ('enum', 'state', 'true');
INSERT INTO library.pgx_records VALUES ('setting', 'version', '2');
INSERT INTO library.pgx_records VALUES ('schema', 'book', '{"definition":{"jsonSchema":{"properties":{"grams":{"minimum":1},"copies":{"type":"integer","minimum":0}}},"tableName":"books","fields":{"title":{"type":"text","required":true,"index":true},"number":{"type":"int","identity":true},"grams":{"renamedFrom":"weight","type":"int"},"price":{"type":"numeric(8,2)"},"state":{"type":"state","defval":"new","enum":["new","worn"]},"added":{"type":"timestamptz"},"tags":{"type":"text[]"},"details":{"type":"jsonb"},"shelf":{"type":"varchar(31)","jointype":"shelf","onDelete":"restrict"}},"indexes":[{"on":["isbn"],"unique":true},{"on":["copies"]}],"indexXattrs":true,"search":{"fields":["title","blurb"]},"history":true},"tableName":"books","layout":"0a71e2952415d31a","epoch":2,"maps":["weight-in-grams"],"renames":[["weight","grams"]],"defaults":[["state","73a3fdbbaabef94a"]],"borrowed":[]}');
INSERT INTO library.pgx_records VALUES ('layout', '0a71e2952415d31a', '2');
INSERT INTO library.pgx_records VALUES ('object', 'history:book', '{"digest":"c9bfa84512dd9f17","position":32,"description":"the triggers that record its history","drop":"DROP TRIGGER IF EXISTS \"pgx_history_insert\" ON \"library\".\"books\"; DROP TRIGGER IF EXISTS \"pgx_history_delete\" ON \"library\".\"books\"; DROP TRIGGER IF EXISTS \"pgx_history_truncate\" ON \"library\".\"books\"; DROP TRIGGER IF EXISTS \"0_pgx_history_update\" ON \"library\".\"books\"; DROP FUNCTION IF EXISTS \"library\".\"pgx_history_book_92719fe0\"()","schema":"book"}');
INSERT INTO library.pgx_records VALUES ('object', 'index:books_isbn_9e764f7d', '{"digest":"5145071b3b89314d","position":25,"description":"the index books_isbn_9e764f7d","drop":"DROP INDEX IF EXISTS \"library\".\"books_isbn_9e764f7d\"","schema":"book"}');
INSERT INTO library.pgx_records VALUES ('object', 'reference:books_shelf_fkey_c913e6c3', '{"digest":"c4b264d8f5dd2ee9","position":26,"description":"the foreign key books_shelf_fkey_c913e6c3","drop":"ALTER TABLE IF EXISTS \"library\".\"books\" DROP CONSTRAINT IF EXISTS \"books_shelf_fkey_c913e6c3\"","schema":"book"}');
INSERT INTO library.pgx_records VALUES ('object', 'layout:0a71e2952415d31a', '{"digest":"adb69129a5c76801","position":24,"description":"the layout guard","drop":"DROP FUNCTION IF EXISTS \"library\".pgx_layout_0a71e2952415d31a()","schema":"book"}');
INSERT INTO library.pgx_records VALUES ('object', 'sql:validation/rules/rules.sql', '{"digest":"06b6c4960fa5888e","position":27,"description":"the functions behind validation rules"}');
INSERT INTO library.pgx_records VALUES ('object', 'sql:validation/rules/formats.sql', '{"digest":"2ae6805be3ebfc02","position":28,"description":"the functions that check formats"}');
INSERT INTO library.pgx_records VALUES ('object', 'validate:shelf', '{"digest":"80b9c03e64a47a8b","position":29,"description":"its part of pgx_validate","drop":"DROP FUNCTION IF EXISTS \"library\".pgx_validate_3eefa42d52064c48(jsonb)","schema":"shelf"}');
INSERT INTO library.pgx_records VALUES ('object', 'validate:book', '{"digest":"4ebb32e801da166d","position":30,"description":"its part of pgx_validate","drop":"DROP FUNCTION IF EXISTS \"library\".pgx_validate_92719fe0cf8cd515(jsonb)","schema":"book"}');
INSERT INTO library.pgx_records VALUES ('object', 'rules:book', '{"digest":"059e4bde55b0c2a8","position":31,"description":"its validation rules","drop":"ALTER TABLE IF EXISTS \"library\".\"books\" DROP CONSTRAINT IF EXISTS \"pgx_rules_books_92719fe0\"; DROP FUNCTION IF EXISTS \"library\".pgx_rules_0cec4aff91d4d04a_row(record), \"library\".pgx_rules_0cec4aff91d4d04a(int, jsonb)","schema":"book"}');

INSERT INTO library.pgx_tags VALUES ('book', 'tide', 'first', 1);

INSERT INTO library.shelf VALUES ('Maps', 'maps', '{"colour": "green"}');

SELECT pg_catalog.setval('library.books_number_seq', 3, true);

SELECT pg_catalog.setval('library.pgx_commits_id_seq', 6, true);

ALTER TABLE ONLY library.books
    ADD CONSTRAINT books_pkey PRIMARY KEY (book_hash);

ALTER TABLE ONLY library.pgx_commits
    ADD CONSTRAINT pgx_commits_pkey PRIMARY KEY (schema_name, hash, id);

ALTER TABLE ONLY library.pgx_records
    ADD CONSTRAINT pgx_records_pkey PRIMARY KEY (kind, key);

ALTER TABLE ONLY library.pgx_retired_fields
    ADD CONSTRAINT pgx_retired_fields_pkey PRIMARY KEY (schema_name, field);

ALTER TABLE ONLY library.pgx_tags
    ADD CONSTRAINT pgx_tags_pkey PRIMARY KEY (schema_name, hash, tag);

ALTER TABLE ONLY library.pgx_upsert_turns
    ADD CONSTRAINT pgx_upsert_turns_pkey PRIMARY KEY (slot);

ALTER TABLE ONLY library.shelf
    ADD CONSTRAINT shelf_pkey PRIMARY KEY (shelf_hash);

CREATE INDEX books_copies_aa0fb198 ON library.books USING btree (library.pgx_index_key(book_xattrs, '{copies}'::text[]));

CREATE UNIQUE INDEX books_isbn_9e764f7d ON library.books USING btree (library.pgx_unique_key(book_xattrs, '{isbn}'::text[], 'isbn'::text));

CREATE INDEX books_search_9fbd3865 ON library.books USING gin (to_tsvector('english'::regconfig, ((COALESCE(title, ''::text) || ' '::text) || library.pgx_words(library.pgx_reach(book_xattrs, '{blurb}'::text[], true)))));

CREATE INDEX books_shelf_fd830689 ON library.books USING btree (shelf);

CREATE INDEX books_title_989eecda ON library.books USING btree (title);

CREATE INDEX books_xattrs_1754479f ON library.books USING gin (book_xattrs jsonb_path_ops);

CREATE INDEX pgx_commits_erased ON library.pgx_commits USING btree (schema_name, id) WHERE (operation = 'erase'::text);

CREATE INDEX pgx_tags_commit ON library.pgx_tags USING btree (schema_name, hash, id);

CREATE UNIQUE INDEX shelf_label_3d6eb704 ON library.shelf USING btree (label);

CREATE TRIGGER "0_pgx_history_update" AFTER UPDATE ON library.books FOR EACH ROW EXECUTE FUNCTION library.pgx_history_book_92719fe0();

CREATE TRIGGER pgx_history_delete AFTER DELETE ON library.books REFERENCING OLD TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION library.pgx_history_book_92719fe0();

CREATE TRIGGER pgx_history_insert AFTER INSERT ON library.books REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION library.pgx_history_book_92719fe0();

CREATE TRIGGER pgx_history_truncate BEFORE TRUNCATE ON library.books FOR EACH STATEMENT EXECUTE FUNCTION library.pgx_history_book_92719fe0();

ALTER TABLE ONLY library.books
    ADD CONSTRAINT books_shelf_fkey_c913e6c3 FOREIGN KEY (shelf) REFERENCES library.shelf(shelf_hash) ON DELETE RESTRICT;

ALTER TABLE ONLY library.pgx_tags
    ADD CONSTRAINT pgx_tags_schema_name_hash_id_fkey FOREIGN KEY (schema_name, hash, id) REFERENCES library.pgx_commits(schema_name, hash, id) ON UPDATE CASCADE ON DELETE CASCADE;

REVOKE ALL ON FUNCTION library.pgx_history_book_92719fe0() FROM PUBLIC;
