-- Arithmetic on values whose types are not known beforehand.

-- Every digit of a double: 2.675 is really 2.67499999...
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_exact(amount float8) RETURNS numeric LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  bits int8 := ('x' || encode(float8send(abs(amount)), 'hex'))::bit(64)::int8;
  exponent int := greatest(bits >> 52, 1) - 1075;
  mantissa numeric := (bits & 4503599627370495) + CASE WHEN bits >> 52 > 0 THEN 4503599627370496 ELSE 0 END;
BEGIN
  RETURN sign(amount)::int * mantissa * CASE WHEN exponent >= 0 THEN trunc(2::numeric ^ exponent)
    ELSE trunc(5::numeric ^ -exponent) * ('1e' || exponent)::numeric END;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_remainder(op text, a numeric, b numeric) RETURNS numeric LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF b = 0 THEN PERFORM @pgx@.pgx_expr_fail(op, 'cannot divide by zero'); END IF;
  RETURN mod(a, b);
END
$$;

-- $add, $subtract, $multiply and $mod. Whole numbers with a BigInt among them give a BigInt.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_arithmetic(op text, items jsonb[]) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  item jsonb;
  amount numeric;
  exact numeric;
  total float8;
  dates int := 0;
  has_long boolean := false;
  all_whole boolean := true;
BEGIN
  IF cardinality(items) = 2 AND op <> '$mod' AND jsonb_typeof(items[1]) = 'number' AND jsonb_typeof(items[2]) = 'number' THEN
    RETURN to_jsonb(CASE op WHEN '$multiply' THEN items[1]::float8 * items[2]::float8
      WHEN '$add' THEN items[1]::float8 + items[2]::float8 ELSE items[1]::float8 - items[2]::float8 END);
  END IF;
  IF op IN ('$subtract', '$mod') AND 'null' IN (coalesce(items[1], 'null'), coalesce(items[2], 'null')) THEN RETURN NULL; END IF;
  FOREACH item IN ARRAY items LOOP
    IF @pgx@.pgx_expr_kind(item) = 'date' AND (op = '$add' AND dates = 0 OR op = '$subtract' AND (total IS NULL OR dates = 1)) THEN
      dates := dates + 1;
      amount := @pgx@.pgx_expr_millis(@pgx@.pgx_expr_as_date(item, op));
    ELSE
      item := @pgx@.pgx_expr_expect(op, item, 'number');
      IF item IS NULL THEN RETURN NULL; END IF;
      amount := @pgx@.pgx_expr_digits(item);
      has_long := has_long OR jsonb_typeof(item) = 'object';
      all_whole := all_whole AND amount = trunc(amount);
      IF dates = 1 THEN amount := CASE op WHEN '$add' THEN round(amount) ELSE trunc(amount) END; END IF;
    END IF;
    IF total IS NULL THEN exact := amount; total := amount;
    ELSIF op = '$add' THEN exact := exact + amount; total := total + amount::float8;
    ELSIF op = '$subtract' THEN exact := exact - amount; total := total - amount::float8;
    ELSIF op = '$multiply' THEN exact := CASE WHEN all_whole THEN exact * amount END; total := total * amount::float8;
    ELSE
      exact := CASE WHEN all_whole THEN @pgx@.pgx_expr_remainder(op, exact, amount)
        ELSE @pgx@.pgx_expr_remainder(op, @pgx@.pgx_expr_exact(total), @pgx@.pgx_expr_exact(amount::float8)) END;
      total := exact;
    END IF;
  END LOOP;
  IF dates = 1 THEN
    IF exact NOT BETWEEN -2.1e14 AND 8.64e15 THEN PERFORM @pgx@.pgx_expr_fail(op, 'gives a Date that is out of range'); END IF;
    RETURN @pgx@.pgx_instant_json(round(exact) * 0.001);
  END IF;
  IF dates = 0 AND has_long AND all_whole AND abs(exact) < 9223372036854775808 THEN RETURN @pgx@.pgx_bigint_json(exact); END IF;
  RETURN to_jsonb(coalesce(total, (op = '$multiply')::int));
END
$$;

-- $round, which takes a half to the even side, and $trunc.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_round(op text, amount numeric, given_places jsonb) RETURNS numeric LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  places int := @pgx@.pgx_expr_whole(op, given_places, -20, false);
  unit numeric;
BEGIN
  IF places > 100 THEN PERFORM @pgx@.pgx_expr_fail(op, 'keeps 100 places at most'); END IF;
  unit := ('1e' || -places)::numeric;
  RETURN CASE WHEN op = '$trunc' OR abs(mod(amount, 2 * unit)) * 2 = unit THEN trunc(amount, places) ELSE round(amount, places) END;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_rounded(op text, value jsonb, places jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  amount numeric;
BEGIN
  value := @pgx@.pgx_expr_expect(op, value, 'number');
  amount := @pgx@.pgx_expr_digits(value);
  IF op IN ('$round', '$trunc') AND amount <> trunc(amount) THEN amount := @pgx@.pgx_expr_exact(amount::float8); END IF;
  amount := CASE op WHEN '$abs' THEN abs(amount) WHEN '$ceil' THEN ceil(amount) WHEN '$floor' THEN floor(amount)
    ELSE @pgx@.pgx_expr_round(op, amount, places) END;
  RETURN CASE WHEN jsonb_typeof(value) = 'object' THEN @pgx@.pgx_bigint_json(amount) ELSE to_jsonb(amount::float8) END;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_math(op text, x float8, y float8) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  problem text;
BEGIN
  IF op = '$divide' AND y <> 0 THEN RETURN x / y; END IF;
  problem := CASE
    WHEN op = '$divide' THEN 'cannot divide by zero'
    WHEN op = '$sqrt' AND x < 0 THEN 'needs a number from 0 up'
    WHEN op IN ('$ln', '$log10', '$log') AND x <= 0 THEN 'needs a positive number'
    WHEN op = '$log' AND (y <= 0 OR y = 1) THEN 'needs a positive base other than 1'
    WHEN op = '$pow' AND x = 0 AND y < 0 THEN 'cannot raise 0 to a negative power'
    WHEN op IN ('$asin', '$acos', '$atanh') AND abs(x) > 1 THEN 'needs a number from -1 to 1'
    WHEN op = '$acosh' AND x < 1 THEN 'needs a number from 1 up'
    WHEN op IN ('$exp', '$sinh', '$cosh') AND x > 709.78 OR op = '$pow' AND y * ln(abs(nullif(x, 0))) > 709.78 THEN 'gives a number that is too large'
  END;
  IF problem IS NOT NULL THEN PERFORM @pgx@.pgx_expr_fail(op, problem); END IF;
  -- PostgreSQL raises an error for a result that is too small, or that is no real number.
  RETURN CASE op
    WHEN '$pow' THEN CASE WHEN x < 0 AND y <> trunc(y) THEN 'NaN' WHEN y * ln(abs(nullif(x, 0))) < -744 THEN 0 ELSE power(x, y) END
    WHEN '$exp' THEN CASE WHEN x < -744 THEN 0 ELSE exp(x) END
    WHEN '$sqrt' THEN sqrt(x) WHEN '$ln' THEN ln(x) WHEN '$log10' THEN log(x) WHEN '$log' THEN ln(x) / ln(y)
    WHEN '$sin' THEN sin(x) WHEN '$cos' THEN cos(x) WHEN '$tan' THEN tan(x)
    WHEN '$asin' THEN asin(x) WHEN '$acos' THEN acos(x) WHEN '$atan' THEN atan(x) WHEN '$atan2' THEN atan2(x, y)
    WHEN '$sinh' THEN sinh(x) WHEN '$cosh' THEN cosh(x) WHEN '$tanh' THEN tanh(x)
    WHEN '$asinh' THEN asinh(x) WHEN '$acosh' THEN acosh(x) WHEN '$atanh' THEN atanh(x)
    WHEN '$degreesToRadians' THEN x * (pi() / 180) WHEN '$radiansToDegrees' THEN x * (180 / pi()) END;
END
$$;

-- A null on either side gives null, whatever the other is.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_json_math(op text, x jsonb, y jsonb) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF 'null' IN (x, y) THEN RETURN NULL; END IF;
  RETURN @pgx@.pgx_expr_math(op, @pgx@.pgx_expr_as_number(x, op), @pgx@.pgx_expr_as_number(y, op));
END
$$;

-- What a value adds to a sum. A BigInt gets more decimals than any double has, all zero; the sum keeps them, and so shows that it had one.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_addend(value jsonb) RETURNS numeric LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN jsonb_typeof(value) = 'number' THEN value::numeric ELSE round((value ->> '$numberLong')::numeric, 400) END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_total(amount numeric) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 10 AS $$
BEGIN
  IF scale(amount) = 400 AND amount = trunc(amount) AND abs(amount) < 9223372036854775808 THEN RETURN @pgx@.pgx_bigint_json(amount); END IF;
  RETURN to_jsonb(coalesce(amount::float8, 0));
END
$$;
