-- Lists the stored modules in the body of a function, which plv8 reloads by itself in every connection.
DO $$
BEGIN
  EXECUTE $sql$CREATE OR REPLACE FUNCTION @pgx@.pgx_js_module_index() RETURNS void LANGUAGE plv8 AS $sql$ || quote_literal((
    SELECT 'return ' || coalesce(json_agg(json_build_array(name, version, autoload) ORDER BY name), '[]')
    FROM @pgx@.pgx_js_modules, encode(sha256(convert_to(source, 'UTF8')), 'hex') AS version));
END
$$;
GRANT EXECUTE ON FUNCTION @pgx@.pgx_js_module_index TO PUBLIC
