-- Has new connections run pgx_js_start, unless the database has a start_proc already.
DO $$
DECLARE
  chosen text;
BEGIN
  -- The setting is one row for the whole database, which boots of other namespaces may be writing too.
  PERFORM pg_advisory_xact_lock(hashtextextended('pgx start_proc', 0));
  SELECT substr(setting, length('plv8.start_proc=') + 1) INTO chosen
  FROM pg_db_role_setting JOIN pg_database d ON d.oid = setdatabase, unnest(setconfig) AS setting
  WHERE datname = current_database() AND setrole = 0 AND starts_with(setting, 'plv8.start_proc=');
  chosen := coalesce(chosen, current_setting('plv8.start_proc', true), '');
  IF chosen = '' OR (chosen LIKE '%.pgx_js_start' AND to_regproc(chosen) IS NULL) THEN
    -- This loads plv8, without which only a superuser may set its settings.
    PERFORM @pgx@.pgx_js_start();
    EXECUTE format('ALTER DATABASE %I SET plv8.start_proc = %L', current_database(), $name$@pgx@.pgx_js_start$name$);
  END IF;
EXCEPTION WHEN insufficient_privilege THEN
  RAISE WARNING 'plv8.start_proc was not set: only the owner of the database may do that';
END
$$;
