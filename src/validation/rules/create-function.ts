/** An IMMUTABLE PL/pgSQL function that gives jsonb. The body holds the user's text, so its quotes are chosen to fit. */
export function createFunction(signature: string, body: string): string {
  let quote = '$rules$';
  for (let i = 0; body.includes(quote); i++) quote = `$rules${i}$`;
  return `CREATE OR REPLACE FUNCTION ${signature} RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS ${quote}\n${body}\n${quote}`;
}
