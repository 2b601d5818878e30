DECLARE
  -- Null skips the row, and the empty string leaves it as it is.
  answer text := @inner@(
    json_build_object(
      'TG_NAME', TG_NAME, 'TG_WHEN', TG_WHEN, 'TG_LEVEL', TG_LEVEL, 'TG_OP', TG_OP, 'TG_RELID', TG_RELID::int8,
      'TG_TABLE_NAME', TG_TABLE_NAME, 'TG_TABLE_SCHEMA', TG_TABLE_SCHEMA, 'TG_ARGV', coalesce(TG_ARGV, '{}'))::text,
    @pgx@.pgx_js_columns(TG_RELID), @pgx@.pgx_js_text(NEW), @pgx@.pgx_js_text(OLD));
BEGIN
  IF answer IS NULL THEN RETURN NULL; END IF;
  IF TG_OP = 'DELETE' THEN RETURN OLD; END IF;
  IF answer = '' THEN RETURN NEW; END IF;
  RETURN @pgx@.pgx_js_row(NEW, answer);
END
