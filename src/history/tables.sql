-- What history stores. Every later release must read this: docs/history.md describes it.

CREATE TABLE IF NOT EXISTS @pgx@.pgx_commits (
  -- Drawn while the writer holds the document's row, so it orders one document's commits.
  id bigint GENERATED ALWAYS AS IDENTITY,
  -- To the millisecond, so that a commit's Date finds that commit.
  committed_at timestamptz NOT NULL DEFAULT date_trunc('milliseconds', clock_timestamp()),
  schema_name text COLLATE "C" NOT NULL,
  hash text COLLATE "C" NOT NULL,
  operation text NOT NULL,
  message text NOT NULL DEFAULT coalesce(current_setting('pgx.message', true), ''),
  -- Inside the triggers, current_user is their owner.
  author_name text NOT NULL DEFAULT coalesce(
    nullif(current_setting('pgx.author_name', true), ''), nullif(current_setting('role'), 'none'), session_user),
  author_email text NOT NULL DEFAULT coalesce(current_setting('pgx.author_email', true), ''),
  old_values jsonb NOT NULL DEFAULT '{}',
  new_values jsonb NOT NULL DEFAULT '{}',
  -- The whole document after this commit, where the commits up to it do not add up to that.
  state jsonb,
  PRIMARY KEY (schema_name, hash, id)
);

CREATE INDEX IF NOT EXISTS pgx_commits_erased ON @pgx@.pgx_commits (schema_name, id) WHERE operation = 'erase';

CREATE TABLE IF NOT EXISTS @pgx@.pgx_tags (
  schema_name text COLLATE "C" NOT NULL,
  hash text COLLATE "C" NOT NULL,
  tag text COLLATE "C" NOT NULL,
  id bigint NOT NULL,
  PRIMARY KEY (schema_name, hash, tag),
  FOREIGN KEY (schema_name, hash, id) REFERENCES @pgx@.pgx_commits ON UPDATE CASCADE ON DELETE CASCADE
);

CREATE INDEX IF NOT EXISTS pgx_tags_commit ON @pgx@.pgx_tags (schema_name, hash, id);

-- The permissions of fields that a map deleted, whose values live on in commits.
CREATE TABLE IF NOT EXISTS @pgx@.pgx_retired_fields (
  schema_name text COLLATE "C" NOT NULL,
  field text COLLATE "C" NOT NULL,
  permissions jsonb NOT NULL,
  PRIMARY KEY (schema_name, field)
);
