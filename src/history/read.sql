-- Reading history. pgx_log and pgx_resolve are for users; the rest is pgx's own.
-- Where sequential scans are off, a plan made while the table was small would otherwise outlive that.

-- It owes nothing to the values, so it gives away no field that its reader may not see.
CREATE OR REPLACE FUNCTION @pgx@.pgx_history_oid(hash text, id bigint) RETURNS text LANGUAGE sql STABLE PARALLEL SAFE AS $$
  SELECT left(encode(sha256(int8send(id) || convert_to(hash, 'UTF8')), 'hex'), 40)
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_history_tags(schema_name text, hash text, id bigint) RETURNS text[] LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN ARRAY(SELECT t.tag FROM @pgx@.pgx_tags t WHERE t.schema_name = $1 AND t.hash = $2 AND t.id = $3 ORDER BY t.tag);
END
$$;

-- The document at one commit, without its hash. At an erasure it is what was erased.
CREATE OR REPLACE FUNCTION @pgx@.pgx_history_state(of_schema text, of_hash text, at_id bigint) RETURNS jsonb
LANGUAGE plpgsql STABLE STRICT SET enable_seqscan = off AS $$
DECLARE
  base_id bigint;
  base jsonb;
BEGIN
  SELECT c.id, coalesce(c.state, CASE c.operation WHEN 'erase' THEN c.old_values ELSE c.new_values END) INTO base_id, base
  FROM @pgx@.pgx_commits c
  WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.id <= at_id AND (c.state IS NOT NULL OR c.operation <> 'update')
  ORDER BY c.id DESC LIMIT 1;
  IF base_id IS NULL OR base_id = at_id THEN RETURN base; END IF;
  RETURN (
    SELECT (base - coalesce(array_agg(key), '{}')) || coalesce(jsonb_object_agg(key, value) FILTER (WHERE value IS NOT NULL), '{}')
    FROM (
      SELECT DISTINCT ON (key COLLATE "C") key, c.new_values -> key AS value
      FROM @pgx@.pgx_commits c, jsonb_object_keys(c.old_values || c.new_values) AS key
      WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.id > base_id AND c.id <= at_id
      ORDER BY key COLLATE "C", c.id DESC
    ) latest);
END
$$;

-- The commits that a ref may mean: none, one, or for an ambiguous prefix two.
CREATE OR REPLACE FUNCTION @pgx@.pgx_history_find(of_schema text, of_hash text, ref text) RETURNS bigint[]
LANGUAGE plpgsql STABLE SET enable_seqscan = off AS $$
DECLARE
  parts text[] := regexp_match(ref, '^(.+)~([0-9]{0,15})$');
  ids bigint[] := ARRAY(SELECT t.id FROM @pgx@.pgx_tags t WHERE t.schema_name = of_schema AND t.hash = of_hash AND t.tag = ref);
BEGIN
  IF cardinality(ids) > 0 THEN RETURN ids; END IF;
  IF ref IN ('HEAD', 'main') THEN
    RETURN ARRAY(SELECT c.id FROM @pgx@.pgx_commits c WHERE c.schema_name = of_schema AND c.hash = of_hash ORDER BY c.id DESC LIMIT 1);
  END IF;
  IF ref ~ '^[0-9a-fA-F]{4,40}$' THEN
    RETURN ARRAY(
      SELECT c.id FROM @pgx@.pgx_commits c
      WHERE c.schema_name = of_schema AND c.hash = of_hash AND starts_with(@pgx@.pgx_history_oid(c.hash, c.id), lower(ref)) LIMIT 2);
  END IF;
  IF parts IS NULL OR length(ref) > 300 THEN RETURN '{}'; END IF;
  ids := @pgx@.pgx_history_find(of_schema, of_hash, parts[1]);
  IF cardinality(ids) <> 1 THEN RETURN ids; END IF;
  RETURN ARRAY(
    SELECT c.id FROM @pgx@.pgx_commits c WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.id <= ids[1]
    ORDER BY c.id DESC OFFSET coalesce(nullif(parts[2], '')::bigint, 1) LIMIT 1);
END
$$;

-- The commit in force at an instant, unless the document did not exist then.
CREATE OR REPLACE FUNCTION @pgx@.pgx_history_find(of_schema text, of_hash text, ref timestamptz) RETURNS bigint[]
LANGUAGE sql STABLE SET enable_seqscan = off AS $$
  SELECT ARRAY(
    SELECT id FROM (
      SELECT c.id, c.operation FROM @pgx@.pgx_commits c
      WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.committed_at <= ref ORDER BY c.id DESC LIMIT 1
    ) latest WHERE operation <> 'erase')
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_history_document(of_schema text, of_hash text, ids bigint[]) RETURNS jsonb LANGUAGE plpgsql STABLE AS $$
BEGIN
  IF cardinality(ids) = 0 THEN RAISE no_data_found USING MESSAGE = 'the history of this document has no such ref'; END IF;
  IF cardinality(ids) > 1 THEN RAISE too_many_rows USING MESSAGE = 'several oids start with this prefix; give more of it'; END IF;
  RETURN @pgx@.pgx_history_state(of_schema, of_hash, ids[1]) || jsonb_build_object(of_schema || '_hash', of_hash);
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_resolve(schema text, hash text, ref text DEFAULT 'HEAD') RETURNS jsonb LANGUAGE sql STABLE STRICT AS $$
  SELECT @pgx@.pgx_history_document($1, $2, @pgx@.pgx_history_find($1, $2, $3))
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_resolve(schema text, hash text, ref timestamptz) RETURNS jsonb LANGUAGE sql STABLE STRICT AS $$
  SELECT @pgx@.pgx_history_document($1, $2, @pgx@.pgx_history_find($1, $2, $3))
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_history_latest(of_schema text, of_hash text, depth bigint, from_id bigint)
RETURNS SETOF @pgx@.pgx_commits LANGUAGE sql STABLE ROWS 20 SET enable_seqscan = off SET enable_sort = off AS $$
  SELECT * FROM @pgx@.pgx_commits c
  WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.id <= coalesce(from_id, 9223372036854775807) ORDER BY c.id DESC LIMIT depth
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_log(schema text, hash text, depth bigint DEFAULT NULL)
RETURNS TABLE (oid text, operation text, message text, author jsonb, "timestamp" timestamptz, tags text[], changes jsonb)
LANGUAGE sql STABLE AS $$
  SELECT @pgx@.pgx_history_oid(c.hash, c.id), c.operation, c.message,
    jsonb_build_object('name', c.author_name, 'email', c.author_email), c.committed_at, @pgx@.pgx_history_tags($1, $2, c.id),
    (SELECT coalesce(jsonb_agg(
        jsonb_build_object('field', key, 'old', o.value, 'new', n.value)
          - ARRAY[CASE WHEN o.value IS NULL THEN 'old' END, CASE WHEN n.value IS NULL THEN 'new' END]
        ORDER BY key COLLATE "C"), '[]')
     FROM jsonb_each(c.old_values) o FULL JOIN jsonb_each(c.new_values) n USING (key))
  FROM @pgx@.pgx_history_latest($1, $2, $3, NULL) c ORDER BY c.id DESC
$$;

-- `expression`, which is SQL on `recorded.value`, as text for each item of a list, and NULL for an item that does not fit it.
-- It runs with the caller's rights.
CREATE OR REPLACE FUNCTION @pgx@.pgx_history_convert(expression text, items jsonb) RETURNS text[] LANGUAGE plpgsql STABLE AS $$
DECLARE
  converted text[];
BEGIN
  EXECUTE format('SELECT ARRAY(SELECT (%s)::text FROM jsonb_array_elements($1) WITH ORDINALITY AS recorded(value, place) ORDER BY place)', expression)
    INTO converted USING items;
  RETURN converted;
EXCEPTION WHEN data_exception OR integrity_constraint_violation OR syntax_error OR feature_not_supported OR internal_error OR SQLSTATE 'PX001' THEN
  IF jsonb_array_length(items) = 1 THEN RETURN '{NULL}'; END IF;
  RETURN ARRAY(
    SELECT (@pgx@.pgx_history_convert(expression, jsonb_build_array(value)))[1]
    FROM jsonb_array_elements(items) WITH ORDINALITY AS recorded(value, place) ORDER BY place);
END
$$;
