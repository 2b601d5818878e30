-- MongoDB's update operators on jsonb. SQLSTATE PX001 reaches the caller as bad_value, for the path in COLUMN
-- (and in HINT, since Citus passes only that on from a worker).

-- `anchor` is any column, which keeps the planner from calling this for rows that do not need it.
CREATE OR REPLACE FUNCTION @pgx@.pgx_refuse(label text, reason text, anchor text) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN RAISE SQLSTATE 'PX001' USING MESSAGE = reason, COLUMN = label, HINT = label; END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_exact(value numeric, decimals int, label text) RETURNS numeric LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF value <> round(value, decimals) THEN
    PERFORM @pgx@.pgx_refuse(label, format('keeps %s decimals, and the result has more; to round it, set it with pgx.sql', decimals), '');
  END IF;
  RETURN value;
END
$$;

-- As JavaScript counts: in doubles, unless a BigInt meets a whole number.
CREATE OR REPLACE FUNCTION @pgx@.pgx_arithmetic(op text, stored jsonb, operand jsonb, label text) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  a numeric := @pgx@.pgx_number(stored);
  b numeric := @pgx@.pgx_number(operand);
  result numeric := CASE op WHEN 'inc' THEN a + b ELSE a * b END;
BEGIN
  IF result IS NULL THEN RETURN @pgx@.pgx_refuse(label, format('cannot take $%s, which needs numbers', op), ''); END IF;
  IF a = trunc(a) AND b = trunc(b) THEN
    IF 'object' IN (jsonb_typeof(stored), jsonb_typeof(operand)) THEN RETURN jsonb_build_object('$numberLong', trunc(result)::text); END IF;
    IF abs(result) <= 9007199254740991 THEN RETURN to_jsonb(trunc(result)); END IF;
    IF greatest(abs(a), abs(b)) <= 9007199254740991 THEN RETURN @pgx@.pgx_number_json(result); END IF;
  END IF;
  IF abs(result) > 1.7976931348623157e308 THEN RETURN @pgx@.pgx_refuse(label, 'would become too large for a number', ''); END IF;
  IF abs(result) < 5e-324 THEN RETURN '0'; END IF;
  RETURN @pgx@.pgx_text(CASE op WHEN 'inc' THEN a::float8 + b::float8 ELSE a::float8 * b::float8 END)::jsonb;
END
$$;

-- `operations` is a list of [and | or | xor, mask].
CREATE OR REPLACE FUNCTION @pgx@.pgx_bitwise(stored jsonb, operations jsonb, label text) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  bits numeric := @pgx@.pgx_number(stored);
  is_bigint boolean := jsonb_typeof(stored) = 'object';
  mask int8;
BEGIN
  IF (bits = trunc(bits) AND bits BETWEEN -9223372036854775808 AND 9223372036854775807) IS NOT TRUE THEN
    RETURN @pgx@.pgx_refuse(label, 'cannot take $bit, which needs a whole number of 64 bits', '');
  END IF;
  FOR i IN 0 .. jsonb_array_length(operations) - 1 LOOP
    mask := @pgx@.pgx_number(operations -> i -> 1);
    is_bigint := is_bigint OR jsonb_typeof(operations -> i -> 1) = 'object';
    bits := CASE operations -> i ->> 0 WHEN 'and' THEN bits::int8 & mask WHEN 'or' THEN bits::int8 | mask ELSE bits::int8 # mask END;
  END LOOP;
  RETURN CASE WHEN is_bigint THEN @pgx@.pgx_bigint_json(bits) ELSE @pgx@.pgx_number_json(bits) END;
END
$$;

-- `sort` is a list of {keys, descending}. Each pass keeps the order of equals, so the last key goes first.
CREATE OR REPLACE FUNCTION @pgx@.pgx_sort_items(items jsonb[], sort jsonb) RETURNS jsonb[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  keys text[];
  descending boolean;
BEGIN
  FOR i IN REVERSE jsonb_array_length(sort) - 1 .. 0 LOOP
    keys := ARRAY(SELECT jsonb_array_elements_text(sort -> i -> 'keys'));
    descending := sort -> i -> 'descending';
    items := ARRAY(SELECT item FROM unnest(items) WITH ORDINALITY AS list(item, n),
        @pgx@.pgx_expr_key(coalesce(CASE WHEN keys = '{}' OR jsonb_typeof(item) = 'object' THEN item #> keys END, 'null')) AS tokens
      ORDER BY CASE WHEN descending THEN tokens END DESC, tokens, n);
  END LOOP;
  RETURN items;
END
$$;

-- `$sort` and `$slice` in the order of an array column's own type.
CREATE OR REPLACE FUNCTION @pgx@.pgx_sort_array(items anyarray, descending boolean, keep int, label text) RETURNS anyarray LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF array_ndims(items) > 1 THEN PERFORM @pgx@.pgx_refuse(label, 'has rows, which $sort cannot order in this type', ''); END IF;
  items := ARRAY(SELECT item FROM unnest(items) AS item ORDER BY CASE WHEN descending THEN item END DESC NULLS LAST, item NULLS FIRST);
  RETURN CASE WHEN keep IS NULL THEN items WHEN keep < 0 THEN items[cardinality(items) + keep + 1:] ELSE items[:keep] END;
END
$$;

-- The list operators. `stored` is a list.
CREATE OR REPLACE FUNCTION @pgx@.pgx_change_list(stored jsonb, step jsonb, operand jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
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
        SELECT DISTINCT ON (@pgx@.pgx_key2(item)) item, n FROM jsonb_array_elements(stored || operand) WITH ORDINALITY AS list(item, n)
        ORDER BY @pgx@.pgx_key2(item), n) AS firsts WHERE n > jsonb_array_length(stored) ORDER BY n));
    ELSE
      IF cut IS NULL AND keep IS NULL AND NOT step ? 'sort' THEN RETURN stored || operand; END IF;
      items := ARRAY(SELECT jsonb_array_elements(stored));
      cut := CASE WHEN cut < 0 THEN greatest(0, cardinality(items) + cut) ELSE least(cut, cardinality(items)) END;
      items := items[:cut] || ARRAY(SELECT jsonb_array_elements(operand)) || items[cut + 1:];
      IF step ? 'sort' THEN items := @pgx@.pgx_sort_items(items, step -> 'sort'); END IF;
      RETURN to_jsonb(CASE WHEN keep IS NULL THEN items WHEN keep < 0 THEN items[cardinality(items) + keep + 1:] ELSE items[:keep] END);
  END CASE;
END
$$;

-- xorjson: objects merge one level deep, and lists of them element by element.
CREATE OR REPLACE FUNCTION @pgx@.pgx_merge(stored jsonb, operand jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF @pgx@.pgx_type(stored) = 'object' AND @pgx@.pgx_type(operand) = 'object' THEN RETURN stored || operand; END IF;
  IF jsonb_typeof(stored) = 'array' AND jsonb_typeof(operand) = 'array' THEN
    RETURN to_jsonb(ARRAY(SELECT @pgx@.pgx_merge(stored -> i, operand -> i)
      FROM generate_series(0, greatest(jsonb_array_length(stored), jsonb_array_length(operand)) - 1) AS i ORDER BY i));
  END IF;
  RETURN coalesce(operand, stored);
END
$$;

-- `node` after one step on the path `keys` inside it. NULL is absent, both ways. A NULL key is positional, and
-- the step's `picks` then have an entry for each element: see picks.ts.
CREATE OR REPLACE FUNCTION @pgx@.pgx_change(node jsonb, keys text[], step jsonb, operand jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  op text := step ->> 'op';
  label text := step ->> 'label';
  missing boolean := node IS NULL OR node = 'null';
  removes boolean := op IN ('unset', 'pull', 'pop') AND array_position(keys, NULL) IS NULL;
  kind text;
  child jsonb;
  slot int;
BEGIN
  IF cardinality(keys) = 0 THEN
    CASE
      WHEN op = 'set' THEN RETURN operand;
      WHEN op = 'unset' THEN RETURN NULL;
      -- A value that was worked out in the type of an array column's elements.
      WHEN op = 'put' THEN
        RETURN CASE WHEN jsonb_typeof(node) = 'array' THEN @pgx@.pgx_refuse(label, 'is a row of an array; name its elements', '') ELSE step -> 'picks' END;
      WHEN op = 'merge' THEN RETURN @pgx@.pgx_merge(node, operand);
      WHEN op IN ('inc', 'mul') THEN RETURN @pgx@.pgx_arithmetic(op, CASE WHEN missing THEN '0' ELSE node END, operand, label);
      WHEN op = 'bit' THEN RETURN @pgx@.pgx_bitwise(CASE WHEN missing THEN '0' ELSE node END, operand, label);
      WHEN op IN ('min', 'max') THEN
        RETURN CASE WHEN missing OR sign(btarraycmp(@pgx@.pgx_order_tokens(operand), @pgx@.pgx_order_tokens(node))) = (CASE op WHEN 'min' THEN -1 ELSE 1 END)
          THEN operand ELSE node END;
      WHEN missing THEN RETURN CASE WHEN removes THEN node ELSE @pgx@.pgx_change_list('[]', step, operand) END;
      WHEN jsonb_typeof(node) = 'array' THEN RETURN @pgx@.pgx_change_list(node, step, coalesce(operand, step -> 'picks'));
      ELSE RETURN @pgx@.pgx_refuse(label, format('cannot take $%s, which needs a list', op), '');
    END CASE;
  END IF;

  IF keys[1] IS NULL THEN
    IF jsonb_typeof(node) IS DISTINCT FROM 'array' THEN RETURN @pgx@.pgx_refuse(label, 'needs a list to choose elements from', ''); END IF;
    child := step - 'picks';
    RETURN to_jsonb(ARRAY(
      SELECT CASE WHEN pick <> 'null' THEN @pgx@.pgx_change(item, keys[2:], child || jsonb_build_object('picks', pick), operand) ELSE item END
      FROM ROWS FROM (jsonb_array_elements(node), jsonb_array_elements(step -> 'picks')) AS list(item, pick) WHERE item IS NOT NULL));
  END IF;
  IF missing THEN
    IF removes THEN RETURN node; END IF;
    node := '{}';
  END IF;
  kind := @pgx@.pgx_type(node);
  IF kind = 'object' THEN
    child := @pgx@.pgx_change(node -> keys[1], keys[2:], step, operand);
    RETURN CASE WHEN child IS NULL THEN node - keys[1] ELSE node || jsonb_build_object(keys[1], child) END;
  END IF;
  IF kind = 'array' AND step ? 'moves' THEN
    IF removes AND keys[1] ~ '^[0-9]+$' AND node #> keys IS NULL THEN RETURN node; END IF;
    RETURN @pgx@.pgx_refuse(label, 'is inside a list, where $rename does not reach', '');
  END IF;
  IF kind = 'array' AND keys[1] ~ '^(0|[1-9][0-9]{0,8})$' THEN
    slot := keys[1]::int;
    child := coalesce(@pgx@.pgx_change(node -> slot, keys[2:], step, operand), 'null');
    IF slot < jsonb_array_length(node) THEN RETURN jsonb_set(node, keys[1:1], child); END IF;
    IF removes THEN RETURN node; END IF;
    IF slot - jsonb_array_length(node) > 100000 THEN RETURN @pgx@.pgx_refuse(label, 'is too far past the end of its list', ''); END IF;
    RETURN node || to_jsonb(array_append(array_fill('null'::jsonb, ARRAY[slot - jsonb_array_length(node)]), child));
  END IF;
  IF op = 'unset' AND removes THEN RETURN node; END IF;
  RETURN @pgx@.pgx_refuse(label, CASE WHEN kind = 'array' THEN 'leads into a list; name the element by its position, as parts.0.qty, or with $, $[] or $[name]'
    ELSE 'leads into a value that is not an object; replace that value instead' END, '');
END
$$;

-- The paths that `keys` stand for, with positions in place of the positional ones.
CREATE OR REPLACE FUNCTION @pgx@.pgx_picked_paths(keys text[], picks jsonb) RETURNS SETOF text[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  place int := array_position(keys, NULL);
BEGIN
  IF place IS NULL THEN RETURN NEXT keys; RETURN; END IF;
  RETURN QUERY SELECT @pgx@.pgx_picked_paths(keys[:place - 1] || (n - 1)::text || keys[place + 1:], pick)
    FROM jsonb_array_elements(picks) WITH ORDINALITY AS list(pick, n) WHERE pick <> 'null';
END
$$;

-- Each step is {op, keys, label}, with its operand in `value`, or at the position `computed` of that argument.
-- `picked` is the position of its picks there, of which `first` keeps one.
CREATE OR REPLACE FUNCTION @pgx@.pgx_apply(root jsonb, steps jsonb, computed jsonb[]) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  step jsonb;
  operand jsonb;
  picks jsonb;
  keys text[];
  written text[] := '{}';
BEGIN
  FOR i IN 0 .. jsonb_array_length(steps) - 1 LOOP
    step := steps -> i;
    operand := coalesce(step -> 'value', computed[(step ->> 'computed')::int]);
    -- A $rename whose source is absent.
    CONTINUE WHEN operand IS NULL AND step ->> 'op' = 'set';
    keys := '{}';
    FOR k IN 0 .. jsonb_array_length(step -> 'keys') - 1 LOOP keys := array_append(keys, step -> 'keys' ->> k); END LOOP;
    picks := computed[(step ->> 'picked')::int];
    IF step ? 'first' THEN
      SELECT to_jsonb(array_append(array_fill(NULL::jsonb, ARRAY[n::int - 1]), pick)) INTO picks
      FROM jsonb_array_elements(picks) WITH ORDINALITY AS list(pick, n) WHERE pick <> 'null' LIMIT 1;
      IF picks IS NULL THEN PERFORM @pgx@.pgx_refuse(step ->> 'label', 'has no element for $: none meets all the conditions of the filter on that list', ''); END IF;
    END IF;
    IF picks IS NOT NULL THEN step := step - 'value' || jsonb_build_object('picks', picks); END IF;
    IF step ? 'mayClash' THEN
      written := written || ARRAY(SELECT left(path::text, -1) || ',' FROM @pgx@.pgx_picked_paths(keys, picks) AS path);
    END IF;
    root := @pgx@.pgx_change(root, keys, step, operand);
  END LOOP;
  IF cardinality(written) > 1 THEN
    -- Sorted, a path comes just before those inside it.
    PERFORM FROM (SELECT path, lag(path) OVER (ORDER BY path COLLATE "C") AS before FROM unnest(written) AS path) AS paths
    WHERE starts_with(path, before) LIMIT 1;
    IF FOUND THEN
      PERFORM @pgx@.pgx_refuse(label, 'reaches a value that another path changes too; change each value once', '')
      FROM jsonb_to_recordset(steps) AS each(label text, picked int) ORDER BY picked LIMIT 1;
    END IF;
  END IF;
  RETURN root;
END
$$;

-- The common changes, which the planner writes into the statement in place of the call.
-- Numbers too small to lose a whole digit in their sum are added here, as doubles.
CREATE OR REPLACE FUNCTION @pgx@.pgx_add(stored jsonb, amount jsonb, label text) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT coalesce(
    -- Only numbers lie between two numbers. The last test is whether a double's text has all its digits. That is a setting,
    -- which may change under a kept plan, so the test names `amount`: the planner then cannot work it out for good.
    CASE WHEN stored BETWEEN '-4e15' AND '4e15' AND amount BETWEEN '-4e15' AND '4e15' AND (amount::float8 * 0 + 0.1 + 0.2)::text <> '0.3'
      THEN (stored::float8 + amount::float8)::text::jsonb END,
    @pgx@.pgx_arithmetic('inc', coalesce(nullif(stored, 'null'), '0'), amount, label))
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_append(stored jsonb, items jsonb, label text) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN jsonb_typeof(stored) = 'array' THEN stored || items WHEN stored IS NULL OR stored = 'null' THEN items
    ELSE @pgx@.pgx_refuse(label, 'cannot take $push, which needs a list', jsonb_typeof(stored)) END
$$;

-- Upserts with one `where` take turns on one row of this table. An advisory lock would not do: a transaction
-- can hold only so many, and one under REPEATABLE READ must fail and retry, as it cannot see the other's insert.
CREATE TABLE IF NOT EXISTS @pgx@.pgx_upsert_turns (slot int PRIMARY KEY);

CREATE OR REPLACE FUNCTION @pgx@.pgx_upsert_turn(wanted int) RETURNS void LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  INSERT INTO @pgx@.pgx_upsert_turns VALUES (wanted) ON CONFLICT (slot) DO UPDATE SET slot = excluded.slot;
END
$$;
