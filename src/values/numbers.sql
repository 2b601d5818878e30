-- Numbers and money, to and from JSON.

-- A number where a double holds it exactly, else a BigInt, else a string.
CREATE OR REPLACE FUNCTION @pgx@.pgx_number_json(value numeric) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF value IN ('NaN', 'Infinity', '-Infinity') THEN RETURN to_jsonb(value::text); END IF;
  IF value = trunc(value) THEN
    RETURN CASE WHEN abs(value) <= 9007199254740991 THEN to_jsonb(value) ELSE jsonb_build_object('$numberLong', trunc(value)::text) END;
  END IF;
  IF abs(value) BETWEEN 1e-300 AND 1e300 AND @pgx@.pgx_text(value::float8)::numeric = value THEN RETURN to_jsonb(value); END IF;
  RETURN to_jsonb(value::text);
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_json_number(value jsonb, decimals int) RETURNS numeric LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  amount numeric := @pgx@.pgx_scalar_text(value);
BEGIN
  IF amount <> round(amount, decimals) THEN RAISE data_exception USING MESSAGE = 'the value would be rounded'; END IF;
  RETURN round(amount, decimals);
END
$$;

-- NaN and the infinities become strings, and -0 becomes 0: jsonb has none of them.
CREATE OR REPLACE FUNCTION @pgx@.pgx_float_json(value anyelement) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
  -- PostgreSQL spells a few large numbers longer than JavaScript does: 1e23 as 9.999999999999999e22.
  IF abs(value) BETWEEN 1e15 AND 1e300 THEN
    IF value::numeric::float8 = value THEN RETURN to_jsonb(value::numeric); END IF;
  END IF;
  RETURN to_jsonb(value);
END
$$;

-- A JSON number is a double to its readers already; a BigInt or a string may hold more digits than one.
CREATE OR REPLACE FUNCTION @pgx@.pgx_json_float8(value jsonb) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  spelled text := @pgx@.pgx_scalar_text(value);
BEGIN
  IF jsonb_typeof(value) <> 'number' THEN
    PERFORM @pgx@.pgx_unchanged(spelled::numeric, (@pgx@.pgx_float_json(spelled::float8) #>> '{}')::numeric);
  END IF;
  RETURN spelled::float8;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_json_float4(value jsonb) RETURNS float4 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
DECLARE
  wide float8 := @pgx@.pgx_json_float8(value);
  narrow float4 := wide::text::float4;
BEGIN
  IF narrow <> wide AND narrow::text::float8 <> wide AND narrow::numeric::float8 <> wide THEN
    RAISE data_exception USING MESSAGE = 'the value would be rounded';
  END IF;
  RETURN narrow;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_money_json(value money) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN RETURN to_jsonb(value::numeric::text); END
$$;
