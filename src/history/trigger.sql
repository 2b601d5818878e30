-- One schema's triggers: triggers.ts fills in the names and the SQL for its fields.
-- The function runs as its owner, so that a writer needs no rights on pgx's tables.
CREATE FUNCTION @recorder@ RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET enable_seqscan = off SET jit = off AS @quote@
DECLARE
  was jsonb := '{}';
  became jsonb := '{}';
  old_value jsonb;
  new_value jsonb;
  whole jsonb;
  unchanged text[];
  hashes text[];
  tagging boolean := coalesce(current_setting('pgx.tags', true), '') <> '';
BEGIN
  IF TG_OP = 'UPDATE' AND OLD.@hash@ = NEW.@hash@ THEN
    IF OLD.@xattrs@ IS DISTINCT FROM NEW.@xattrs@ THEN
      old_value := @oldUndeclared@;
      new_value := @newUndeclared@;
      unchanged := ARRAY(SELECT key FROM jsonb_object_keys(old_value) AS key WHERE old_value -> key = new_value -> key);
      was := old_value - unchanged;
      became := new_value - unchanged;
    END IF;
@compareColumns@
    IF was <> '{}' OR became <> '{}' THEN
      -- After a purge there is nothing to build on. An older snapshot would miss that, but fails on the lock.
      IF current_setting('transaction_isolation') = 'read committed' THEN
        PERFORM FROM @pgx@.pgx_commits c WHERE c.schema_name = @schema@ AND c.hash = NEW.@hash@ ORDER BY c.id DESC LIMIT 1;
      ELSE
        PERFORM FROM @pgx@.pgx_commits c WHERE c.schema_name = @schema@ AND c.hash = NEW.@hash@ ORDER BY c.id DESC LIMIT 1 FOR KEY SHARE;
      END IF;
      IF NOT FOUND THEN whole := @newDocument@; END IF;
      INSERT INTO @pgx@.pgx_commits (schema_name, hash, operation, old_values, new_values, state)
      VALUES (@schema@, NEW.@hash@, 'update', was, became, whole);
      IF pg_trigger_depth() > 1 THEN PERFORM set_config('pgx.nested_write', 'on', true); END IF;
    END IF;
    IF tagging THEN hashes := ARRAY[NEW.@hash@]; END IF;

  ELSIF TG_OP = 'INSERT' THEN
    INSERT INTO @pgx@.pgx_commits (schema_name, hash, operation, new_values)
    SELECT @schema@, t.@hash@, 'insert', @document@ FROM written t;
    IF current_setting('pgx.nested_write', true) = 'on' THEN
      PERFORM @pgx@.pgx_history_reorder(@schema@, ARRAY(SELECT t.@hash@ FROM written t));
    END IF;
    IF tagging THEN hashes := ARRAY(SELECT t.@hash@ FROM written t); END IF;

  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO @pgx@.pgx_commits (schema_name, hash, operation, old_values)
    SELECT @schema@, t.@hash@, 'erase', @document@ FROM written t;
    IF tagging THEN hashes := ARRAY(SELECT t.@hash@ FROM written t); END IF;

  ELSIF TG_OP = 'TRUNCATE' THEN
    INSERT INTO @pgx@.pgx_commits (schema_name, hash, operation, old_values)
    SELECT @schema@, t.@hash@, 'erase', @document@ FROM @table@ t;
    IF tagging THEN hashes := ARRAY(SELECT t.@hash@ FROM @table@ t); END IF;

  -- Plain SQL has changed the hash.
  ELSE
    INSERT INTO @pgx@.pgx_commits (schema_name, hash, operation, old_values, new_values)
    VALUES (@schema@, OLD.@hash@, 'erase', @oldDocument@, '{}'), (@schema@, NEW.@hash@, 'insert', '{}', @newDocument@);
    hashes := ARRAY[OLD.@hash@, NEW.@hash@];
  END IF;

  IF tagging THEN PERFORM @pgx@.pgx_history_tag(@schema@, hashes); END IF;
  RETURN NULL;
END
@quote@;
REVOKE ALL ON FUNCTION @recorder@ FROM PUBLIC;
SELECT @pgx@.pgx_history_pin_path(@recorderText@, @tableText@)@next@

CREATE TRIGGER pgx_history_insert AFTER INSERT ON @table@ REFERENCING NEW TABLE AS written EXECUTE FUNCTION @recorder@@next@
CREATE TRIGGER pgx_history_delete AFTER DELETE ON @table@ REFERENCING OLD TABLE AS written EXECUTE FUNCTION @recorder@@next@
CREATE TRIGGER pgx_history_truncate BEFORE TRUNCATE ON @table@ EXECUTE FUNCTION @recorder@@next@
-- By row, since transition tables do not pair old rows with new. Triggers fire in the order of their names,
-- and this one should come before a user's that writes the row again.
CREATE TRIGGER "0_pgx_history_update" AFTER UPDATE ON @table@ FOR EACH ROW EXECUTE FUNCTION @recorder@;
