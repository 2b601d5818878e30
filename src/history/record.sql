-- What the triggers of every schema share.

-- Puts the tags of the setting pgx.tags on the newest commit of each document.
CREATE OR REPLACE FUNCTION @pgx@.pgx_history_tag(of_schema text, hashes text[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  setting text := btrim(current_setting('pgx.tags', true));
  tags text[] := CASE WHEN setting LIKE '[%' THEN ARRAY(SELECT jsonb_array_elements_text(setting::jsonb))
    ELSE array_remove(regexp_split_to_array(setting, '\s*,\s*'), '') END;
BEGIN
  IF EXISTS (SELECT FROM unnest(tags) AS tag WHERE tag IS NULL OR length(tag) > 255 OR tag ~ '^(|(HEAD|main)(~[0-9]*)*|[0-9a-f]{40})$') THEN
    RAISE invalid_parameter_value USING MESSAGE = 'pgx.tags: a tag has 1 to 255 characters, and is not HEAD, main or an oid';
  END IF;
  INSERT INTO @pgx@.pgx_tags (schema_name, hash, tag, id)
  SELECT DISTINCT of_schema, head.hash, given.tag, head.id
  FROM unnest(hashes) AS written(hash), unnest(tags) AS given(tag), LATERAL (
    SELECT c.hash, c.id FROM @pgx@.pgx_commits c WHERE c.schema_name = of_schema AND c.hash = written.hash ORDER BY c.id DESC LIMIT 1) head
  ON CONFLICT (schema_name, hash, tag) DO UPDATE SET id = excluded.id;
END
$$;

-- Inserts are recorded when their statement ends, so a user's row trigger that updates the new row is recorded first.
-- This moves such updates behind the insert.
CREATE OR REPLACE FUNCTION @pgx@.pgx_history_reorder(of_schema text, hashes text[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  early record;
BEGIN
  FOR early IN
    SELECT c.hash, c.id FROM @pgx@.pgx_commits c
    WHERE c.schema_name = of_schema AND c.hash = ANY (hashes) AND c.operation = 'update'
      AND c.committed_at >= date_trunc('milliseconds', statement_timestamp())
      AND NOT EXISTS (
        SELECT FROM @pgx@.pgx_commits later
        WHERE later.schema_name = of_schema AND later.hash = c.hash AND later.id > c.id AND later.operation = 'erase')
    ORDER BY c.id
  LOOP
    UPDATE @pgx@.pgx_commits c SET id = DEFAULT, committed_at = DEFAULT
    WHERE c.schema_name = of_schema AND c.hash = early.hash AND c.id = early.id;
  END LOOP;
END
$$;

-- A trigger function runs as its owner, so it must not follow the writer's search path.
-- It needs pgx's namespace, and those that hold the types of its table's columns.
CREATE OR REPLACE FUNCTION @pgx@.pgx_history_pin_path(recorder regprocedure, recorded regclass) RETURNS void LANGUAGE plpgsql AS $$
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
