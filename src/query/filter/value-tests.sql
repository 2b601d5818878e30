-- The usual tests on a value, or on each element where it is a list. `low`, `high` and `keys` are keys (see keys.sql).
-- Those in LANGUAGE sql are one expression, which the planner writes into the query; lists take a call of PL/pgSQL.
-- A partial index's condition may hold any of them.

-- `ends` is as in a range type: '[)' takes `low` and leaves out `high`.
CREATE OR REPLACE FUNCTION @pgx@.pgx_key_between(key jsonb, low jsonb, high jsonb, ends text) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN ends LIKE '[_' THEN key >= low ELSE key > low END AND CASE WHEN ends LIKE '_]' THEN key <= high ELSE key < high END
$$;

-- As in MongoDB, each bound may be met by another element, if that is of the bounds' type.
CREATE OR REPLACE FUNCTION @pgx@.pgx_slowly_between(value jsonb, low jsonb, high jsonb, ends text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
DECLARE
  item jsonb;
  least_key jsonb;
  greatest_key jsonb;
  type_start jsonb := CASE WHEN low < 'false' THEN '"list"' WHEN low < '[0]' THEN '[null]' WHEN low < '[6, null]' THEN '[5, null]' WHEN low < '[7, null]' THEN '[6, null]' ELSE '[7, null]' END;
  type_end jsonb := CASE WHEN low < 'false' THEN 'false' WHEN low < '[0]' THEN '[0]' WHEN low < '[6, null]' THEN '[6, null]' WHEN low < '[7, null]' THEN '[7, null]' ELSE '{"$date": true}' END;
BEGIN
  IF jsonb_typeof(value) <> 'array' THEN value := jsonb_build_array(value); END IF;
  FOR i IN 0 .. jsonb_array_length(value) - 1 LOOP
    item := value -> i;
    item := @pgx@.pgx_key2(item, NULL);
    IF item > type_start AND item < type_end THEN
      least_key := least(least_key, item);
      greatest_key := greatest(greatest_key, item);
    END IF;
  END LOOP;
  RETURN @pgx@.pgx_key_between(greatest_key, low, type_end, ends) AND @pgx@.pgx_key_between(least_key, type_start, high, ends);
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_between(value jsonb, low jsonb, high jsonb, ends text) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT @case_type@
    @when_type@ 'number' THEN @pgx@.pgx_key_between(value, low, high, ends)
    @when_type@ 'string' THEN @pgx@.pgx_key_between('[]' || value, low, high, ends)
    @when_type@ 'object' THEN CASE WHEN @pgx@.pgx_is_usual_date(value) THEN @pgx@.pgx_key_between(value, low, high, ends) ELSE @pgx@.pgx_slowly_between(value, low, high, ends) END
    ELSE @pgx@.pgx_slowly_between(value, low, high, ends)
  END
$$;

-- Finding a Date in its document, and checking it, is most of a test's work, so this turns most rows away at one look.
-- `near` is {some days before, some days after, ":"}, which holds any offset: only a Date in milliseconds is above ":".
CREATE OR REPLACE FUNCTION @pgx@.pgx_between(value jsonb, low jsonb, high jsonb, ends text, near text[]) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN width_bucket((value ->> '$date') COLLATE "C", near) % 2 = 0 THEN false
    -- The same for the Dates in a list.
    WHEN jsonb_typeof(value) = 'array' AND NOT jsonb_path_match(value, '$."$date" >= $a && $."$date" < $b', jsonb_object('{a,b,c}', near), true) THEN false
    ELSE @pgx@.pgx_between(value, low, high, ends) END
$$;

-- A Date whose text is below this day is before `key`, whatever its offset. NULL unless `key` is a Date's.
CREATE OR REPLACE FUNCTION @pgx@.pgx_day_well_before(key jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF @pgx@.pgx_type(key) <> 'date' OR (key ->> '$date') COLLATE "C" NOT BETWEEN '0002' AND ':' THEN RETURN NULL; END IF;
  RETURN to_char(make_date(left(key ->> '$date', 4)::int, substr(key ->> '$date', 6, 2)::int, 1)::timestamp
    + make_interval(days => substr(key ->> '$date', 9, 2)::int - 10), 'YYYY-MM-DD');
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_some_among(list jsonb, keys jsonb[]) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
DECLARE
  item jsonb;
BEGIN
  FOR i IN 0 .. jsonb_array_length(list) - 1 LOOP
    item := list -> i;
    IF @pgx@.pgx_key2(item) = ANY(keys) THEN RETURN true; END IF;
  END LOOP;
  RETURN false;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_among(value jsonb, keys jsonb[]) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN jsonb_typeof(value) = 'array' THEN @pgx@.pgx_some_among(value, keys) ELSE @pgx@.pgx_key2(value, NULL) = ANY(keys) END
$$;

-- jsonb keeps a scalar as a list of one, and `->> 0` takes half the time of `#>> '{}'`.
CREATE OR REPLACE FUNCTION @pgx@.pgx_string(value jsonb) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN jsonb_typeof(value) = 'string' THEN value ->> 0 END
$$;

-- A string or a number as the text that names it in a set; NULL unless it is of that type.
CREATE OR REPLACE FUNCTION @pgx@.pgx_name_in_set(value jsonb, type text) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN type = 'string' THEN @pgx@.pgx_string(value) WHEN jsonb_typeof(value) = 'number' THEN trim_scale(value::numeric)::text
    WHEN jsonb_typeof(value) = 'object' THEN @pgx@.pgx_number(value)::text END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_some_in_set(list jsonb, type text, members jsonb) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
BEGIN
  FOR i IN 0 .. jsonb_array_length(list) - 1 LOOP
    IF members ? @pgx@.pgx_name_in_set(list -> i, type) THEN RETURN true; END IF;
  END LOOP;
  RETURN false;
END
$$;

-- `members` is an object with those names as its keys, which the server finds by a binary search. = ANY would try each.
CREATE OR REPLACE FUNCTION @pgx@.pgx_in_set(value jsonb, type text, members jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN jsonb_typeof(value) = 'array' THEN @pgx@.pgx_some_in_set(value, type, members) ELSE members ? @pgx@.pgx_name_in_set(value, type) END
$$;

-- Whether the value is this list, which holds no number and no tag, or has it as an element.
CREATE OR REPLACE FUNCTION @pgx@.pgx_equals_list(value jsonb, list jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT value = list OR CASE WHEN value @> '[[]]' THEN @pgx@.pgx_some_among(value, ARRAY[jsonb_set('[4, 0]', '{1}', list)]) END
$$;

-- A Date, which has many spellings. `near` is as for pgx_between.
CREATE OR REPLACE FUNCTION @pgx@.pgx_equals(value jsonb, key jsonb, near text[]) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN width_bucket((value ->> '$date') COLLATE "C", near) % 2 = 0 THEN false ELSE @pgx@.pgx_among(value, ARRAY[key]) END
$$;

-- Whether `key` is null or missing in the object, or in some object of the list.
CREATE OR REPLACE FUNCTION @pgx@.pgx_lacks(holder jsonb, key text) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN jsonb_typeof(holder) = 'array' THEN 'null' = ANY(array_replace(@pgx@.pgx_reach2(holder, ARRAY[key], true), NULL, 'null'))
    ELSE coalesce(holder -> key, 'null') @> 'null' END
$$;

-- These four stand for what narrowing.ts would spell out for one indexed path, so that the statement stays short.
CREATE OR REPLACE FUNCTION @pgx@.pgx_indexed_equals(value jsonb, key jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT (@pgx@.pgx_index_key2(value) = key AND @pgx@.pgx_index_key2(value) > '"list"'
      OR jsonb_typeof(value) = 'array' AND @pgx@.pgx_element_hashes(value) @> ARRAY[jsonb_hash(key)])
    AND (jsonb_typeof(value) IS DISTINCT FROM 'array'
      -- A string's key is a list of that string.
      OR CASE WHEN jsonb_typeof(key -> 0) = 'string' THEN value @> key ELSE @pgx@.pgx_some_among(value, ARRAY[key]) END)
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_indexed_null(value jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT (@pgx@.pgx_index_key2(value) IS NULL OR jsonb_typeof(value) = 'array' AND @pgx@.pgx_element_hashes(value) @> '{0}')
    AND coalesce(value, 'null') @> 'null'
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_indexed_among(value jsonb, keys jsonb[]) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT (@pgx@.pgx_index_key2(value) = ANY(keys) AND @pgx@.pgx_index_key2(value) > '"list"'
      OR jsonb_typeof(value) = 'array' AND @pgx@.pgx_element_hashes(value) && @pgx@.pgx_key_hashes(keys))
    AND (jsonb_typeof(value) IS DISTINCT FROM 'array' OR @pgx@.pgx_some_among(value, keys))
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_indexed_between(value jsonb, low jsonb, high jsonb, ends text) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT (CASE WHEN ends LIKE '[_' THEN @pgx@.pgx_index_key2(value) >= low ELSE @pgx@.pgx_index_key2(value) > low END
      AND CASE WHEN ends LIKE '_]' THEN @pgx@.pgx_index_key2(value) <= high ELSE @pgx@.pgx_index_key2(value) < high END
      OR @pgx@.pgx_index_key2(value) = '"list"')
    AND (jsonb_typeof(value) IS DISTINCT FROM 'array' OR @pgx@.pgx_slowly_between(value, low, high, ends))
$$;

-- patterns.ts says what `how` may be.
CREATE OR REPLACE FUNCTION @pgx@.pgx_text_matches(subject text, how text, pattern text) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN how = 'LIKE' THEN subject LIKE pattern WHEN how = 'ILIKE' THEN subject ILIKE pattern WHEN how = 'lower' THEN lower(subject COLLATE "C") LIKE pattern
    WHEN how = '~' THEN subject ~ pattern ELSE @pgx@.pgx_utf16(subject) ~ pattern END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_some_matches(list jsonb, how text, pattern text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5 AS $$
BEGIN
  FOR i IN 0 .. jsonb_array_length(list) - 1 LOOP
    IF @pgx@.pgx_text_matches(@pgx@.pgx_string(list -> i), how, pattern) THEN RETURN true; END IF;
  END LOOP;
  RETURN false;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_matches(value jsonb, how text, pattern text) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT @case_type@
    @when_type@ 'string' THEN @pgx@.pgx_text_matches(value ->> 0, how, pattern)
    @when_type@ 'array' THEN @pgx@.pgx_some_matches(value, how, pattern)
  END
$$;

-- An element as $elemMatch sees it: a list in a list is an object whose keys are its positions.
CREATE OR REPLACE FUNCTION @pgx@.pgx_by_position(list jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
BEGIN RETURN coalesce((SELECT jsonb_object_agg(n - 1, item) FROM jsonb_array_elements(list) WITH ORDINALITY AS items(item, n)), '{}'); END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_fields(element jsonb) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN jsonb_typeof(element) = 'array' THEN @pgx@.pgx_by_position(element) ELSE element END
$$;

-- Whether `path` finds something in a list, once its BigInts are numbers, which a SQL/JSON path can compare.
CREATE OR REPLACE FUNCTION @pgx@.pgx_some_element(list jsonb, path jsonpath) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN jsonb_typeof(list) = 'array' THEN
    CASE WHEN list @? 'strict $.** ? (exists(@."$numberLong"))' THEN @pgx@.pgx_respell(list) ELSE list END @? path
  END
$$;

-- 'C' where the database orders text by code point, 'en' where as English does, and otherwise NULL.
-- A database keeps its collation for life. IMMUTABLE has the planner ask once, and drop the branches that do not apply.
CREATE OR REPLACE FUNCTION @pgx@.pgx_collation() RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  found_row jsonb := (SELECT to_jsonb(d) FROM pg_catalog.pg_database AS d WHERE datname = current_database());
  locale text := coalesce(found_row ->> 'datlocale', found_row ->> 'daticulocale', found_row ->> 'datcollate');
BEGIN
  RETURN CASE
    WHEN found_row ->> 'daticurules' IS NOT NULL THEN NULL
    WHEN found_row ->> 'datlocprovider' = 'b' OR locale ~* '^(C|POSIX)([.]utf-?8)?$' THEN 'C'
    WHEN locale ~* '^(und|en([_-][a-z]{2})?)([.]utf-?8)?$' THEN 'en'
  END;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_by_collation(in_c anyelement, in_english anyelement) RETURNS anyelement LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN @pgx@.pgx_collation() = 'C' THEN in_c ELSE in_english END
$$;
