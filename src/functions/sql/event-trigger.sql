BEGIN
  PERFORM @inner@(json_build_object('TG_EVENT', TG_EVENT, 'TG_TAG', TG_TAG)::text, NULL, NULL, NULL);
END
