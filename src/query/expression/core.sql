-- What every expression rests on: kinds of values, their order, and paths. Throughout, NULL is a missing value.
-- An error has the SQLSTATE PXE01, and a message that names the operator and holds no stored value.

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_fail(op text, problem text) RETURNS void LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN RAISE SQLSTATE 'PXE01' USING MESSAGE = op || ' ' || problem; END
$$;

-- Missing counts as null, and a BigInt as a number.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_kind(value jsonb) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN jsonb_typeof(value) = 'object' THEN
    CASE WHEN @pgx@.pgx_is_usual_date(value) THEN 'date' ELSE replace(@pgx@.pgx_type(value), 'long', 'number') END
  ELSE coalesce(jsonb_typeof(value), 'null') END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_kind_name(kind text) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN kind = 'null' THEN 'null or a missing value' WHEN kind = 'array' THEN 'a list' WHEN kind = 'object' THEN 'an object'
    WHEN kind = 'date' THEN 'a Date' WHEN kind = 'binData' THEN 'a Buffer' ELSE 'a ' || kind END
$$;

-- The value if it is of that kind, and otherwise an error; but null and missing give NULL, unless it is required.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_expect(op text, value jsonb, wanted text, required boolean DEFAULT false) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  kind text := @pgx@.pgx_expr_kind(value);
BEGIN
  IF kind = wanted THEN RETURN value; END IF;
  IF kind <> 'null' OR required THEN
    PERFORM @pgx@.pgx_expr_fail(op, 'needs ' || @pgx@.pgx_expr_kind_name(wanted) || ', not ' || @pgx@.pgx_expr_kind_name(kind));
  END IF;
  RETURN NULL;
END
$$;

-- A value that is known to be a number or a BigInt.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_digits(value jsonb) RETURNS numeric LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN jsonb_typeof(value) = 'number' THEN value::numeric ELSE (value ->> '$numberLong')::numeric END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_as_number(value jsonb, op text) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF jsonb_typeof(value) = 'number' THEN RETURN value::float8; END IF;
  RETURN @pgx@.pgx_scalar_text(@pgx@.pgx_expr_expect(op, value, 'number'));
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_as_string(value jsonb, op text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF jsonb_typeof(value) <> 'string' THEN value := @pgx@.pgx_expr_expect(op, value, 'string'); END IF;
  RETURN value #>> '{}';
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_as_date(value jsonb, op text) RETURNS timestamptz LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  iso text := value ->> '$date';
BEGIN
  -- The cast checks the digits, which pgx_is_usual_date would check a second time.
  IF iso LIKE '____-__-__T__:__:__%Z' AND value < '{"$date": true}' AND NOT starts_with(iso, '0000') THEN RETURN iso; END IF;
  RETURN @pgx@.pgx_json_instant(@pgx@.pgx_expr_expect(op, value, 'date'));
END
$$;

-- A whole number of 32 bits, from `lowest` up. Null gives NULL, unless it is required.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_whole(op text, value jsonb, lowest int DEFAULT NULL, required boolean DEFAULT true) RETURNS int LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  amount numeric;
BEGIN
  value := @pgx@.pgx_expr_expect(op, value, 'number', required);
  amount := @pgx@.pgx_expr_digits(value);
  IF amount <> trunc(amount) OR abs(amount) > 2147483647 OR amount < lowest THEN
    PERFORM @pgx@.pgx_expr_fail(op, 'needs a whole number of 32 bits' || coalesce(', from ' || lowest || ' up', ''));
  END IF;
  RETURN amount;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_millis(instant timestamptz) RETURNS numeric LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT floor(extract(epoch FROM instant AT TIME ZONE 'UTC') * 1000)
$$;

-- pgx_order_tokens, in which missing is less than null, and the commonest values take a short way.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_key(value jsonb) RETURNS jsonb[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  RETURN CASE WHEN value IS NULL THEN '{0}'
    WHEN jsonb_typeof(value) = 'number' THEN ARRAY['2', value]
    WHEN jsonb_typeof(value) = 'string' THEN ARRAY['3', '[]' || value]
    WHEN @pgx@.pgx_is_usual_date(value) THEN ARRAY['8', value]
    ELSE @pgx@.pgx_order_tokens(value) END;
END
$$;

-- The tokens of one member of an object. A missing one has none.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_member_key(name text, tokens jsonb[]) RETURNS jsonb[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN RETURN CASE WHEN tokens = '{0}' THEN '{}' ELSE tokens[:1] || to_jsonb(name) || tokens[2:] END; END
$$;

-- In $sort, a list stands for its least element, or going down for its greatest. An empty one is less than null.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_sort_key(value jsonb, descending boolean) RETURNS jsonb[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF jsonb_typeof(value) <> 'array' THEN RETURN @pgx@.pgx_expr_key(value); END IF;
  RETURN (SELECT coalesce(CASE WHEN descending THEN max(tokens) ELSE min(tokens) END, '{}')
    FROM jsonb_array_elements(value) AS item, @pgx@.pgx_expr_key(item) AS tokens);
END
$$;

-- The same for a path. Unlike in an expression, an element that lacks the field counts as null, and a number is a position.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_sort_key_at(value jsonb, path text[], descending boolean) RETURNS jsonb[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  FOR step IN 1 .. cardinality(path) LOOP
    IF jsonb_typeof(value) = 'array' AND path[step] !~ '^[0-9]+$' THEN
      RETURN (SELECT coalesce(CASE WHEN descending THEN max(tokens) ELSE min(tokens) END, @pgx@.pgx_expr_key('null'))
        FROM jsonb_array_elements(value) AS item, @pgx@.pgx_expr_sort_key_at(item -> path[step], path[step + 1:], descending) AS tokens);
    END IF;
    value := value #> path[step:step];
  END LOOP;
  RETURN @pgx@.pgx_expr_sort_key(coalesce(value, 'null'), descending);
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_compare(a jsonb, b jsonb) RETURNS int LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF jsonb_typeof(a) = jsonb_typeof(b) AND jsonb_typeof(a) NOT IN ('object', 'array') THEN RETURN sign(jsonb_cmp(a, b)); END IF;
  RETURN sign(btarraycmp(@pgx@.pgx_expr_key(a), @pgx@.pgx_expr_key(b)));
END
$$;

-- The same jsonb for values that are equal, as 5 and the BigInt 5 are.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_identity(value jsonb) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN jsonb_typeof(value) IN ('object', 'array') THEN @pgx@.pgx_respell(value) ELSE value END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_list(items jsonb[]) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 5 AS $$
BEGIN RETURN coalesce(to_jsonb(items), '[]'); END
$$;

-- Sets each key, or where its value is missing removes it.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_with_fields(target jsonb, keys text[], items jsonb[]) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 10 AS $$
BEGIN
  FOR i IN 1 .. cardinality(keys) LOOP
    target := CASE WHEN items[i] IS NULL THEN target - keys[i] ELSE jsonb_set(target, keys[i:i], items[i]) END;
  END LOOP;
  RETURN target;
END
$$;

-- What $a.b means: through a list, a list of what its objects have there.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_path(value jsonb, path text[]) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
  items jsonb[] := '{}';
  item jsonb;
BEGIN
  FOR step IN 1 .. cardinality(path) LOOP
    IF jsonb_typeof(value) = 'array' THEN
      FOR i IN 0 .. jsonb_array_length(value) - 1 LOOP
        item := value -> i -> path[step];
        IF step < cardinality(path) THEN item := @pgx@.pgx_expr_path(item, path[step + 1:]); END IF;
        IF item IS NOT NULL THEN items := array_append(items, item); END IF;
      END LOOP;
      RETURN to_jsonb(items);
    END IF;
    value := value -> path[step];
  END LOOP;
  RETURN value;
END
$$;

-- Whatever stands in the way becomes an object; but with `through_lists`, each element of a list is changed.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_set(target jsonb, path text[], value jsonb, through_lists boolean) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF cardinality(path) = 0 THEN RETURN value; END IF;
  IF through_lists AND jsonb_typeof(target) = 'array' THEN
    RETURN to_jsonb(ARRAY(SELECT @pgx@.pgx_expr_set(item, path, value, true) FROM jsonb_array_elements(target) AS items(item)));
  END IF;
  IF @pgx@.pgx_expr_kind(target) <> 'object' THEN target := '{}'; END IF;
  RETURN @pgx@.pgx_expr_with_fields(target, path[1:1], ARRAY[@pgx@.pgx_expr_set(target -> path[1], path[2:], value, through_lists)]);
END
$$;

-- Keeps, or drops, the paths of `tree`, whose leaves are true.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_project(value jsonb, tree jsonb, keep boolean) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  keys text[];
  items jsonb[];
BEGIN
  IF tree = 'true' THEN RETURN CASE WHEN keep THEN value END; END IF;
  IF jsonb_typeof(value) = 'array' THEN
    RETURN to_jsonb(array_remove(ARRAY(SELECT @pgx@.pgx_expr_project(item, tree, keep) FROM jsonb_array_elements(value) AS item), NULL));
  END IF;
  IF @pgx@.pgx_expr_kind(value) <> 'object' THEN RETURN CASE WHEN NOT keep THEN value END; END IF;
  SELECT coalesce(array_agg(name), '{}'), array_agg(@pgx@.pgx_expr_project(value -> name, branch, keep)) INTO keys, items
    FROM jsonb_each(tree) AS branches(name, branch);
  RETURN @pgx@.pgx_expr_with_fields(CASE WHEN keep THEN '{}' ELSE value END, keys, items);
END
$$;

-- For $switch, whose branches are lists of one value, since a value may be missing.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_chosen(op text, branch jsonb[]) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF branch IS NULL THEN PERFORM @pgx@.pgx_expr_fail(op, 'has no default, and nothing else fits a document'); END IF;
  RETURN branch[1];
END
$$;
