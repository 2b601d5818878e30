-- The formats of JSON Schema. Classes are spelled out, since \d and \w depend on the collation.

-- RFC 5321, with a dot-atom before the @ and a dotted host name after it.
CREATE OR REPLACE FUNCTION @pgx@.pgx_format_email(value text) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $body$
  SELECT value ~ '^[-0-9A-Z^-~!#-''*+/=?]+([.][-0-9A-Z^-~!#-''*+/=?]+)*@[0-9A-Za-z]+(-+[0-9A-Za-z]+)*([.][0-9A-Za-z]+(-+[0-9A-Za-z]+)*)+$'
$body$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_format_uuid(value text) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $body$
  SELECT value ~ '^(urn:uuid:)?[0-9A-Fa-f]{8}(-[0-9A-Fa-f]{4}){4}[0-9A-Fa-f]{8}$'
$body$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_format_ipv4(value text) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $body$
  SELECT value || '.' ~ '^(([0-9]|[1-9][0-9]|1[0-9][0-9]|2[0-4][0-9]|25[0-5])[.]){4}$'
$body$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_format_ipv6(value text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $body$
DECLARE
  tail text := split_part(value, ':', -1);
  groups int;
BEGIN
  -- An IPv4 address at the end stands for two groups.
  IF @pgx@.pgx_format_ipv4(tail) THEN value := left(value, -length(tail)) || '0:0'; END IF;
  IF value !~ '^([0-9A-Fa-f]{1,4}(:[0-9A-Fa-f]{1,4})*)?(::([0-9A-Fa-f]{1,4}(:[0-9A-Fa-f]{1,4})*)?)?$' THEN RETURN false; END IF;
  groups := cardinality(array_remove(string_to_array(value, ':'), ''));
  RETURN CASE WHEN strpos(value, '::') > 0 THEN groups < 8 ELSE groups = 8 END;
END
$body$;

-- RFC 3986, with something after the scheme.
CREATE OR REPLACE FUNCTION @pgx@.pgx_format_uri(value text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $body$
DECLARE
  address text;
BEGIN
  IF strpos(value, '[') > 0 THEN
    address := substring(value FROM '^[^:]+://(?:[^/?#@]*@)?[[]([^]]*)[]](?::[0-9]*)?(?:[/?#]|$)');
    IF (@pgx@.pgx_format_ipv6(address) OR address ~ '^[Vv][0-9A-Fa-f]+[.][-0-9A-Za-z._~!$&-,;=:]+$') IS NOT TRUE THEN RETURN false; END IF;
    value := overlay(value PLACING 'host' FROM strpos(value, '[') FOR length(address) + 2);
  END IF;
  RETURN value ~ '^[A-Za-z][-0-9A-Za-z+.]*:(?![?#]|$)([!$&-;=?-Z_a-z~]|%[0-9A-Fa-f]{2})*(#([!$&-;=?-Z_a-z~]|%[0-9A-Fa-f]{2})*)?$';
END
$body$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_format_date(value text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $body$
BEGIN
  IF value !~ '^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$' THEN RETURN false; END IF;
  -- The calendar repeats after 400 years, and PostgreSQL has no year 0.
  RETURN extract(day FROM make_date(left(value, 4)::int + 400, substr(value, 6, 2)::int, 1) + (right(value, 2)::int - 1)) = right(value, 2)::int;
END
$body$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_format_date_time(value text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $body$
DECLARE
  zone text[];
BEGIN
  IF NOT @pgx@.pgx_format_date(left(value, 10))
    OR substr(value, 11) !~ '^[Tt ]([01][0-9]|2[0-3]):[0-5][0-9]:([0-5][0-9]|60)([.][0-9]+)?([Zz]|[-+]([01][0-9]|2[0-3])(:?[0-5][0-9])?)$'
  THEN RETURN false; END IF;
  IF substr(value, 18, 2) <> '60' THEN RETURN true; END IF;
  -- A leap second ends a day in UTC.
  zone := regexp_match(substr(value, 20), '([-+])([0-9]{2}):?([0-9]{2})?$');
  RETURN (substr(value, 12, 2)::int * 60 + substr(value, 15, 2)::int + 1
    - coalesce((zone[1] || '1')::int * (zone[2]::int * 60 + coalesce(zone[3]::int, 0)), 0)) % 1440 = 0;
END
$body$;
