-- A set of every value inside `elements`, each under its path with the positions left out.
CREATE OR REPLACE FUNCTION @pgx@.pgx_inner_values(elements jsonb[]) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  WITH RECURSIVE found(place, item) AS (
    SELECT '', unnest(elements)
    UNION ALL
    SELECT place || step, member FROM found, LATERAL (
      SELECT to_jsonb(key)::text, value FROM jsonb_each(CASE WHEN jsonb_typeof(item) = 'object' THEN item END)
      UNION ALL
      SELECT '[]', jsonb_array_elements(CASE WHEN jsonb_typeof(item) = 'array' THEN item END)) AS members(step, member))
  SELECT jsonb_object_agg(place || ':' || item::text, TRUE) FROM found
$$;

-- `output` is what a validator made of `given`. Wherever `given` is what is stored, that stays instead.
-- An element of a list may have been both moved and edited, so inside one `edited` stands for `stored`:
-- it holds the values of the stored elements that were not given again as they are.
CREATE OR REPLACE FUNCTION @pgx@.pgx_spare(stored jsonb, given jsonb, output jsonb, edited jsonb DEFAULT NULL, place text DEFAULT '') RETURNS jsonb
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF coalesce(stored, edited) IS NULL OR given IS NULL OR output IN (given, stored) THEN RETURN output; END IF;
  IF stored = given OR (edited IS NOT NULL AND edited ? (place || ':' || given::text)) THEN RETURN given; END IF;
  IF @pgx@.pgx_type(given) = 'object' AND @pgx@.pgx_type(output) = 'object' THEN
    RETURN (SELECT coalesce(jsonb_object_agg(key, @pgx@.pgx_spare(stored -> key, given -> key, value, edited, place || to_jsonb(key)::text)), '{}') FROM jsonb_each(output));
  END IF;
  IF jsonb_typeof(given) <> 'array' OR jsonb_typeof(output) <> 'array' OR jsonb_typeof(stored) <> 'array' THEN RETURN output; END IF;
  IF jsonb_array_length(given) > jsonb_array_length(output) THEN RETURN output; END IF;
  place := CASE WHEN edited IS NULL THEN '' ELSE place || '[]' END;
  IF edited IS NULL THEN
    edited := @pgx@.pgx_inner_values(ARRAY(SELECT jsonb_array_elements(stored) EXCEPT SELECT jsonb_array_elements(given)));
  END IF;
  RETURN (SELECT coalesce(jsonb_agg(coalesce(same.item, @pgx@.pgx_spare(NULL, list.item, list.made, edited, place)) ORDER BY n), '[]')
    FROM ROWS FROM (jsonb_array_elements(given), jsonb_array_elements(output)) WITH ORDINALITY AS list(item, made, n)
    LEFT JOIN (SELECT DISTINCT jsonb_array_elements(stored)) AS same(item) ON same.item = list.item);
END
$$;

-- pgx_from_text, but NULL where the type refuses the text, as it may what a validator has yet to mend.
CREATE OR REPLACE FUNCTION @pgx@.pgx_if_valid(spelled text, sample anyelement) RETURNS anyelement LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RETURN @pgx@.pgx_from_text(spelled, sample);
EXCEPTION WHEN OTHERS THEN
  RETURN NULL;
END
$$;

-- `places` for pgx_spare_all, with each number in what is given replaced by that one of `items`.
CREATE OR REPLACE FUNCTION @pgx@.pgx_with_items(places jsonb, items jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF jsonb_typeof(places) = 'number' THEN RETURN items -> places::int; END IF;
  IF jsonb_typeof(places) = 'array' THEN
    RETURN (SELECT coalesce(jsonb_agg(@pgx@.pgx_with_items(member, items) ORDER BY n), '[]')
      FROM jsonb_array_elements(places) WITH ORDINALITY AS members(member, n));
  END IF;
  RETURN coalesce(jsonb_set(places, '{given}', @pgx@.pgx_with_items(places -> 'given', items)), places);
END
$$;

-- pgx_spare at each of `places`, which are {keys, given}. A key that is null stands for every element of a list.
CREATE OR REPLACE FUNCTION @pgx@.pgx_spare_all(stored jsonb, output jsonb, places jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  place jsonb;
  keys text[];
  list_at int;
  spared jsonb;
BEGIN
  -- A large value is then unpacked once, rather than at each place.
  stored := stored #> '{}';
  FOR place IN SELECT jsonb_array_elements(places) LOOP
    keys := ARRAY(SELECT jsonb_array_elements_text(place -> 'keys'));
    list_at := array_position(keys, NULL);
    IF list_at IS NULL THEN
      spared := @pgx@.pgx_spare(stored #> keys, place -> 'given', output #> keys);
    ELSE
      place := jsonb_build_array(jsonb_set(place, '{keys}', to_jsonb(keys[list_at + 1:])));
      keys := keys[:list_at - 1];
      CONTINUE WHEN (jsonb_typeof(stored #> keys) = 'array' AND jsonb_typeof(output #> keys) = 'array') IS NOT TRUE;
      spared := (SELECT jsonb_agg(CASE WHEN was = made THEN made ELSE @pgx@.pgx_spare_all(was, made, place) END ORDER BY n)
        FROM ROWS FROM (jsonb_array_elements(stored #> keys), jsonb_array_elements(output #> keys)) WITH ORDINALITY AS list(was, made, n)
        WHERE made IS NOT NULL);
    END IF;
    CONTINUE WHEN spared IS NULL OR spared = output #> keys;
    output := CASE WHEN cardinality(keys) = 0 THEN spared ELSE jsonb_set(output, keys, spared) END;
  END LOOP;
  RETURN output;
END
$$;

-- Runs statements in order, with the caller's own rights, and gives each one's count of rows. One marked `unless_found`
-- is skipped if the one before it found a row. If one fails, all are undone, and the result counts only those before it.
CREATE OR REPLACE FUNCTION @pgx@.pgx_run_all(statements text[], unless_found boolean[]) RETURNS int8[] LANGUAGE plpgsql AS $$
DECLARE
  counts int8[] := '{}';
  counted int8 := 0;
  statement text;
BEGIN
  FOREACH statement IN ARRAY statements LOOP
    IF unless_found[cardinality(counts) + 1] AND counted > 0 THEN
      counted := 0;
    ELSE
      EXECUTE statement;
      GET DIAGNOSTICS counted = ROW_COUNT;
    END IF;
    counts := array_append(counts, counted);
  END LOOP;
  RETURN counts;
EXCEPTION WHEN OTHERS THEN
  RETURN counts;
END
$$;

-- The next id of a sequence, or with `taken`, moves the sequence on to that id, provided that it has got to `near`.
CREATE OR REPLACE FUNCTION @pgx@.pgx_draw_id(sequence regclass, taken int8, near int8) RETURNS int8 LANGUAGE plpgsql AS $$
DECLARE
  reached int8;
BEGIN
  IF taken IS NULL THEN RETURN nextval(sequence); END IF;
  -- An id near the end of its type would use the sequence up, and every later insert would fail.
  IF NOT EXISTS (SELECT FROM pg_catalog.pg_sequence WHERE seqrelid = sequence AND seqincrement > 0 AND taken BETWEEN seqstart AND seqmax / 2
    AND coalesce(pg_sequence_last_value(sequence), seqstart - 1) >= near) THEN RETURN NULL; END IF;
  reached := coalesce(pg_sequence_last_value(sequence), nextval(sequence));
  -- Stepping cannot undo what others draw meanwhile, as setval could; so setval only makes long jumps, one at a time.
  IF taken - reached > 1000 THEN
    BEGIN
      PERFORM pg_advisory_xact_lock('pg_class'::regclass::oid::int4, sequence::oid::int4);
      IF taken - pg_sequence_last_value(sequence) > 1000 THEN PERFORM setval(sequence, taken); END IF;
      -- Undoing the block frees the lock, and leaves the sequence as it is.
      RAISE SQLSTATE 'PX000';
    EXCEPTION WHEN SQLSTATE 'PX000' THEN
      reached := pg_sequence_last_value(sequence);
    END;
  END IF;
  WHILE reached < taken LOOP reached := nextval(sequence); END LOOP;
  RETURN reached;
END
$$;

-- An identity's DEFAULT needs no grant on its sequence, so whoever may insert into one of this namespace's tables needs none here.
CREATE OR REPLACE FUNCTION @pgx@.pgx_draw_id_as_owner(owner regclass, field text, taken int8, near int8) RETURNS int8 LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF has_any_column_privilege(coalesce(nullif(current_setting('role'), 'none'), session_user), owner, 'INSERT')
    AND (SELECT count(DISTINCT relnamespace) FROM pg_class WHERE oid IN (owner, pg_typeof(NULL::@pgx@.pgx_upsert_turns)::text::regclass)) = 1 THEN
    RETURN @pgx@.pgx_draw_id(pg_get_serial_sequence(owner::text, field), taken, near);
  END IF;
  RAISE insufficient_privilege USING MESSAGE = format('permission denied for table %s', owner);
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_identity(owner text, field text, taken int8, near int8 DEFAULT 0) RETURNS int8 LANGUAGE plpgsql AS $$
DECLARE
  sequence regclass := pg_get_serial_sequence(owner, field);
BEGIN
  IF has_sequence_privilege(sequence, 'UPDATE') AND has_sequence_privilege(sequence, 'SELECT, USAGE') THEN RETURN @pgx@.pgx_draw_id(sequence, taken, near); END IF;
  RETURN @pgx@.pgx_draw_id_as_owner(owner::regclass, field, taken, near);
END
$$;

-- `made`, with what `stored` has at the paths of `tree` and it has not. With `restores`, a parent that is gone comes back.
-- Nothing tells which element of a list stands for which, so a list that would lose some is refused.
CREATE OR REPLACE FUNCTION @pgx@.pgx_keep_hidden(stored jsonb, made jsonb, tree jsonb, restores boolean, label text) RETURNS jsonb
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  shown jsonb := @pgx@.pgx_expr_project(stored, tree, false);
  is_gone boolean := coalesce(made, 'null') = 'null';
  list jsonb := nullif(made, 'null');
  name text;
  branch jsonb;
BEGIN
  IF tree = 'true' THEN RETURN coalesce(made, stored); END IF;
  IF stored IS NULL OR stored = shown OR (is_gone AND NOT restores) THEN RETURN made; END IF;
  IF made = shown THEN RETURN stored; END IF;
  IF jsonb_typeof(stored) = 'array' THEN
    IF NOT is_gone AND jsonb_typeof(made) <> 'array' THEN RETURN made; END IF;
    IF is_gone OR EXISTS (
      SELECT FROM jsonb_each(tree) AS branches, jsonb_build_object(key, value) AS one
      WHERE EXISTS (SELECT FROM (SELECT jsonb_array_elements(stored) EXCEPT SELECT jsonb_array_elements(list)) AS lost(item)
          WHERE item <> @pgx@.pgx_expr_project(item, one, false))
        AND EXISTS (SELECT FROM (SELECT jsonb_array_elements(list) EXCEPT SELECT jsonb_array_elements(stored)) AS added(item)
          WHERE item = @pgx@.pgx_expr_project(item, one, false))
    ) THEN
      PERFORM @pgx@.pgx_refuse(label, 'is a list with hidden values, which this write may lose; read it with reveal and save it, or use $push, $pull or a path', '');
    END IF;
    RETURN made;
  END IF;
  IF is_gone THEN made := '{}'; ELSIF @pgx@.pgx_type(made) <> 'object' THEN RETURN made; END IF;
  FOR name, branch IN SELECT * FROM jsonb_each(tree) LOOP
    branch := @pgx@.pgx_keep_hidden(stored -> name, made -> name, branch, restores, concat_ws('.', label, name));
    IF branch IS NOT NULL THEN made := made || jsonb_build_object(name, branch); END IF;
  END LOOP;
  RETURN made;
END
$$;

-- Whether a write to these columns, or to all but these, of a row that is new or already locked, can neither wait for
-- another transaction nor run code of the user's that changes anything. Being VOLATILE, it reads with a new snapshot: that
-- of a statement which has waited for the table's lock is from before the change that it waited for.
CREATE OR REPLACE FUNCTION @pgx@.pgx_never_waits_now(target regclass, all_but boolean, names name[]) RETURNS boolean LANGUAGE plpgsql VOLATILE AS $$
DECLARE
  written int2[] := ARRAY(SELECT attnum FROM pg_catalog.pg_attribute
    WHERE attrelid = target AND attnum > 0 AND ((attname = ANY(names)) <> all_but OR attgenerated <> ''));
BEGIN
  RETURN EXISTS (SELECT FROM pg_catalog.pg_class WHERE oid = target AND relkind = 'r' AND NOT (relhasrules OR relrowsecurity OR relhassubclass))
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = target AND NOT tgisinternal)
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_constraint
      WHERE conrelid = target AND (contype = 'x' OR CASE contype WHEN 'f' THEN conkey && written ELSE condeferrable END))
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_index WHERE indrelid = target AND indisunique AND (indkey::int2[] && written
      OR EXISTS (SELECT FROM pg_catalog.pg_depend
        WHERE classid = 'pg_catalog.pg_class'::regclass AND objid = indexrelid AND refobjid = target AND refobjsubid = ANY(written))))
    -- A default or a check that calls a volatile function, other than one of PostgreSQL's own.
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend AS part
      JOIN pg_catalog.pg_depend AS called USING (classid, objid) JOIN pg_catalog.pg_proc ON pg_proc.oid = called.refobjid
      WHERE part.refclassid = 'pg_catalog.pg_class'::regclass AND part.refobjid = target AND called.refclassid = 'pg_catalog.pg_proc'::regclass
        AND (part.refobjsubid = ANY(written) OR part.classid = 'pg_catalog.pg_constraint'::regclass) AND provolatile = 'v');
END
$$;

-- The same, called IMMUTABLE so that the planner works it out once: whatever changes the answer also makes PostgreSQL
-- plan the table's statements anew. At a higher isolation there is no new snapshot, and one write's clash would undo all.
CREATE OR REPLACE FUNCTION @pgx@.pgx_never_waits(target regclass, all_but boolean, names name[]) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RETURN pg_catalog.current_setting('transaction_isolation') = 'read committed' AND @pgx@.pgx_never_waits_now(target, all_but, names);
END
$$;
