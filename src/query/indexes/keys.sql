-- Keys: jsonb that is equal where two values are, and that PostgreSQL orders as MongoDB orders the values.
--   number, BigInt  5          object  [3, {..}]  Buffer   [5, "00ff"]   Date  {"$date": "2024-03-01T09:30:00.000Z"}
--   string          ["oak"]    list    [4, [..]]  boolean  [6, true]     before the year 0: [7, ms]; after 9999: {"$date": ms}
-- Null and absent have the key NULL. keys.ts makes the same keys for operands.
-- Indexes store what these functions give, so a change to their results needs new names and a new format version.
-- Those in LANGUAGE sql are one expression and not STRICT, so that the planner writes them into the query.

-- Whether the value is a Date as pgx writes it, and so its own key. A regular expression would take four times as long.
CREATE OR REPLACE FUNCTION @pgx@.pgx_is_usual_date(value jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT value ->> '$date' LIKE '____-__-__T__:__:__.___Z'
    -- A real day and time. datetime() would take a month or a day of 00 for 01.
    AND value @? 'strict $."$date".datetime("YYYY-MM-DD\"T\"HH24:MI:SS.MS\"Z\"")' AND value ->> '$date' NOT LIKE '%-00%'
    -- An object with a second key is greater than this one.
    AND value < '{"$date": true}'
$$;

-- An object that is no tag.
CREATE OR REPLACE FUNCTION @pgx@.pgx_is_object(value jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT jsonb_typeof(value) = 'object' AND NOT value ?| '{$date,$numberLong,$binary}'
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_bigint_json(amount numeric) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN RETURN jsonb_build_object('$numberLong', trunc(amount)::text); END
$$;

-- NULL where the text is not base64. PostgreSQL's own encode() breaks it into lines.
CREATE OR REPLACE FUNCTION @pgx@.pgx_buffer_bytes(value jsonb) RETURNS bytea LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN replace(value #>> '{$binary,base64}', E'\n', '') COLLATE "C" ~ '^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$'
    THEN decode(value #>> '{$binary,base64}', 'base64') END
$$;

-- The value with each Date and Buffer in it spelled as pgx does, and each BigInt as a number.
CREATE OR REPLACE FUNCTION @pgx@.pgx_respell(value jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
DECLARE
  millis numeric;
BEGIN
  IF NOT value @? 'strict $.** ? (exists(@."$date") || exists(@."$numberLong") || exists(@."$binary"))' OR @pgx@.pgx_is_usual_date(value) THEN
    RETURN value;
  END IF;
  CASE @pgx@.pgx_type(value)
    WHEN 'long' THEN RETURN to_jsonb((value ->> '$numberLong')::numeric);
    WHEN 'date' THEN
      millis := @pgx@.pgx_key(value) -> 1;
      IF millis BETWEEN -62167219200000 AND 253402300799999 THEN RETURN @pgx@.pgx_instant_json(millis * 0.001); END IF;
      RETURN jsonb_build_object('$date', jsonb_build_object('$numberLong', millis::text));
    WHEN 'binData' THEN RETURN coalesce(@pgx@.pgx_bytes_json(@pgx@.pgx_buffer_bytes(value)), value);
    WHEN 'array' THEN RETURN (SELECT jsonb_agg(@pgx@.pgx_respell(item) ORDER BY n) FROM jsonb_array_elements(value) WITH ORDINALITY AS items(item, n));
    ELSE RETURN (SELECT jsonb_object_agg(name, @pgx@.pgx_respell(member)) FROM jsonb_each(value) AS members(name, member));
  END CASE;
END
$$;

-- The key of a list or an object, which may be a tag.
CREATE OR REPLACE FUNCTION @pgx@.pgx_container_key(value jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
DECLARE
  spelled jsonb := @pgx@.pgx_respell(value);
  millis numeric;
BEGIN
  CASE @pgx@.pgx_type(value)
    WHEN 'long' THEN RETURN spelled;
    WHEN 'date' THEN
      millis := spelled #>> '{$date,$numberLong}';
      RETURN CASE WHEN millis IS NULL THEN spelled WHEN millis < 0 THEN jsonb_build_array(7, millis) ELSE jsonb_build_object('$date', millis) END;
    WHEN 'binData' THEN RETURN jsonb_build_array(5, encode(@pgx@.pgx_buffer_bytes(value), 'hex'));
    WHEN 'array' THEN RETURN jsonb_build_array(4, spelled);
    ELSE RETURN jsonb_build_array(3, spelled);
  END CASE;
END
$$;

-- The key of a value. A list has the key `of_list`.
CREATE OR REPLACE FUNCTION @pgx@.pgx_key2(value jsonb, of_list jsonb) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT @case_type@
    @when_type@ 'string' THEN '[]' || value
    @when_type@ 'number' THEN value
    @when_type@ 'object' THEN CASE WHEN @pgx@.pgx_is_usual_date(value) THEN value ELSE @pgx@.pgx_container_key(value) END
    @when_type@ 'boolean' THEN '[6]' || value
    @when_type@ 'array' THEN of_list
  END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_key2(value jsonb) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT @pgx@.pgx_key2(value, @pgx@.pgx_container_key(value))
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_keys2(items jsonb[]) RETURNS jsonb[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
  item jsonb;
  keys jsonb[] := '{}';
BEGIN
  FOREACH item IN ARRAY items LOOP keys := array_append(keys, @pgx@.pgx_key2(item)); END LOOP;
  RETURN keys;
END
$$;

-- The least key among a list's elements, or the greatest.
CREATE OR REPLACE FUNCTION @pgx@.pgx_outermost_key(list jsonb, descending boolean) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
DECLARE
  best jsonb;
  item jsonb;
BEGIN
  -- The planner works this out for a constant, before it knows that the value is no list.
  IF jsonb_typeof(list) <> 'array' THEN RETURN NULL; END IF;
  FOR i IN 0 .. jsonb_array_length(list) - 1 LOOP
    item := list -> i;
    item := @pgx@.pgx_key2(item);
    best := CASE WHEN descending THEN greatest(best, item) ELSE least(best, item) END;
  END LOOP;
  RETURN best;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_sort_key2(value jsonb, descending boolean) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT @pgx@.pgx_key2(value, @pgx@.pgx_outermost_key(value, descending))
$$;

-- What a btree holds. Every list has the key "list", which is below all others.
-- Not LANGUAGE sql: every write would set up the whole expression anew for each index, which costs more than the entry.
CREATE OR REPLACE FUNCTION @pgx@.pgx_index_key2(value jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20 AS $$
BEGIN RETURN @pgx@.pgx_key2(value, '"list"'); END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_unique_key2(value jsonb, label text) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
BEGIN
  IF jsonb_typeof(value) = 'array' THEN RAISE SQLSTATE 'PX001' USING MESSAGE = 'is unique, so it cannot hold a list or stand inside one', COLUMN = label, HINT = label; END IF;
  RETURN @pgx@.pgx_key2(value, NULL);
END
$$;

-- What the GIN index of a path's lists holds. Hashes have no limit on a value's length, and need no collation.
-- Null has the hash 0, and so has the first element of an empty list, so that every list can be found by its first.
CREATE OR REPLACE FUNCTION @pgx@.pgx_element_hashes(list jsonb) RETURNS int[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
  item jsonb;
  hashes int[] := '{}';
BEGIN
  IF jsonb_typeof(list) <> 'array' THEN RETURN NULL; END IF;
  FOR i IN 0 .. greatest(jsonb_array_length(list) - 1, 0) LOOP
    item := list -> i;
    hashes := array_append(hashes, coalesce(jsonb_hash(@pgx@.pgx_key2(item)), 0));
  END LOOP;
  RETURN hashes;
END
$$;

-- One of these is among the hashes of any list that holds one of the keys, or has one as its own.
CREATE OR REPLACE FUNCTION @pgx@.pgx_key_hashes(keys jsonb[]) RETURNS int[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
  key jsonb;
  hashes int[] := '{}';
BEGIN
  FOREACH key IN ARRAY array_remove(keys, NULL) LOOP
    hashes := array_append(hashes, jsonb_hash(key));
    IF jsonb_typeof(key -> 1) = 'array' THEN hashes := array_append(hashes, (@pgx@.pgx_element_hashes(key -> 1))[1]); END IF;
  END LOOP;
  RETURN hashes;
END
$$;

-- What a trigram index holds: the string, or those in the list, each between spaces.
CREATE OR REPLACE FUNCTION @pgx@.pgx_spaced(value jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
  IF jsonb_typeof(value) = 'string' THEN RETURN ' ' || (value #>> '{}') || ' '; END IF;
  IF jsonb_typeof(value) <> 'array' THEN RETURN NULL; END IF;
  RETURN (SELECT string_agg(' ' || (item #>> '{}') || ' ', '') FROM jsonb_array_elements(value) AS item WHERE jsonb_typeof(item) = 'string');
END
$$;

-- Whether some Date, BigInt or Buffer is not spelled as pgx does. The index of indexXattrs, which goes by spelling, would miss it.
CREATE OR REPLACE FUNCTION @pgx@.pgx_has_odd_spelling(xattrs jsonb) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
  RETURN xattrs @? 'strict $.** ? (@."$numberLong" like_regex "^(0.|-0)" || @."$binary".base64 like_regex "\n"
    || exists(@."$date" ? (@.type() == "object" || !(@ like_regex "^.{5}(..-([01].|2[0-8])|(.[^2]|12)-(29|30)|(0[13578]|1[02])-31)T.{8}[.]...Z$"))))';
END
$$;

-- All that a SQL/JSON path gives, as a list; NULL for nothing.
CREATE OR REPLACE FUNCTION @pgx@.pgx_all(root jsonb, path jsonpath) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT nullif(jsonb_path_query_array(root, path), '[]')
$$;

-- The value at a dotted path of up to three plain keys. The planner turns it into just what keys.ts gives an index.
CREATE OR REPLACE FUNCTION @pgx@.pgx_at(root jsonb, path text) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT coalesce(
    CASE WHEN path NOT LIKE '%.%' THEN root -> path
      WHEN path NOT LIKE '%.%.%' THEN root -> split_part(path, '.', 1) -> split_part(path, '.', 2)
      ELSE root -> split_part(path, '.', 1) -> split_part(path, '.', 2) -> split_part(path, '.', 3) END,
    @pgx@.pgx_all(root, ('$."' || replace(path, '.', '"."') || '"[*]')::jsonpath))
$$;

-- Every value at a path, through lists and by position. NULL stands for a place where it is missing.
-- With `spread`, a list at the end gives its elements too, unless it is itself an element that the last key picked.
CREATE OR REPLACE FUNCTION @pgx@.pgx_reach2(root jsonb, path text[], spread boolean, keeps_lists boolean DEFAULT true) RETURNS jsonb[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 5 AS $$
DECLARE
  members jsonb[] := ARRAY[root];
  picked jsonb[] := '{}';
  level jsonb[];
  step text;
  node jsonb;
BEGIN
  FOREACH step IN ARRAY path LOOP
    level := picked || members;
    members := '{}';
    picked := '{}';
    FOREACH node IN ARRAY level LOOP
      IF jsonb_typeof(node) IS DISTINCT FROM 'array' THEN
        members := array_append(members, node -> step);
      ELSIF step ~ '^(0|[1-9][0-9]{0,8})$' THEN
        picked := array_append(picked, node -> step::int);
        members := members || ARRAY(SELECT item -> step FROM jsonb_array_elements(node) AS item WHERE item -> step IS NOT NULL);
      ELSE
        members := members || ARRAY(SELECT item -> step FROM jsonb_array_elements(node) AS item WHERE @pgx@.pgx_is_object(item));
      END IF;
    END LOOP;
  END LOOP;
  IF NOT spread THEN RETURN picked || members; END IF;
  FOREACH node IN ARRAY members LOOP
    IF keeps_lists OR jsonb_typeof(node) IS DISTINCT FROM 'array' THEN picked := array_append(picked, node); END IF;
    IF jsonb_typeof(node) = 'array' THEN picked := picked || ARRAY(SELECT jsonb_array_elements(node)); END IF;
  END LOOP;
  RETURN picked;
END
$$;

-- As pgx_all, for a path with positions in it.
CREATE OR REPLACE FUNCTION @pgx@.pgx_all(root jsonb, path text[], spread boolean) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
BEGIN RETURN nullif(to_jsonb(array_remove(@pgx@.pgx_reach2(root, path, spread, false), NULL)), '[]'); END
$$;
